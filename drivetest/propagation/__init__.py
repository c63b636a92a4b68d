"""Propagation models. Each takes `Paths` and gives the field in dBµV/m for 1 kW e.r.p."""

from drivetest.propagation.paths import Paths, basic_loss_db
from drivetest.propagation.profiles import Profiles

__all__ = ["Paths", "Profiles", "basic_loss_db"]
