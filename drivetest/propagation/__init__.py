"""Propagation models. Each takes `Paths` and gives the field in dBµV/m for 1 kW e.r.p."""

from drivetest.propagation.paths import Paths, basic_loss_db

__all__ = ["Paths", "basic_loss_db"]
