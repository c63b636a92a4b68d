"""Short links through a network, whichever way its streets may be driven."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, min_weight_full_bipartite_matching, minimum_spanning_tree

from drivetest.arrays import Bools, Floats, Ints
from drivetest.routes.network import Network, components

_UNPAIRED = 1.5  # what staying alone costs, in lengths of the longest link of a junction


@dataclass(frozen=True)
class _Links:
    """The shortest ways between groups of junctions that are neighbours."""

    first: Ints  # the lower of the two groups
    second: Ints
    length_m: Floats
    middle: Ints  # the piece on which the way passes from one group's ground to the other's
    homeward: Ints  # of each junction, the piece towards its nearest group; −1 in a group

    @classmethod
    def between(cls, network: Network, group: Ints) -> "_Links":
        """`group` has a number for each junction, or −1 for one that is in none."""
        count = network.junctions
        piece = _shortest_of_each_pair(network.tail, network.head, network.length_m)
        tail, head, length_m = network.tail[piece], network.head[piece], network.length_m[piece]
        away_m, before, source = dijkstra(
            _matrix(length_m, tail, head, count),
            directed=False,
            indices=np.flatnonzero(group >= 0),
            return_predecessors=True,
            min_only=True,
        )
        homeward = np.full(count, -1)
        for here, there in ((tail, head), (head, tail)):
            homeward[here[before[here] == there]] = piece[before[here] == there]
        first, second = np.sort([group[source[tail]], group[source[head]]], axis=0)
        length_m = away_m[tail] + length_m + away_m[head]
        best = _shortest_of_each_pair(first, second, length_m)
        return cls(first[best], second[best], length_m[best], piece[best], homeward)

    def uses(self, network: Network, chosen: Bools) -> Ints:
        """How many of the chosen ways run along each piece."""
        pieces = [self.middle[chosen]]
        at = np.r_[network.tail[pieces[0]], network.head[pieces[0]]]
        while len(at := at[self.homeward[at] >= 0]):
            pieces.append(self.homeward[at])
            at = network.tail[pieces[-1]] + network.head[pieces[-1]] - at
        return np.bincount(np.concatenate(pieces), minlength=len(network))


def joined_up(network: Network, wanted: Bools) -> Bools:
    """The wanted pieces of a connected network, and a short tree of others that joins them."""
    tail, head = network.tail[wanted], network.head[wanted]
    touched = np.isin(np.arange(network.junctions), np.r_[tail, head])
    group = np.where(touched, components(network.junctions, tail, head), -1)
    links = _Links.between(network, group)
    if not len(links.middle):
        return wanted
    tree = minimum_spanning_tree(_matrix(links.length_m, links.first, links.second, len(group)))
    chosen = np.asarray(tree[links.first, links.second]).ravel() > 0
    return wanted | (links.uses(network, chosen) > 0)


def evening(network: Network, wanted: Bools) -> Bools:
    """Few pieces to add, so that an even number meets at each junction, as a round trip needs."""
    added = np.zeros(len(network), bool)
    while True:
        ends = np.r_[network.tail[wanted ^ added], network.head[wanted ^ added]]
        odd = np.bincount(ends, minlength=network.junctions) % 2 == 1
        if not odd.any():
            return added
        links = _Links.between(network, np.where(odd, np.cumsum(odd) - 1, -1))
        added ^= links.uses(network, _pairs(links, int(odd.sum()))) % 2 == 1


def _pairs(links: _Links, count: int) -> Bools:
    """Short links that share no end. They pair most of the `count` junctions, but maybe not all."""
    alone_m = np.zeros(count)
    for end in (links.first, links.second):
        np.maximum.at(alone_m, end, _UNPAIRED * links.length_m)
    own = np.arange(count)
    rows, columns = np.r_[links.first, links.second, own], np.r_[links.second, links.first, own]
    # The solver can circle for ever on fractions, so the costs are whole decimetres.
    costs = np.ceil(10 * np.r_[links.length_m, links.length_m, alone_m])
    partner = min_weight_full_bipartite_matching(_matrix(costs, rows, columns, count))[1]
    # An assignment is nearly a pairing: only its few longer cycles need a choice.
    assigned = (partner[links.first] == links.second) | (partner[links.second] == links.first)
    candidates = np.flatnonzero(assigned)
    free, chosen = np.ones(count, bool), np.zeros(len(assigned), bool)
    for link in candidates[np.argsort(links.length_m[candidates], kind="stable")]:
        ends = [links.first[link], links.second[link]]
        if free[ends].all():
            chosen[link], free[ends] = True, False
    return chosen


def _shortest_of_each_pair(one: Ints, other: Ints, length_m: Floats) -> Ints:
    """Of the links between each two different nodes, the row of the shortest."""
    low, high = np.minimum(one, other), np.maximum(one, other)
    order = np.lexsort((length_m, high, low))
    first = np.r_[True, (np.diff(low[order]) != 0) | (np.diff(high[order]) != 0)]
    rows: Ints = order[first & (low != high)[order]]
    return rows


def _matrix(values: Floats, rows: Ints, columns: Ints, count: int) -> "csr_array[np.float64]":
    return csr_array((values, (rows.astype(np.int32), columns.astype(np.int32))), (count, count))
