"""Measuring one channel in an IQ recording."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from drivetest.errors import InputError
from drivetest.receiver.combining import combine
from drivetest.receiver.results import Analysis, NoLock
from pipelines.common.language import ENGLISH, retold, speaking
from pipelines.common.messages import Message, check_language, message
from pipelines.common.output import Writer, as_bytes
from pipelines.common.remarks import Progress, Remarks, no_progress
from pipelines.jobs.reports import drawn, with_font_warning
from pipelines.readers.iq import faults
from pipelines.readers.iq.columns import SURE_OF_T2_S
from pipelines.readers.iq.files import main_file, parts
from pipelines.readers.iq.measuring import (
    Take,
    Wanted,
    can_count_errors,
    measure_take,
    with_samples,
)
from pipelines.readers.iq.opening import Told, open_recordings
from pipelines.readers.iq.recording import IqRecording
from pipelines.readers.tables.hertz import hertz
from pipelines.results import manifest
from pipelines.results.analysis import analysis_summary
from pipelines.results.points import write_csv
from pipelines.results.summary.analysis import AnalysisSummary

FILES = ("summary.json", "report.html", "report.pdf")
_CARRIERS = "carriers.csv"
_HIGHEST_IN_MHZ = 1e4  # no TV channel has its centre at so few hertz
_LEAST_OFFSET_HZ = 100  # a smaller one was meant in MHz
_SAME_HZ = 1.0


@dataclass(frozen=True)
class AnalysisResult:
    """What `analyse` gives: the content of `--json`, and the record with the plots' arrays."""

    summary: dict[str, Any]
    analysis: Analysis


@dataclass(frozen=True)
class Options:
    """The options of `analyse`, as a manifest keeps them."""

    format: str | None = None
    rate_hz: float | None = None
    centre_hz: float | None = None
    offset_hz: float | None = None
    bandwidth_mhz: float | None = None
    ber: bool = True


@speaking(ENGLISH)
def analyse(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    format: str | None = None,
    rate_hz: float | str | None = None,
    centre_hz: float | str | None = None,
    offset_hz: float | str | None = None,
    bandwidth_mhz: float | None = None,
    ber: bool = True,
    language: str | None = None,
    progress: Progress = no_progress,
) -> AnalysisResult:
    """Measure one channel in an IQ recording: DVB-T, DVB-T2, or any signal's level and σsp.

    Follows EN 300 744 and EN 302 755 for the signals, and SM.1875 §3.2.3 for σsp. The file is read
    in pieces.

    Parameters
    ----------
    file
        SigMF, R&S iq.tar, two-channel WAV, or raw samples.
    out
        The folder for a report with plots, its data and its manifest. Without it, nothing is
        written.
    format
        Of raw samples, such as "cs16", "cf32", "cs8" or "cu8".
    rate_hz
        Samples a second, as a number or as text such as "10M". It replaces the file's own.
    centre_hz, offset_hz
        The channel's centre, or its distance from the frequency that the recorder was tuned to. By
        default the channel is at the centre of the recording.
    bandwidth_mhz
        6, 7 or 8. By default it is found.
    ber
        Whether to decode the signal and count its errors, if the extra "iq" is installed.
    language
        The language of the report: "en", "ar", "fr" or "es". By default it is English.
    progress
        Called with the name of each stage, and the share of it that is done, from 0 to 1.

    Returns
    -------
    AnalysisResult
        `.summary` is a dict, as `--json` prints it. `.analysis` also has the spectrum, the
        constellation, the MER of each carrier and the echo profile.

    Raises
    ------
    InputError
        If the file cannot be read, its rate or format is wrong, or it does not hold the channel.
    """
    check_language(language)
    options = checked_options(format, rate_hz, centre_hz, offset_hz, bandwidth_mhz, ber)
    folder = None
    if out is not None:
        folder = Path(out)
    return analyse_into(Path(file), folder, options, progress, language or ENGLISH)


def checked_options(
    format: str | None,
    rate_hz: float | str | None,
    centre_hz: float | str | None,
    offset_hz: float | str | None,
    bandwidth_mhz: float | None,
    ber: bool,
) -> Options:
    """The options, with every frequency in hertz."""
    rate, centre, offset = map(_in_hertz, (rate_hz, centre_hz, offset_hz))
    if centre is not None and centre < _HIGHEST_IN_MHZ:
        centre *= 1e6
    if offset and abs(offset) < _LEAST_OFFSET_HZ:
        raise InputError(message("analyse.small_offset", offset=offset))
    if bandwidth_mhz not in (None, 6, 7, 8):
        raise InputError(message("analyse.bandwidth", given=bandwidth_mhz))
    return Options(format, rate, centre, offset, bandwidth_mhz, ber)


def stored_options(source: manifest.Source) -> Options:
    """The options with which a stored result was made."""
    try:
        return TypeAdapter(Options).validate_python(source.settings)
    except ValidationError:
        raise InputError(message("manifest.damaged", file=manifest.FILE_NAME)) from None


def _in_hertz(given: float | str | None) -> float | None:
    if given is None:
        return None
    return hertz(given)


def analyse_into(
    path: Path, out: Path | None, options: Options, progress: Progress, language: str = ENGLISH
) -> AnalysisResult:
    """As `analyse`, with its options checked."""
    path = main_file(path)
    if out is None:
        found, summary = _measured(path, options, progress)
        return AnalysisResult(summary.as_dict(), found)
    inputs = parts(path)
    manifest.check_result_folder(out, "analyse", [*FILES, _CARRIERS], inputs)
    progress("Reading the recording", 0)
    source = manifest.hashed_source(path, inputs, out, 0, asdict(options))
    found, summary = _measured(path, options, progress)
    manifest.require_unchanged(source, path)
    progress("Writing the results", 0)
    record = manifest.Manifest(
        command="analyse", language=language, versions=manifest.versions(), campaigns=[source]
    )
    manifest.write_result(out, _writers(found, summary, source, language), record, inputs)
    return AnalysisResult(summary.as_dict(), found)


def _measured(path: Path, options: Options, progress: Progress) -> tuple[Analysis, AnalysisSummary]:
    remarks, told = Remarks(progress), Told(options.format, options.rate_hz)
    recording, *others = open_recordings(path, told, remarks.notes)
    if others:
        remarks.warn(message("analyse.several_recordings", file=path.name, count=len(others) + 1))
    remarks.warnings += recording.warnings
    takes, offset_hz = _chosen(recording, options, remarks)
    if abs(offset_hz) >= recording.rate_hz / 2:
        raise InputError(
            message(
                "analyse.outside_band",
                file=path,
                offset_mhz=offset_hz / 1e6,
                reach_mhz=recording.rate_hz / 2e6,
            )
        )
    ber = options.ber and can_count_errors(remarks.notes)
    wanted = Wanted(offset_hz, options.bandwidth_mhz, ber)
    remarks.warnings += faults.check_format(recording, wanted, told)
    found = combine(_blocks(recording, takes, wanted, told, progress))
    faults.require_channel(found, recording, wanted, told)
    if found.no_lock is NoLock.SILENT:
        remarks.warn(message("analyse.silent", file=path.name))
    elif found.level_dbfs is None:
        raise InputError(
            message("analyse.too_short", file=path, duration_ms=found.duration_s * 1e3)
        )
    remarks.warnings += faults.faults(found)
    remarks.notes += [*faults.corrected(found), *_limits(found, ber)]
    summary = analysis_summary(found, recording, takes[0].captures[0], offset_hz, remarks)
    return found, with_font_warning(summary, None)


def _chosen(
    recording: IqRecording, options: Options, remarks: Remarks
) -> tuple[Sequence[Take], float]:
    """The takes at one tuned frequency, and the channel's distance from it."""
    takes, centre_hz = with_samples(recording), options.centre_hz
    tuned_hz, offset_hz = takes[0].captures[0].tuned_hz, options.offset_hz or 0.0
    stated = [hz for take in takes if (hz := take.captures[0].tuned_hz)]
    if centre_hz is not None and stated:
        tuned_hz = min(stated, key=lambda hz: abs(centre_hz - hz))
        if options.offset_hz is not None and abs(centre_hz - tuned_hz - offset_hz) > _SAME_HZ:
            raise InputError(message("analyse.centre_and_offset", tuned_mhz=tuned_hz / 1e6))
        offset_hz = centre_hz - tuned_hz
    elif centre_hz is not None and options.offset_hz is None:
        remarks.notes.append(message("analyse.taken_as_centred", file=recording.path.name))
    own = [take for take in takes if take.captures[0].tuned_hz == tuned_hz]
    if len(own) < len(takes):
        others = sorted({hz / 1e6 for hz in stated if hz != tuned_hz})[:10]
        remarks.warn(message("analyse.other_captures", frequencies_mhz=[f"{f:g}" for f in others]))
    if len({(take.captures[0].gain_db, take.captures[0].other_gains) for take in own}) > 1:
        remarks.warn(message("analyse.gain_changes"))
    return own, offset_hz


def _blocks(
    recording: IqRecording, takes: Sequence[Take], wanted: Wanted, told: Told, progress: Progress
) -> Iterator[Analysis]:
    with recording.open() as file:
        for take in takes:
            for block in measure_take(recording, file, take, wanted):
                if block.start_s == 0:  # rather than after an hour's work
                    faults.require_channel(block, recording, wanted, told)
                progress("Measuring", (block.start_s + block.duration_s) / recording.duration_s)
                yield block


def _limits(found: Analysis, ber: bool) -> Iterator[Message]:
    """Why something is not measured."""
    if not found.locked:
        if found.no_lock is NoLock.NOT_DVBT and found.duration_s < SURE_OF_T2_S:
            yield message("analyse.short_for_t2")
        return
    if found.system == "DVB-T2":
        yield message("analyse.t2_preamble_only")
        return
    if not found.signalling_checked:
        yield message("analyse.unchecked_signalling")
    elif found.cell_id is None and not found.cell_ids:
        yield message("analyse.no_cell_id")
    if ber and found.ber is None:
        yield message("analyse.no_ber")


def _writers(
    found: Analysis, summary: AnalysisSummary, source: manifest.Source, language: str
) -> dict[str, Writer]:
    # matplotlib is slow to import.
    from pipelines.report.analysis import analysis_report

    html, pdf = drawn(lambda: analysis_report(found, retold(summary), source), language, source)
    writers: dict[str, Writer] = {
        "summary.json": lambda file: file.write(as_bytes(summary.as_dict())),
        "report.html": lambda file: file.write(html.encode()),
        "report.pdf": lambda file: file.write(pdf),
    }
    if found.mer_by_carrier:
        carriers = pd.DataFrame(asdict(found.mer_by_carrier)).rename_axis("carrier").reset_index()
        writers[_CARRIERS] = partial(write_csv, carriers)
    return writers
