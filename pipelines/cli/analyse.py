"""The commands for IQ recordings."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

import pipelines
from pipelines.cli import show
from pipelines.cli.app import Language, app
from pipelines.cli.read import log_keys

Format = Annotated[
    str | None, typer.Option("--format", help="Of raw samples: cs16, cf32, cs8, cu8 and so on.")
]
Rate = Annotated[
    str | None,
    typer.Option("--rate", "--sample-rate", help="Samples a second, such as 10e6, 10M or 64M/7."),
]
Centre = Annotated[
    str | None,
    typer.Option("--centre", "--center", help="The channel's centre, such as 498M."),
]
Offset = Annotated[
    str | None, typer.Option(help="Or that centre less the tuned frequency, such as -2M.")
]
Bandwidth = Annotated[float | None, typer.Option(help="6, 7 or 8. By default it is found.")]


@app.command()
def analyse(
    file: Annotated[Path, typer.Argument(help="SigMF, R&S iq.tar, WAV, or raw samples.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for a program.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write a report with plots there.")
    ] = None,
    format: Format = None,
    rate: Rate = None,
    centre: Centre = None,
    offset: Offset = None,
    bandwidth_mhz: Bandwidth = None,
    ber: Annotated[bool, typer.Option(help="Count bit errors, which takes longer.")] = True,
    language: Language = None,
) -> None:
    """Measure DVB-T or DVB-T2 in an IQ recording: mode, level, MER, BER and echoes."""
    with show.progress() as progress:
        summary = pipelines.analyse(
            file,
            out,
            format=format,
            rate_hz=rate,
            centre_hz=centre,
            offset_hz=offset,
            bandwidth_mhz=bandwidth_mhz,
            ber=ber,
            language=language,
            progress=progress,
        ).summary
    for level in ("note", "warning"):
        show.remarks(level.title(), [m["text"] for m in summary["messages"] if m["level"] == level])
    if as_json:
        if not summary["locked"]:
            show.remarks("Note", [summary["headline"]])
        print(json.dumps(summary, indent=2, allow_nan=False))
        return
    _print_analysis(summary)
    if out is not None:
        print(f"\nOpen {out / 'report.html'} in a browser.")


def _print_analysis(content: dict[str, Any]) -> None:
    from pipelines.report import analysis_facts
    from pipelines.results.summary.analysis import AnalysisSummary

    summary = AnalysisSummary.model_validate(content)
    print(summary.headline)
    for facts in (analysis_facts.signal_facts(summary), analysis_facts.recording_facts(summary)):
        print()
        for name, value in facts.items():
            print(f"{name:<23}{value}")
    if summary.echoes:
        print("\nEchoes, against the strongest path:")
        rows = analysis_facts.echo_header(), *analysis_facts.echo_rows(summary)
        for delay, level, place in rows:
            print(f"{delay:>12}{level:>12}  {place}")


@app.command()
def calibrate(
    source: Annotated[
        list[Path],
        typer.Argument(help="Recordings of a known source; or a side-by-side drive's campaign."),
    ],
    level_dbm: Annotated[
        list[float] | None,
        typer.Option(help="The known level at the receiver's input, once for each recording."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="LOG", help="The analyser's log, if both shared one antenna."),
    ] = None,
    format: Format = None,
    rate: Rate = None,
    centre: Centre = None,
    offset: Offset = None,
    bandwidth_mhz: Bandwidth = None,
    key: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="With --against: a key of the first log."),
    ] = None,
) -> None:
    """Find the level_offset_db that turns an SDR's or a tuner's level into dBm."""
    with show.progress() as progress:
        found = pipelines.calibrate(
            source,
            level_dbm=level_dbm,
            against=against,
            format=format,
            rate_hz=rate,
            centre_hz=centre,
            offset_hz=offset,
            bandwidth_mhz=bandwidth_mhz,
            keys=log_keys(key),
            progress=progress,
        )
    show.remarks("Note", found.notes)
    show.remarks("Warning", found.warnings)
    print(found.toml, end="")
