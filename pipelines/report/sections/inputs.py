"""The logs and the transmitters, and what became of each part of a log."""

from collections.abc import Sequence
from typing import cast

from pipelines.common import flags
from pipelines.common.account import Entry, Part, sentences
from pipelines.common.language import _, pgettext
from pipelines.common.terms import term
from pipelines.common.titles import flag_title
from pipelines.readers.tables.columns import UNITS
from pipelines.report.blocks import Block, Table, bullets, heading, paragraph, table
from pipelines.report.wording import capitalised, number, printed, typeset, whole
from pipelines.results.summary import Summary
from pipelines.results.summary.readings import LogEntry, Overview, Timing
from pipelines.results.summary.settings import PredictionSettings, TransmitterSettings

_MAX_EVENTS = 20


def flagged(readings: Overview) -> list[Block]:
    """The section "Flagged readings": how many have each flag, and what it means."""
    title = heading(_("Flagged readings"))
    if not readings.flags:
        return [title, paragraph(_("None of the {count:,} readings is flagged.", count=readings.n))]
    meanings = {flags.label(flag): _(text) for flag, text in flags.MEANINGS.items()}
    rows = [
        [flag_title(name), whole(count), meanings[name], name]
        for name, count in readings.flags.items()
    ]
    header = [
        _("Flag"),
        _("Of {count:,} readings", count=readings.n),
        _("Meaning"),
        _("In points.csv"),
    ]
    return [title, table(header, rows, "tnwc")]


def inputs(summary: Summary) -> list[Block]:
    """The section "Inputs": the logs, the transmitters, and the notes on reading them."""
    header = [
        _("Log"),
        _("Kind"),
        _("Rows"),
        _("Readings"),
        _("Unit"),
        _("Antenna\nheight"),
        _("Positions"),
    ]
    logs = table([*header, _("Added to\nits times")], map(_log_row, summary.logs), "wtnntnwn")
    blocks: list[Block] = [heading(_("Inputs")), logs]
    if summary.transmitters:
        blocks.append(transmitter_table(summary.transmitters, summary.prediction))
    if summary.notes:
        blocks += [heading(_("Assumed or skipped in reading them"), 2), bullets(summary.notes)]
    return blocks


def _log_row(log: LogEntry) -> list[str]:
    clock_offset = _("none")
    if log.clock_offset_s:
        clock_offset = typeset(f"{log.clock_offset_s:+g} s")
    return [
        log.name,
        term(log.kind),
        whole(log.rows),
        whole(log.readings),
        UNITS.get(log.level, _("no level")),
        f"{log.height_m:g} m",
        log.gps or _("in the log"),
        clock_offset,
    ]


def transmitter_table(
    transmitters: Sequence[TransmitterSettings], prediction: PredictionSettings | None
) -> Table:
    """A row for each transmitter. `prediction` tells where its effective height comes from."""
    rows = [
        [
            transmitter.name,
            term(transmitter.role),
            printed(transmitter.latitude, decimals=5),
            printed(transmitter.longitude, decimals=5),
            f"{transmitter.height_m:g} m",
            _effective_height(transmitter, prediction),
            f"{transmitter.erp_kw:g} kW",
            _further_settings(transmitter),
        ]
        for transmitter in transmitters
    ]
    header = [
        _("Transmitter"),
        _("Role"),
        _("Latitude"),
        _("Longitude"),
        _("Height"),
        pgettext("height", "Effective"),
        _("E.r.p."),
    ]
    return table([*header, _("Also")], rows, "wtnnnnnw")


def _effective_height(
    transmitter: TransmitterSettings, prediction: PredictionSettings | None
) -> str:
    stated_m = transmitter.effective_height_m
    if (
        prediction
        and prediction.over_terrain
        and (stated_m is None or prediction.model == "P.1812")
    ):
        return _("from terrain")
    if stated_m is None:
        return f"{transmitter.height_m:g} m"
    return typeset(f"{stated_m:g} m")


def _further_settings(transmitter: TransmitterSettings) -> str:
    settings = []
    if transmitter.delay_us:
        settings.append(typeset(_("Delay {delay:g} µs.", delay=transmitter.delay_us)))
    if transmitter.protection_ratio_db is not None:
        ratio_db = transmitter.protection_ratio_db
        settings.append(typeset(_("Protection ratio {ratio:g} dB.", ratio=ratio_db)))
    if pattern := transmitter.pattern_file or transmitter.vertical_pattern_file:
        if transmitter.azimuth_deg is None:
            settings.append(_("Pattern {file}.", file=pattern))
        else:
            azimuth = typeset(f"{transmitter.azimuth_deg:g}°")
            settings.append(_("Pattern {file} towards {azimuth}.", file=pattern, azimuth=azimuth))
    if transmitter.sea_pct and transmitter.warm_sea:
        settings.append(_("{share:g} % warm sea.", share=transmitter.sea_pct))
    elif transmitter.sea_pct:
        settings.append(_("{share:g} % cold sea.", share=transmitter.sea_pct))
    return " ".join(settings)


def account(logs: Sequence[LogEntry]) -> list[Block]:
    """The section "What was used of each log". Logs that were read alike share one list."""
    names_by_account: dict[tuple[str, ...], list[str]] = {}
    for log in logs:
        entries = [Entry(cast(Part, item.part), item.name, item.used_as) for item in log.account]
        if texts := sentences(entries):
            names_by_account.setdefault(tuple(texts), []).append(log.name)
    if not names_by_account:
        return []
    blocks: list[Block] = [heading(_("What was used of each log"))]
    for shared_texts, names in names_by_account.items():
        blocks += [heading(", ".join(names), 2), bullets(shared_texts)]
    return blocks


def recording(logs: Sequence[LogEntry]) -> list[Block]:
    """The section "The recording": what each raw log says of its instruments, timing and events."""
    raw_logs = [log for log in logs if log.instruments]
    if not raw_logs:
        return []
    blocks: list[Block] = [heading(_("The recording"))]
    for log in raw_logs:
        rows = [
            [
                term(capitalised(item.role)),
                _("{identity}. Driver: {driver}", identity=item.identity, driver=term(item.driver)),
            ]
            for item in log.instruments
        ]
        if log.timing and log.timing.cycles:
            rows.append([_("Timing"), _timing(log.timing)])
        rows += [
            [(event.time or "")[-9:] or _("Event"), event.text]
            for event in log.events[:_MAX_EVENTS]
        ]
        blocks += [heading(log.name, 2), table([], rows, "tw")]
        if len(log.events) > _MAX_EVENTS:
            blocks.append(
                paragraph(
                    _("summary.json lists all {count:,} events.", count=len(log.events)), "note"
                )
            )
    return blocks


def _timing(timing: Timing) -> str:
    counts = {"cycles": timing.cycles, "missed": timing.missed, "slow": timing.slow}
    if timing.departs:
        return _(
            "{cycles:,} cycles; {missed:,} more were missed, and {slow:,} "
            "took longer than planned. The timing departs from SM.1875: see the departures.",
            **counts,
        )
    return _(
        "{cycles:,} cycles; {missed:,} more were missed, and {slow:,} were "
        "too slow for SM.1875 §3.2.3. The samples took {usual} as a rule "
        "and at most {longest} (limit 500 ms); the longest cycle took {cycle} (limit 1,000 ms).",
        usual=_ms(timing.median_window_s),
        longest=_ms(timing.longest_window_s),
        cycle=_ms(timing.longest_cycle_s),
        **counts,
    )


def _ms(duration_s: float | None) -> str:
    if duration_s is None:
        return number(None)
    return number(1000 * duration_s, "ms", 0)
