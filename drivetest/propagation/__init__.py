"""Propagation models. Each takes `Paths`; `models` offers them all by name, as losses."""

from drivetest.propagation.paths import Paths, basic_loss_db
from drivetest.propagation.profiles import Profiles

__all__ = ["Paths", "Profiles", "basic_loss_db"]
