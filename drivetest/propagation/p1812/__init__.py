"""ITU-R P.1812-6, path-specific prediction from 30 to 6000 MHz. Calling it needs numba."""

from drivetest.propagation.p1812.model import field_dbuvm, loss_db, require

__all__ = ["field_dbuvm", "loss_db", "require"]
