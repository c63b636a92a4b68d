"""The decoded share beside the field's, where the two differ, and reception on the move."""

from pipelines.common.language import N_, NC_, _, grouped
from pipelines.common.terms import term
from pipelines.report.blocks import Block, Table, facts, figures, heading, paragraph, table
from pipelines.report.paper_maps import decoding_maps
from pipelines.report.wording import (
    UNKNOWN,
    interval,
    joined,
    percent,
    printed,
    printed_pct,
    reception_name,
    typeset,
    whole,
)
from pipelines.results.evaluation import Evaluation
from pipelines.results.summary import Summary
from pipelines.results.summary.coverage import Coverage
from pipelines.results.summary.decoding import (
    CellCount,
    Decoded,
    FieldAgainstDecoding,
    MobileReception,
    Outage,
    SpeedBand,
)

_COARSE_STEP_S = 2.5  # ours; a tuner that visits two services comes back after 6 s
_TITLES = {"drive": N_("Decoding: drives"), "fixed": N_("Decoding: fixed points")}
_GROUNDS = {
    "ber": N_("the bit error ratio"),
    "packet_errors": N_("packet errors"),
    "mer": "MER",
    "lock": NC_("of a receiver", "lock"),
    "cell_id": N_("another network's cell ID"),
}
_SHOWS = {
    "drive": N_(
        "It shows reception outdoors, with this antenna and this receiver, while the van "
        "moved. It does not show reception indoors or on a roof."
    ),
    "fixed": N_(
        "It shows reception at the mast, with this antenna and this receiver. A point decodes "
        "if one of its wanted transmitters does so at every visit."
    ),
}
_OWN = {True: N_("the service's own"), False: N_("another network's"), None: N_("not checked")}


def decoding(evaluation: Evaluation, summary: Summary) -> list[Block]:
    """A section "Decoding" for each kind of log that tells of it."""
    blocks: list[Block] = []
    for kind, share in evaluation.decoded.items():
        by_field = {item.key: summary.coverage[item.key] for item in evaluation.judged(kind)}
        blocks += [
            heading(_(_TITLES[kind])),
            _shares(share, by_field),
            paragraph(_rule(share), "note"),
        ]
        if share.against_field is not None:
            blocks += _against_field(share.against_field)
        if maps := decoding_maps(evaluation, kind):
            blocks.append(figures(maps, across=1))
        if share.mobile is not None:
            blocks += _mobile(share.mobile)
        if share.cell_ids:
            blocks += [heading(_("Cell IDs"), 2), _cell_ids(share.cell_ids)]
    return blocks


def _shares(share: Decoded, by_field: dict[str, Coverage]) -> Table:
    evidence = _("Decoded")
    if share.weaker_evidence:
        grounds = [_GROUNDS[ground] for ground in share.weaker_evidence]
        evidence = _("Decoded, by {grounds:or} alone (weaker evidence)", grounds=grounds)
    shares: dict[str, Decoded | Coverage] = {evidence: share}
    for key, item in by_field.items():
        if item.samples:
            name = _("By field strength, for {reception} reception", reception=reception_name(key))
            shares[name] = item
    rows = [
        [
            name,
            whole(item.samples),
            printed_pct(item.samples_pct),
            printed_pct(item.area_pct),
            typeset(interval(item.interval_pct)),
        ]
        for name, item in shares.items()
    ]
    return table(
        [_("Evidence"), _("Readings"), _("Of samples"), _("Of area"), _("95 % interval")],
        rows,
        "wnnbn",
    )


def _rule(share: Decoded) -> str:
    sentences = [_("A reading without a lock is a failure.")]
    if limit := share.ber_limit:
        ratio = f"{limit.ratio:.0E}".replace("E-0", "E−")
        sentences.append(
            _(
                "A locked one decodes at a bit error ratio up to {ratio} {where} ({source}).",
                ratio=ratio,
                where=term(limit.measured),
                source=term(limit.source),
            )
        )
    if "packet_errors" in share.decided_by:
        sentences.append(_("Without a bit error ratio, a reading decodes if it lost no packet."))
    if share.least_mer_db is not None:
        sentences.append(
            _(
                "Where no errors were counted, it needs a MER of {mer:g} dB, the C/N "
                "with which it was planned. That rule is drivetest's own.",
                mer=share.least_mer_db,
            )
        )
    counts = [
        _("{count:,} by {evidence}", count=count, evidence=_GROUNDS[ground])
        for ground, count in share.decided_by.items()
    ]
    if counts:
        sentences.append(_("Readings decided: {counts}.", counts=counts))
    if share.undecided:
        sentences.append(_("{count:,} do not tell, and do not count.", count=share.undecided))
    return " ".join([*sentences, _(_SHOWS[share.kind])])


def _against_field(both: FieldAgainstDecoding) -> list[Block]:
    rows = [
        [_("Enough field"), printed_pct(both.both_pct), printed_pct(both.field_only_pct)],
        [_("Too little field"), printed_pct(both.decoded_only_pct), printed_pct(both.neither_pct)],
    ]
    blocks: list[Block] = [
        heading(_("Where field and picture disagree"), 2),
        table([_("Share of the area"), _("Picture"), _("No picture")], rows, "wnn"),
        paragraph(
            _(
                "“Enough field” is the threshold for {reception} reception. Enough field and no "
                "picture means interference, or echoes outside the guard interval; in a fast van "
                "it may also be Doppler shift. A picture with too little field means "
                "that this receiver does better than the planned one.",
                reception=reception_name(both.reception),
            ),
            "note",
        ),
    ]
    if not both.spots:
        return blocks
    spots = [
        [
            _(
                "{rank}: {readings:,} readings in {cells:,} cells",
                rank=rank,
                readings=spot.readings,
                cells=spot.cells,
            ),
            printed(spot.latitude, decimals=5),
            printed(spot.longitude, decimals=5),
            printed(spot.median_field_dbuvm),
            printed(spot.median_mer_db),
            ", ".join(map(_cell_id, spot.other_cell_ids)) or UNKNOWN,
        ]
        for rank, spot in enumerate(both.spots, 1)
    ]
    header = [
        _("Enough field, no picture"),
        _("Latitude"),
        _("Longitude"),
        _("Field,\ndBµV/m"),
        "MER,\ndB",
    ]
    return [*blocks, table([*header, _("Other networks")], spots, "wnnnnt")]


def _mobile(mobile: MobileReception) -> list[Block]:
    entries = {
        _("Errored seconds"): _(
            "{errored:,} of the {seconds:,} that hold a reading ({share})",
            errored=mobile.errored_seconds,
            seconds=mobile.seconds,
            share=percent(mobile.errored_seconds_pct),
        ),
        _("Outages"): whole(mobile.outages),
    }
    if mobile.longest_outage is not None:
        entries[_("Longest outage")] = _outage(mobile.longest_outage)
    blocks: list[Block] = [heading(_("Mobile reception"), 2), facts(entries)]
    if mobile.by_speed:
        header = [_("Speed"), _("Readings"), _("Failed"), _("Failed, of those\nwith enough field")]
        blocks.append(table(header, map(_speed_row, mobile.by_speed), "wnnn"))
    note = _(
        "A second is errored if a reading in it does not decode, or lost a packet. A moving "
        "receiver stays unlocked for longer than a fade lasts, so field strength alone overstates "
        "mobile coverage (SM.1875 §3.3). The speed is taken from the positions."
    )
    if mobile.step_s > _COARSE_STEP_S:
        note += " " + _(
            "These figures are coarse, because most readings lie {step:.0f} s apart, "
            "as when a tuner visits several services. A speed is that of the straight line between "
            "neighbouring readings, so it misses stops and is too low around corners. To measure "
            "outages or failures against speed, keep the tuner on one service.",
            step=mobile.step_s,
        )
    return [*blocks, paragraph(note, "note")]


def _outage(outage: Outage) -> str:
    start = place = None
    if outage.start:
        start = _("from {time}", time=outage.start)
    if outage.latitude is not None:
        position = (
            f"{printed(outage.latitude, decimals=5)}, {printed(outage.longitude, decimals=5)}"
        )
        place = _("at {position}", position=position)
    row = _("({log}, row {row})", log=outage.log, row=outage.row)
    return joined([grouped(f"{outage.duration_s:,g} s"), start, place, row])


def _speed_row(band: SpeedBand) -> list[str]:
    speeds = _("{speed:g} km/h or more", speed=band.from_kmh)
    if band.to_kmh is not None:
        speeds = _("{low} to {high}", low=f"{band.from_kmh:g}", high=f"{band.to_kmh:g} km/h")
    shares = (band.failed_pct, band.failed_with_field_pct)
    return [speeds, whole(band.samples), *map(printed_pct, shares)]


def _cell_id(cell_id: int) -> str:
    return f"{cell_id} (0x{cell_id:04X})"


def _cell_ids(counts: list[CellCount]) -> Table:
    rows = [[_cell_id(item.cell_id), whole(item.samples), _(_OWN[item.own])] for item in counts]
    return table([_("Cell ID"), _("Readings"), _("Whose")], rows, "tnw")
