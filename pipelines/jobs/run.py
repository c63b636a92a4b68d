"""The main job: logs to report."""

import json
import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from drivetest import __version__
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from pipelines import protection, summary
from pipelines.campaign.load import campaign_file, load_campaign
from pipelines.campaign.model import Campaign
from pipelines.compare import comparison
from pipelines.coverage import covered_shares, obligations
from pipelines.evaluate import Judgement, judge
from pipelines.fixed import results, sites
from pipelines.output import check_folder, write_files
from pipelines.plausibility import check_flags, check_interference
from pipelines.points import points, write_csv
from pipelines.predict import predict
from pipelines.readings import counted, gather, placed
from pipelines.remarks import Progress, Remarks, no_progress
from pipelines.report.headline import headline

FILES = ("points.csv", "summary.json", "report.html")


@dataclass(frozen=True)
class Result:
    """What points.csv and summary.json hold."""

    points: pd.DataFrame
    summary: dict[str, Any]
    sites: pd.DataFrame | None = None
    pairs: pd.DataFrame | None = None


def run(
    campaign: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    progress: Progress = no_progress,
) -> Result:
    """Evaluate a campaign, given its file or folder. With `out`, write the results there."""
    path = campaign_file(Path(campaign))
    remarks = Remarks(progress)
    settings = load_campaign(path, remarks.notes)
    if not settings.log:
        raise InputError(f'{path}: there is no log. Add [[log]] with file = "NAME" below it.')
    if out is not None:
        check_folder(Path(out), FILES, [path, *settings.files()])
    readings, judgements, decision, findings = _evaluate(settings, path, remarks)
    result = Result(
        points(readings, judgements, findings["simulated"]),
        findings,
        *results.tables(decision, readings, findings["simulated"]),
    )
    if out is not None:

        def report(file: BinaryIO) -> None:
            from pipelines.report.page import report_html  # matplotlib is slow to import

            file.write(report_html(readings, judgements, decision, findings).encode())

        progress("Writing the results", 0)
        text = json.dumps(findings, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        write_files(
            Path(out),
            {
                "points.csv": partial(write_csv, result.points),
                **{
                    f"{name}.csv": partial(write_csv, table)
                    for name, table in (("sites", result.sites), ("pairs", result.pairs))
                    if table is not None
                },
                "report.html": report,
                "summary.json": lambda file: file.write(text.encode()),
            },
        )
    return result


def _evaluate(
    campaign: Campaign, path: Path, remarks: Remarks
) -> tuple[pd.DataFrame, list[Judgement], sites.Decision | None, dict[str, Any]]:
    readings, sources = gather(campaign, remarks)
    if not counted(readings).any():
        raise InputError(
            f"{path}: no reading of the wanted signal has a level. Check the logs with "
            "`drivetest read`, and columns and no_value under [[log]]."
        )
    positions = readings.loc[placed(readings), ["latitude", "longitude"]].to_numpy()
    plane = Plane.near(*positions.T) if len(positions) else None
    try:
        judgements = judge(readings, sources, campaign, remarks)
        decision = sites.decide(readings, sources, judgements, campaign, remarks)
        needs = protection.needs(campaign, judgements, remarks)
        model = predict(readings, sources, judgements, needs, plane, campaign, remarks)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    results.predict_points(decision, readings, judgements, campaign.prediction.correlation)
    remarks.progress("Comparing", 0)
    shares = covered_shares(readings, judgements, plane, campaign)
    agreement = comparison(readings, remarks)
    check_interference(shares, remarks)
    check_flags(readings, judgements, remarks)
    findings = {
        "format_version": summary.FORMAT_VERSION,
        "drivetest_version": __version__,
        "name": campaign.name,
        "simulated": campaign.simulated or any(source.simulated for source in sources),
        "headline": "",
        "coverage": shares,
        "obligations": obligations(shares, campaign),
        "warnings": list(dict.fromkeys(remarks.warnings)),
        "notes": list(dict.fromkeys(remarks.notes)),
        "comparison": agreement,
        **summary.thresholds(judgements),
        "protection_ratios": protection.described(needs, campaign),
        "fixed": results.described(decision, readings, campaign),
        "readings": summary.overview(readings),
        "sigma_correction": summary.sigma_correction(readings, campaign),
        "service": summary.service(campaign),
        "criteria": campaign.criteria.model_dump(exclude_none=True),
        "logs": summary.logs(readings, sources),
        "transmitters": summary.transmitters(campaign),
        "prediction": summary.prediction(campaign, model),
    }
    findings["headline"] = headline(findings)
    return readings, judgements, decision, summary.as_json(findings)
