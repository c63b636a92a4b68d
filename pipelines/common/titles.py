"""What a reader calls each flag, check and verdict. Data files and campaigns keep the keys."""

from collections.abc import Iterable

from pipelines.common.language import NC_, _, listed

VERDICTS = {
    "met": NC_("verdict", "met"),
    "not met": NC_("verdict", "not met"),
    "inconclusive": NC_("verdict", "inconclusive"),
    "covered": NC_("a fixed point", "covered"),
    "not covered": NC_("a fixed point", "not covered"),
    "left out": NC_("a fixed point", "left out"),
    "stronger": NC_("the field's change", "stronger"),
    "weaker": NC_("the field's change", "weaker"),
    "better": NC_("the coverage's change", "better"),
    "worse": NC_("the coverage's change", "worse"),
    "within the uncertainty": NC_("a change", "within the uncertainty"),
    "too few cells": NC_("a change", "too few cells"),
}
_FLAGS = {
    "no_level": NC_("flag", "No level"),
    "no_position": NC_("flag", "No position"),
    "void_fix": NC_("flag", "No valid GPS fix"),
    "gps_gap": NC_("flag", "Gap in the GPS log"),
    "no_time": NC_("flag", "No time"),
    "no_sigma_sp": NC_("flag", "No σsp"),
    "noise_floor": NC_("flag", "At the noise floor"),
    "near_noise": NC_("flag", "Near the noise floor"),
    "overload": NC_("flag", "Analyser overloaded"),
    "swept_too_fast": NC_("flag", "Swept too fast"),
    "slow": NC_("flag", "Slow cycle"),
    "missed": NC_("flag", "Missed cycle"),
    "one_plane": NC_("flag", "One polarisation only"),
    "not_deciding": NC_("flag", "Not the deciding reading"),
    "reflected": NC_("flag", "Reflected signal"),
    "obstructed": NC_("flag", "Obstructed point"),
    "left_out": NC_("flag", "Left out"),
    "unfinished": NC_("flag", "Unfinished visit"),
    "repeated": NC_("flag", "Repeated reading"),
    "unwanted_signal": NC_("flag", "Unwanted signal"),
    "not_predicted": NC_("flag", "Not predicted"),
    "above_free_space": NC_("flag", "Stronger than in free space"),
    "interference": NC_("flag", "Raised by interference"),
    "too_near": NC_("flag", "Too near a mast"),
    "coarse_resolution": NC_("flag", "Coarse resolution"),
    "peak_detector": NC_("flag", "Peak detector"),
    "max_hold": NC_("flag", "Held trace"),
    "uncalibrated": NC_("flag", "Uncalibrated level"),
    "lowest_sample": NC_("flag", "Lowest sample"),
    "no_satellites": NC_("flag", "Too few satellites"),
    "held_fix": NC_("flag", "Frozen GPS position"),
    "stray_position": NC_("flag", "Stray position"),
    "frozen": NC_("flag", "Frozen reading"),
    "other_network": NC_("flag", "Another network"),
    "decoding_only": NC_("flag", "Decoding only"),
    "decoding_unknown": NC_("flag", "Decoding unknown"),
    "receiver_level": NC_("flag", "Receiver's own level"),
    "clipped": NC_("flag", "Clipped samples"),
    "dropped_samples": NC_("flag", "Lost samples"),
    "excluded": NC_("flag", "In a stretch left out"),
}
_CHECKS = {
    "mixed_rows": NC_("doubt", "several signals in one log"),
    "other_channel": NC_("doubt", "a log of another channel"),
    "detector": NC_("doubt", "peak or held readings"),
    "unknown_detector": NC_("doubt", "an unknown detector"),
    "narrow_bandwidth": NC_("doubt", "a bandwidth that is not the channel's"),
    "relative_level": NC_("doubt", "levels that may be relative"),
    "other_unit": NC_("doubt", "conflicting units"),
    "marked_rows": NC_("doubt", "rows marked as faulty"),
    "rows_left_out": NC_("doubt", "rows left out of a log"),
    "held_fix": NC_("doubt", "a frozen GPS position"),
    "leap": NC_("doubt", "a leap in position"),
    "no_satellites": NC_("doubt", "too few satellites"),
    "two_zones": NC_("doubt", "positions in two UTM zones"),
    "no_position": NC_("doubt", "readings without a position"),
    "no_level": NC_("doubt", "readings without a level"),
    "no_value_code": NC_("doubt", "a level that may mean “no value”"),
    "undeclared_floor": NC_("doubt", "an undeclared noise floor"),
    "frozen_level": NC_("doubt", "a frozen level"),
    "copied_levels": NC_("doubt", "levels that repeat elsewhere"),
    "gain_step": NC_("doubt", "a step in the gain"),
    "passes_differ": NC_("doubt", "two passes that disagree"),
    "above_free_space": NC_("doubt", "levels stronger than in free space"),
    "antenna_height": NC_("doubt", "a measuring antenna that stood too high"),
    "uncalibrated": NC_("doubt", "an uncalibrated receiver"),
    "clipping": NC_("doubt", "clipped samples"),
    "no_signal": NC_("doubt", "no trace of the service's signal"),
    "decoding": NC_("doubt", "unclear records of decoding"),
    "cell_id": NC_("doubt", "another network's cell ID"),
    "gain_as_factor": NC_("doubt", "a gain given as an antenna factor"),
    "factor_as_gain": NC_("doubt", "an antenna factor given as a gain"),
    "factor_too_high": NC_("doubt", "an unlikely antenna factor"),
    "loss_too_high": NC_("doubt", "an unlikely loss"),
    "transmitter_channel": NC_("doubt", "unclear channels in the transmitter list"),
    "altitude_as_height": NC_("doubt", "a site's altitude given as a mast's height"),
    "terrain_in_feet": NC_("doubt", "terrain heights in feet"),
    "spread": NC_("doubt", "a wide spread about the prediction"),
    "track_zone": NC_("doubt", "a GPS track without a time zone"),
    "direct_reception": NC_("doubt", "direct reception that is not shown"),
    "unknown_interference": NC_("doubt", "interference that was not measured"),
    "undecided_points": NC_("doubt", "undecided fixed points"),
    "unpaired": NC_("doubt", "services that were not read at the same places"),
    "skipped_turns": NC_("doubt", "a service that misses its turns"),
    "one_factor": NC_("doubt", "one antenna factor for distant frequencies"),
    "street_file": NC_("doubt", "roads that the street file lacks"),
    "leave_out": NC_("doubt", "stretches that the campaign leaves out"),
}


def verdict_title(verdict: str) -> str:
    """A verdict, the status of a fixed point, or the finding of a comparison."""
    return _title(VERDICTS, verdict)


def flag_title(name: str) -> str:
    """A flag's short title, from its name in points.csv."""
    return _title(_FLAGS, name)


def flag_titles(names: str) -> str:
    """The titles of a reading's flags, from their names with semicolons between them."""
    return listed(map(flag_title, names.split(";")), "semicolons")


def check_title(name: str) -> str:
    """What a check suspects, from its name under [accept]. It fits into a sentence."""
    return _title(_CHECKS, name)


def check_titles(names: Iterable[str]) -> str:
    """The titles of these checks as a list, each once."""
    return listed(map(check_title, dict.fromkeys(names)), "semicolons")


def _title(titles: dict[str, str], key: str) -> str:
    if key not in titles:  # from a stored result of another release
        return key.replace("_", " ")
    return _(titles[key])
