"""Sections on what a raw log says of itself, and on the protection ratios that were used."""

from pipelines.report.blocks import Block, heading, paragraph, table
from pipelines.report.technical import Summary
from pipelines.report.wording import number, reception_title, typeset

_MAX_EVENTS = 20


def recording(summary: Summary) -> list[Block]:
    blocks = []
    for log in (log for log in summary["logs"] if log["instruments"]):
        rows = [
            [item["role"].capitalize(), f"{item['identity']}. Driver: {item['driver']}"]
            for item in log["instruments"]
        ]
        if (timing := log["timing"]) and timing["cycles"]:
            usual, window, cycle = (
                number(1000 * timing[key], "ms", 0)
                for key in ("median_window_s", "longest_window_s", "longest_cycle_s")
            )
            text = (
                f"{timing['cycles']:,} cycles; {timing['missed']:,} more were missed, and "
                f"{timing['slow']:,} were too slow for SM.1875 §3.2.3. The samples took {usual} as "
                f"a rule and at most {window} (limit 500 ms); the longest cycle took {cycle} "
                "(limit 1,000 ms)."
            )
            rows.append(["Timing", text])
        events = log["events"]
        rows += [[(e["time"] or "Event")[-9:], e["text"]] for e in events[:_MAX_EVENTS]]
        blocks += [heading(log["name"], 2), table([], rows, "tw")]
        if len(events) > _MAX_EVENTS:
            blocks.append(paragraph(f"summary.json lists all {len(events):,} events.", "note"))
    return blocks and [heading("The recording"), *blocks]


def protection(summary: Summary) -> list[Block]:
    rows = [
        [
            f"{item['transmitter']}: {item['system']}, "
            + (
                typeset(f"offset {item['offset_mhz']:g} MHz")
                if item["offset_mhz"]
                else "co-channel"
            ),
            reception_title(item["reception"]),
            typeset(number(item["protection_ratio_db"], "dB")),
            typeset(number(item["overload_dbm"], "dBm")),
            " ".join([f"{item['source']}.", *item["notes"]]),
        ]
        for item in summary["protection_ratios"]
    ]
    header = ["Unwanted", "Reception", "Ratio", "Overload", "Source"]
    return [heading("Protection ratios"), table(header, rows, "wtnnw")] if rows else []
