"""ITU-R P.1546-6, point-to-area prediction from 30 to 4000 MHz. Clauses are those of Annex 5."""

from drivetest.propagation.p1546.curves import Curves
from drivetest.propagation.p1546.model import field_dbuvm

__all__ = ["Curves", "field_dbuvm"]
