"""The GPS receiver: where the van is, and what time it is."""

from instruments.gps.reader import Gps, Notice, Sentence
from instruments.gps.tracker import Position

__all__ = ["Gps", "Notice", "Position", "Sentence"]
