"""Which street each reading was taken on, and how much road it stands for. The rules are ours.

A reading stands only for its own street, and only as far as the next reading. A street beside it
may be narrower and weaker, so nothing is taken from one street to another.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial import KDTree

from drivetest.arrays import THREADS, Bools, Floats, Ints, floats, ranges

PIECE_M = 20.0  # the longest piece of road
GPS_M = 25.0  # a reading further than this from every street is on none
REACH_M = 100.0  # the furthest that a reading stands along its street
CARRIAGEWAYS_M = 40.0  # the widest gap between the two halves of one road
DOUBT_M = 10.0  # if another street fits within this, either may be the right one
_CROSSING_M = 40.0  # a street at right angles to the van fits as badly as one this far off
_ASIDE_M = 5.0  # and a yard or a private road so much worse than a street
_HEADING_M = 15.0  # the heading is taken from this far behind to this far ahead
_JUMP_M = 500.0  # a longer step is a gap in the log
_IN_LINE_M, _PARALLEL = 4.0, 0.9  # two lines this well aligned are one street; a cosine
_JUNCTION_M = 40.0  # a van that leaves a street within this has only passed its end
_LONE_M = 25.0  # the reach of a reading that has no neighbour
_CANDIDATES, _DONORS, _CHUNK = 10, 24, 100_000


@dataclass(frozen=True)
class Pieces:
    """Straight pieces of road on a local plane, none longer than PIECE_M."""

    middle_m: Floats  # rows of east and north
    along: Floats  # rows of a unit vector, the way that one-way traffic runs
    length_m: Floats
    line: Ints  # the line that it was cut from
    street: Ints  # the same number for all the pieces of one street
    one_way: Bools
    minor: Bools  # no street for everyone, such as a yard

    @classmethod
    def cut(
        cls, places_m: Floats, line: Ints, street: Ints, one_way: Ints, minor: Bools
    ) -> "Pieces":
        """From the vertices `places_m`, each of a `line`. The other arrays are by line."""
        step_m = np.diff(places_m, axis=0)
        length_m = np.hypot(*step_m.T)
        counts = np.ceil(length_m / PIECE_M).astype(np.int64) * (line[1:] == line[:-1])
        edge, number = ranges(counts)
        part = (number + 0.5) / counts[edge]
        line = line[edge]
        sign = np.where(one_way[line] < 0, -1, 1)
        return cls(
            middle_m=places_m[edge] + step_m[edge] * part[:, None],
            along=step_m[edge] * (sign / length_m[edge])[:, None],
            length_m=length_m[edge] / counts[edge],
            line=line,
            street=street[line],
            one_way=one_way[line] != 0,
            minor=minor[line],
        )

    def __len__(self) -> int:
        return len(self.line)

    def only(self, rows: Bools | Ints) -> "Pieces":
        """These pieces."""
        return Pieces(*(getattr(self, column.name)[rows] for column in fields(self)))


@dataclass(frozen=True)
class Matching:
    """The readings on the pieces of road."""

    piece: Ints  # of each reading; −1 if it is on no street
    unsure: Bools  # of each reading: whether another street fits it nearly as well
    donor: Ints  # of each piece: the piece whose readings stand for it; −1 if it was not driven

    def mean(self, values: Floats | Bools) -> Floats:
        """For each piece, the mean of the readings that stand for it; NaN if it has none."""
        on, size = self.piece >= 0, len(self.donor)
        total = np.bincount(self.piece[on], floats(values)[on], size)
        counts = np.bincount(self.piece[on], minlength=size)
        return floats(np.append(total / counts.clip(min=1), np.nan)[self.donor])


def match(
    east_m: Floats, north_m: Floats, log: Ints, pieces: Pieces, reach_m: float = REACH_M
) -> Matching:
    """Put each reading on the street that fits its position and the van's heading best.

    Parameters
    ----------
    east_m, north_m : ndarray
        The readings' positions in m, in the order in which they were taken.
    log : ndarray
        The number of each reading's log.
    pieces : Pieces
        Every road that the van may have been on, also those that are not judged.
    reach_m : float, optional
        The furthest that a reading stands along its street, in m.

    Returns
    -------
    Matching
        Each reading's piece, and for each piece the one whose readings stand for it.
    """
    moved = np.r_[True, (np.diff(east_m) != 0) | (np.diff(north_m) != 0) | (np.diff(log) != 0)]
    places_m, of_reading = np.column_stack([east_m[moved], north_m[moved]]), moved.cumsum() - 1
    step_m = np.hypot(*np.diff(places_m, axis=0).T)
    step_m[(np.diff(log[moved]) != 0) | (step_m > max(_JUMP_M, 2 * reach_m))] = np.nan
    piece, unsure = np.full(len(places_m), -1), np.zeros(len(places_m), bool)
    if len(pieces):
        heading, tree = _headings(places_m, step_m), KDTree(pieces.middle_m, balanced_tree=False)
        for start in range(0, len(places_m), _CHUNK):
            rows = slice(start, start + _CHUNK)
            piece[rows], unsure[rows] = _best(places_m[rows], heading[rows], pieces, tree)
        strays, streets = _strays(places_m, piece, unsure, pieces)
        better, far = _best(places_m[strays], heading[strays], pieces, tree, streets)
        # Only a reading that was in doubt is moved far: a street may really be that short.
        moves = (better >= 0) & (unsure[strays] | ~far)
        piece[strays[moves]] = better[moves]
    # The shorter step, so that the edge of a hole in the log does not reach into the hole.
    spacing_m = np.fmin(np.r_[step_m, np.nan], np.r_[np.nan, step_m])
    own_m = np.where(np.isnan(spacing_m), _LONE_M, 0.6 * spacing_m + PIECE_M).clip(max=reach_m)
    lends_m, on = np.zeros(len(pieces)), piece >= 0
    np.maximum.at(lends_m, piece[on], own_m[on])
    return Matching(piece[of_reading], unsure[of_reading], _donors(pieces, lends_m))


def _headings(places_m: Floats, step_m: Floats) -> Floats:
    """A unit vector for each place, or zeros. A van that stands keeps its heading."""
    rows, run = np.arange(len(places_m)), np.r_[0, np.isnan(step_m).cumsum()]
    way_m = np.r_[0, np.nan_to_num(step_m).cumsum()]
    first, last = np.searchsorted(run, run), np.searchsorted(run, run, "right") - 1
    behind = (np.searchsorted(way_m, way_m - _HEADING_M, "right") - 1).clip(first, last)
    ahead = np.searchsorted(way_m, way_m + _HEADING_M).clip(first, last)
    chord_m = places_m[ahead] - places_m[behind]
    length_m = np.hypot(*chord_m.T)
    known = length_m >= np.maximum(_HEADING_M, 0.6 * (way_m[ahead] - way_m[behind]))
    latest = np.maximum.accumulate(np.where(known, rows, -1))
    heading = chord_m[latest] / length_m[latest, None].clip(min=_HEADING_M)
    return floats(heading * (latest >= first)[:, None])


def _cross(one: Floats, other: Floats) -> Floats:
    return floats(one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0])


def _dot(one: Floats, other: Floats) -> Floats:
    return floats(one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1])


def _best(
    places_m: Floats, heading: Floats, pieces: Pieces, tree: KDTree, streets: Ints | None = None
) -> tuple[Ints, Bools]:
    """Each place's piece, and whether a street beside that one fits nearly as well.

    `streets` has a row for each place, with the only streets that it may lie on. Then the
    second answer is whether it lies more than DOUBT_M from its piece.
    """
    bound_m = GPS_M + PIECE_M / 2
    found = tree.query(places_m, _CANDIDATES, distance_upper_bound=bound_m, workers=THREADS)
    exists = np.isfinite(found[0])
    width = max(1, int(exists.any(axis=0).sum()))
    exists = exists[:, :width]
    near = np.where(exists, np.asarray(found[1])[:, :width], 0)
    offset_m, along = places_m[:, None] - pieces.middle_m[near], pieces.along[near]
    beyond_m = (np.abs(_dot(offset_m, along)) - pieces.length_m[near] / 2).clip(min=0)
    away_m = np.hypot(_cross(offset_m, along), beyond_m)
    # A van may drive against a one-way line, since maps are often wrong in that.
    against = pieces.one_way[near] & (_dot(heading[:, None], along) < -0.5)
    misfit_m = away_m + _CROSSING_M * _cross(heading[:, None], along) ** 2
    misfit_m += _ASIDE_M * pieces.minor[near] + DOUBT_M * against
    misfit_m[~exists | (away_m > GPS_M)] = np.inf
    if streets is not None:
        allowed = (pieces.street[near][..., None] == streets[:, None]).any(axis=2)
        misfit_m = np.where(exists & allowed & (away_m <= GPS_M), away_m, np.inf)
    rows, choice = np.arange(len(near)), misfit_m.argmin(axis=1)
    best, least_m = near[rows, choice], misfit_m[rows, choice]
    found_piece, far = (
        np.where(least_m < GPS_M + _ASIDE_M, best, -1),
        away_m[rows, choice] > DOUBT_M,
    )
    if streets is not None:
        return found_piece, far
    rival = (misfit_m < least_m[:, None] + DOUBT_M) & ~pieces.minor[near]
    # At a junction both streets are right, unless the reading lies on neither.
    rival &= far[:, None] | (np.abs(_dot(along, pieces.along[best, None])) > _PARALLEL)
    rival &= ~_one_road(pieces, best[:, None], near)
    return found_piece, rival.any(axis=1)


def _one_road(pieces: Pieces, one: Ints, other: Ints) -> Bools:
    """Whether two nearby pieces are of one street, or continue each other."""
    along = pieces.along[one]
    aside_m = np.abs(_cross(pieces.middle_m[other] - pieces.middle_m[one], along))
    in_line = (np.abs(_dot(along, pieces.along[other])) > _PARALLEL) & (aside_m < _IN_LINE_M)
    same: Bools = (pieces.street[one] == pieces.street[other]) | in_line
    return same


def _strays(places_m: Floats, piece: Ints, unsure: Bools, pieces: Pieces) -> tuple[Ints, Ints]:
    """The places that only GPS put on their street, and for each the street before and after.

    A van does not hop to the next street and back, nor enter a street by a few metres.
    """
    on = np.flatnonzero(piece >= 0)
    street, places_m = pieces.street[piece[on]], places_m[on]
    starts = np.flatnonzero(np.diff(street, prepend=-1))
    counts = np.diff(np.r_[starts, len(on)])
    stretch = np.repeat(np.arange(len(starts)), counts)
    before, after = (starts - 1).clip(min=0), (starts + counts).clip(max=len(on) - 1)
    furthest_m = np.hypot(*(places_m[after] - places_m[before]).T)
    np.maximum.at(furthest_m, stretch, np.hypot(*(places_m - places_m[before][stretch]).T))
    hops = (street[before] == street[after]) & (furthest_m < REACH_M)
    hops &= np.bincount(stretch, ~unsure[on]) <= 1
    # Where the readings hop to and fro, the street that has most of them is the right one.
    hops &= counts < np.r_[0, counts[:-1]] + np.r_[counts[1:], 0]
    stray = (hops | (furthest_m < _JUNCTION_M))[stretch]
    rows = np.arange(len(on))
    last = np.maximum.accumulate(np.where(stray, 0, rows))
    coming = np.minimum.accumulate(np.where(stray, len(on) - 1, rows)[::-1])[::-1]
    return on[stray], np.column_stack([street[last], street[coming]])[stray]


def _donors(pieces: Pieces, lends_m: Floats) -> Ints:
    """The nearest piece with readings that reaches each piece: on its street, or across from it."""
    donor, measured = np.full(len(pieces), -1), np.flatnonzero(lends_m)
    if not len(measured):
        return donor
    donor[measured] = measured
    tree = KDTree(pieces.middle_m[measured], balanced_tree=False)
    bound_m = lends_m.max() + CARRIAGEWAYS_M
    close = np.isfinite(tree.query(pieces.middle_m, distance_upper_bound=bound_m)[0])
    wanting = np.flatnonzero(close & (donor < 0))
    for rows in np.array_split(wanting, 1 + len(wanting) // _CHUNK):
        found = tree.query(pieces.middle_m[rows], _DONORS, distance_upper_bound=bound_m)
        away_m, near, own = floats(found[0]), np.append(measured, 0)[found[1]], rows[:, None]
        offset_m, along = pieces.middle_m[own] - pieces.middle_m[near], pieces.along[near]
        same = pieces.street[own] == pieces.street[near]
        fits = _one_road(pieces, near, own) & (away_m <= lends_m[near])
        # Another name takes over only between readings, and not past the corner where the van left.
        ahead = _dot(offset_m, pieces.along[own]) > 0
        fits &= same | ((fits & ahead).any(axis=1) & (fits & ~ahead).any(axis=1))[:, None]
        twin = pieces.one_way[own] & pieces.one_way[near] & np.isfinite(away_m)
        twin &= same & (_dot(along, pieces.along[own]) < -_PARALLEL)
        twin &= np.abs(_cross(offset_m, along)) <= CARRIAGEWAYS_M
        fits |= twin & (np.abs(_dot(offset_m, along)) <= lends_m[near])
        donor[rows] = np.where(
            fits.any(axis=1), near[np.arange(len(rows)), fits.argmax(axis=1)], -1
        )
    return donor
