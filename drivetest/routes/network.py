"""Street lines as a graph of junctions and the pieces of street between them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from drivetest.arrays import Bools, Floats, Ints, floats, ranges

Lines = NDArray[Any]  # of shapely's LineStrings

_SAME_M = 0.001
_DRAWN_M = 2.0  # lines that were drawn by hand meet if they come this close


@dataclass(frozen=True)
class Network:
    """Pieces of street on a local plane. A one-way piece runs from its `tail` to its `head`."""

    lines_m: Lines
    tail: Ints  # the junction at the start of each line
    head: Ints
    two_way: Bools
    street: Ints  # the line of the input that each piece was cut from

    @classmethod
    def of(cls, lines_m: Lines, one_way: Ints, *, join_crossings: bool = False) -> "Network":
        """Cut lines into pieces at the vertices that they share.

        `one_way` is 1 for a line that may be driven only forwards, −1 only backwards, and else 0.
        With `join_crossings`, lines also meet wherever they cross or nearly touch.
        """
        lines_m = np.where(one_way < 0, shapely.reverse(lines_m), lines_m)
        places_m, street = shapely.get_coordinates(lines_m, return_index=True)
        within_m = _SAME_M
        if join_crossings:
            places_m, street = _with_crossings(places_m, street)
            within_m = _DRAWN_M
        close = KDTree(places_m).query_pairs(within_m, output_type="ndarray")
        node = components(len(places_m), close[:, 0], close[:, 1])
        moved = np.r_[True, (np.diff(node) != 0) | (np.diff(street) != 0)]
        places_m, street, node = places_m[moved], street[moved], node[moved]

        ends = np.r_[True, np.diff(street) != 0] | np.r_[np.diff(street) != 0, True]
        cuts = np.flatnonzero(ends | (np.bincount(node)[node] > 1))
        along = street[cuts[:-1]] == street[cuts[1:]]
        first, last = cuts[:-1][along], cuts[1:][along]
        piece, step = ranges(last - first + 1)
        pieces_m = np.asarray(shapely.linestrings(places_m[first[piece] + step], indices=piece))
        tail, head = np.unique([node[first], node[last]], return_inverse=True)[1].reshape(2, -1)
        return cls(pieces_m, tail, head, one_way[street[first]] == 0, street[first])

    def __len__(self) -> int:
        return len(self.tail)

    @cached_property
    def junctions(self) -> int:
        """How many junctions and dead ends there are."""
        return int(max(self.tail.max(initial=-1), self.head.max(initial=-1))) + 1

    @cached_property
    def length_m(self) -> Floats:
        """Of each piece."""
        return floats(shapely.length(self.lines_m))

    def take(self, chosen: Bools) -> "Network":
        """Only the chosen pieces."""
        ends = [self.tail[chosen], self.head[chosen]]
        tail, head = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
        return Network(self.lines_m[chosen], tail, head, self.two_way[chosen], self.street[chosen])

    def arcs(self) -> tuple[Ints, Ints, Ints]:
        """Each allowed way along a piece: the piece, and the junctions that it leaves and reaches.

        The first `len(self)` arcs run forwards, and the others backwards.
        """
        back = np.flatnonzero(self.two_way)
        return (
            np.r_[np.arange(len(self)), back],
            np.r_[self.tail, self.head[back]],
            np.r_[self.head, self.tail[back]],
        )

    def parts(self) -> Ints:
        """For each piece, the part within which a car can drive to it and back; −1 if none."""
        _, start, end = self.arcs()
        part = components(self.junctions, start, end, both_ways=True)
        return np.where(part[self.tail] == part[self.head], part[self.tail], -1)


def components(count: int, start: Ints, end: Ints, *, both_ways: bool = False) -> Ints:
    """A number for each of `count` nodes, which is the same for those that the links connect."""
    links = coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return np.asarray(connected_components(links, both_ways, "strong")[1], np.int64)


def _with_crossings(places_m: Floats, street: Ints) -> tuple[Floats, Ints]:
    """The vertices, with a further one wherever another line crosses or nearly touches."""
    start = np.flatnonzero(np.diff(street) == 0)
    segments = np.asarray(shapely.linestrings(np.stack([places_m[start], places_m[start + 1]], 1)))
    own, other = shapely.STRtree(segments).query(segments, "dwithin", _DRAWN_M)
    apart = street[start[own]] != street[start[other]]
    own, other = own[apart], other[apart]
    met_m = shapely.get_coordinates(shapely.shortest_line(segments[own], segments[other]))[::2]
    along_m = np.linalg.norm(met_m - places_m[start[own]], axis=1)
    after = np.r_[np.arange(len(street)), start[own]]
    order = np.lexsort((np.r_[np.full(len(street), -1.0), along_m], after))
    return np.r_[places_m, met_m][order], street[after[order]]
