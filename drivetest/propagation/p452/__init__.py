"""ITU-R P.452-18 in clear air, from 0.1 to 50 GHz. Calling it needs numba and p676."""

from drivetest.propagation.p452.model import loss

__all__ = ["loss"]
