"""How far a street file reaches. Roads that it lacks can be neither judged nor planned."""

import numpy as np
import shapely

from drivetest.arrays import Floats
from pipelines.common.messages import Message, message
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import M_PER_DEG, Box, Objects

_EDGE_M = 250.0  # a town's outline often lies so far outside its last street
_NOTABLE_PCT = 10.0


class Reach:
    """The ground inside the outermost of some lines in degrees."""

    def __init__(self, lines: Objects, file_name: str) -> None:
        self._file_name, self._hull = file_name, None
        if len(lines):
            self._box = Box(*lines[0].bounds)
            hull = shapely.MultiLineString(list(self._in_metres(lines))).convex_hull
            self._hull = hull.buffer(_EDGE_M)

    def beyond_pct(self, area: Area) -> float:
        """The share of the area outside it. Without any line it is 0: that has its own warning."""
        if self._hull is None:
            return 0.0
        outline = self._in_metres(np.array([area.geometry], object))[0]
        return float(100 * outline.difference(self._hull).area / outline.area)

    def warnings(self, area: Area) -> list[Message]:
        """One, if much of the area lies outside."""
        if (share_pct := self.beyond_pct(area)) <= _NOTABLE_PCT:
            return []
        file = self._file_name
        return [message("streets.area_beyond", file=file, area=area.name, share_pct=share_pct)]

    def _in_metres(self, shapes: Objects) -> Objects:
        scale_m: Floats = M_PER_DEG * np.array([np.cos(np.radians(self._box.south)), 1])
        return shapely.transform(self._box.beside(shapes), lambda places: places * scale_m)
