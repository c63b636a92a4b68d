"""The result in a sentence."""

from typing import Any

from pipelines.report.wording import interval, number, percent, reception_name


def headline(summary: dict[str, Any]) -> str:
    sentences = ["Simulated data." if summary["simulated"] else "", _result(summary)]
    sentences += [
        f"Verdict on the required {item['min_area_pct']:g} % for "
        f"{reception_name(item['reception'])} reception: {item['verdict']}."
        for item in summary["obligations"]
    ]
    return " ".join(filter(None, sentences))


def _result(summary: dict[str, Any]) -> str:
    coverage, readings = summary["coverage"], summary["readings"]
    obliged = [item["reception"] for item in summary["obligations"]]
    keys = [key for key in (*obliged, *coverage) if coverage[key]["samples"]]
    if not keys:
        bias_db = summary["comparison"]["bias_db"]
        against = ""
        if bias_db is not None:
            side = "above" if bias_db > 0 else "below"
            against = f", on average {abs(bias_db):.1f} dB {side} the prediction"
        return (
            f"The {readings['counted']:,} readings have a median field strength of "
            f"{number(readings['median_field_dbuvm'], 'dBµV/m')}{against}; coverage is not judged."
        )
    shares = coverage[keys[0]]
    subject = f"{reception_name(keys[0]).capitalize()} reception is possible"
    if shares["area_pct"] is None:
        return (
            f"{subject} at {percent(shares['samples_pct'])} of the readings; none has a position."
        )
    text = f"{subject} in {percent(shares['area_pct'])} of the measured area"
    if shares["interval_pct"]:
        text += f" (95 % interval: {interval(shares['interval_pct'])})"
    if shares["predicted_pct"] is not None:
        text += f", against {percent(shares['predicted_pct'])} predicted"
    return f"{text}."
