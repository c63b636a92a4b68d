"""A doubt about the input: the check that raised it, its evidence, its cure and its weight.

A doubt is a warning, never a refusal. `withhold.py` tries its weight on each verdict.
"""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto

import numpy as np

from drivetest.arrays import Ints
from pipelines.common.messages import Message, message


class Check(StrEnum):
    """The checks, by the names that a campaign's [accept] table takes."""

    # What a log holds
    MIXED_ROWS = auto()
    OTHER_CHANNEL = auto()
    DETECTOR = auto()
    UNKNOWN_DETECTOR = auto()
    NARROW_BANDWIDTH = auto()
    RELATIVE_LEVEL = auto()
    OTHER_UNIT = auto()
    MARKED_ROWS = auto()
    ROWS_LEFT_OUT = auto()
    LEAVE_OUT = auto()
    # Positions
    HELD_FIX = auto()
    LEAP = auto()
    NO_SATELLITES = auto()
    TWO_ZONES = auto()
    NO_POSITION = auto()
    # Levels
    NO_LEVEL = auto()
    NO_VALUE_CODE = auto()
    UNDECLARED_FLOOR = auto()
    FROZEN_LEVEL = auto()
    COPIED_LEVELS = auto()
    GAIN_STEP = auto()
    PASSES_DIFFER = auto()
    ABOVE_FREE_SPACE = auto()
    ANTENNA_HEIGHT = auto()
    UNCALIBRATED = auto()
    CLIPPING = auto()
    NO_SIGNAL = auto()
    # Decoding
    DECODING = auto()
    CELL_ID = auto()
    # Settings
    GAIN_AS_FACTOR = auto()
    FACTOR_AS_GAIN = auto()
    FACTOR_TOO_HIGH = auto()
    LOSS_TOO_HIGH = auto()
    TRANSMITTER_CHANNEL = auto()
    ALTITUDE_AS_HEIGHT = auto()
    TERRAIN_IN_FEET = auto()
    SPREAD = auto()
    # Tracks and fixed points
    TRACK_ZONE = auto()
    DIRECT_RECEPTION = auto()
    UNKNOWN_INTERFERENCE = auto()
    UNDECIDED_POINTS = auto()
    # Streets
    STREET_FILE = auto()
    # Several services
    UNPAIRED = auto()
    SKIPPED_TURNS = auto()
    ONE_FACTOR = auto()


# No reason makes a peak reading a channel's power, or a tuner's own level a field strength.
NEVER_ACCEPTED = (Check.DETECTOR, Check.UNCALIBRATED)


class Weight(StrEnum):
    """Which verdict a doubt could turn. How far depends on the ground that its readings hold."""

    READS_HIGH = auto()  # may undo a "met"
    READS_LOW = auto()  # may undo a "not met"
    EITHER_WAY = auto()
    UNPLACED = auto()  # the levels are sound, but the ground that they belong to is not known
    PREDICTION_ONLY = auto()  # no verdict rests on it


@dataclass(frozen=True)
class Doubt:
    """A sign that an input is not what it seems."""

    check: Check
    evidence: Message  # whole sentences that name the file or the key, and what was seen
    cure: Message  # whole sentences that say what to change
    weight: Weight
    # The positions, among all the campaign's readings, of those in doubt. None stands for all of
    # them. A log's reader counts among the rows of that log instead.
    readings: Ints | None = field(default=None, compare=False)
    most_db: float = math.inf  # by how much they may be wrong
    left_out: int = 0  # rows that were not read: they are in doubt, instead of the `readings`
    reception: str | None = None  # if it bears on only this one
    accepted: str | None = None  # the user's reason why it is as intended

    def moved(self, start: int, count: int) -> "Doubt":
        """A doubt about a log of `count` readings, once `start` others stand before them."""
        if self.readings is None:
            return replace(self, readings=start + np.arange(count))
        return replace(self, readings=start + self.readings)

    @property
    def advice(self) -> Message:
        """The cure, and how to accept the doubt instead."""
        if self.check in NEVER_ACCEPTED:
            return self.cure
        return message("doubt.cure_or_accept", cure=self.cure, check=self.check)

    @property
    def warning(self) -> Message:
        """The whole doubt, under the code `doubt.` and the name of its check."""
        return Message(f"doubt.{self.check}", {"evidence": self.evidence, "advice": self.advice})
