"""A short drive along every wanted street, which obeys one-way streets.

This is the rural postman's problem on a mixed graph. No quick method finds its very best answer.
Ours joins the wanted pieces up, makes every junction even, and lets a flow of least cost choose the
directions, after Win (1989).
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.optimize import linprog
from scipy.sparse import coo_array

from drivetest.arrays import Bools, Floats, Ints, floats
from drivetest.routes.links import evening, joined_up
from drivetest.routes.network import Network


@dataclass(frozen=True)
class Route:
    """The pieces of a network in driving order."""

    network: Network
    piece: Ints
    backwards: Bools

    @property
    def length_m(self) -> float:
        """The whole distance, with every piece as often as it is driven."""
        return float(self.network.length_m[self.piece].sum())

    def line_m(self) -> shapely.LineString:
        """The track, with every vertex of its streets."""
        lines_m = self.network.lines_m[self.piece]
        lines_m = np.where(self.backwards, shapely.reverse(lines_m), lines_m)
        track_m = shapely.LineString(shapely.get_coordinates(lines_m))
        return shapely.remove_repeated_points(track_m)


def route_through(network: Network, wanted: Bools) -> Route:
    """A short drive along all the wanted pieces.

    Parameters
    ----------
    network
        Streets on which a car can drive from any junction to any other: one of `Network.parts`.
    wanted
        For each piece, whether it must be driven. At least one must be.

    Returns
    -------
    Route
        It starts and ends on a wanted piece, which need not be at the same place.
    """
    needed = joined_up(network, wanted)
    piece, _, _ = network.arcs()
    either_way = _flow(network, piece, needed.astype(float) + evening(network, needed))
    backwards = np.zeros(len(network))
    backwards[network.two_way] = either_way[len(network) :]
    forwards = either_way[: len(network)] >= backwards
    # With the directions settled, some of the pieces that were added for evenness can go again.
    chosen = np.r_[forwards, ~forwards[network.two_way]] & needed[piece]
    times = np.round(_flow(network, np.arange(len(piece)), floats(chosen))).astype(np.int64)
    arcs = _round_trip(network, np.repeat(np.arange(len(piece)), times))
    arcs = arcs[_without_return(piece[arcs], network.length_m, wanted)]
    return Route(network, piece[arcs], arcs >= len(network))


def _flow(network: Network, group: Ints, least: Floats) -> Floats:
    """How often to drive each arc, so that each `group` of arcs is driven `least` times."""
    piece, start, end = network.arcs()
    arc, ones = np.arange(len(piece)), np.ones(len(piece))
    leaving = coo_array(
        (np.r_[ones, -ones], (np.r_[start, end], np.r_[arc, arc])), (network.junctions, len(arc))
    )
    solved = linprog(  # type: ignore[call-overload]  # its stubs know no sparse arrays
        network.length_m[piece],
        A_ub=coo_array((-ones, (group, arc)), (len(least), len(arc))),
        b_ub=-least,
        A_eq=leaving,
        b_eq=np.zeros(network.junctions),
        method="highs-ds",
    )
    assert solved.x is not None, solved.message
    return floats(solved.x)


def _round_trip(network: Network, arcs: Ints) -> Ints:
    """The arcs in an order that can be driven (Hierholzer's), straight on wherever it can be."""
    piece, start, end = network.arcs()
    first, second, last_but_one, last = (
        shapely.get_coordinates(shapely.get_point(network.lines_m, index)) @ [1, 1j]
        for index in (0, 1, -2, -1)
    )
    back = piece[len(network) :]
    leaves = np.sign(np.r_[second - first, (last_but_one - last)[back]]).tolist()
    arrives = np.sign(np.r_[last - last_but_one, (first - second)[back]]).tolist()
    waiting: list[list[int]] = [[] for _ in range(network.junctions)]
    for arc in arcs[1:].tolist():
        waiting[start[arc]].append(arc)
    trail, trip = [int(arcs[0])], []
    while trail:
        ways, heading = waiting[end[trail[-1]]], arrives[trail[-1]]
        if ways:
            turns = [abs(leaves[way] - heading) for way in ways]
            trail.append(ways.pop(turns.index(min(turns))))
        else:
            trip.append(trail.pop())
    return np.array(trip[::-1])


def _without_return(piece: Ints, length_m: Floats, wanted: Bools) -> Ints:
    """The steps of a round trip, less its longest stretch that adds no wanted piece."""
    new = np.sort(np.unique(piece, return_index=True)[1])
    new = new[wanted[piece[new]]]
    following = np.r_[new[1:], new[0] + len(piece)]
    driven_m = np.cumsum(np.tile(length_m[piece], 2))
    idle = (driven_m[following - 1] - driven_m[new]).argmax()
    return np.arange(following[idle], new[idle] + len(piece) + 1) % len(piece)
