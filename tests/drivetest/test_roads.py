"""Readings on streets, against planted drives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivetest.statistics.roads import PIECE_M, Pieces, match
from tests.pipelines.streets.town import drive

MAIN = [(0, 0), (1000, 0)]


def pieces_of(lines, streets=None, one_way=0):
    line = np.repeat(np.arange(len(lines)), [len(item) for item in lines])
    street = np.array(streets or range(len(lines)))
    directions, minor = np.full(len(lines), one_way), np.zeros(len(lines), bool)
    return Pieces.cut(np.concatenate(lines).astype(float), line, street, directions, minor)


def matched(pieces, places_m):
    """The matching, and the driven length of each line."""
    matching = match(*places_m.T, np.zeros(len(places_m), int), pieces)
    return matching, np.bincount(pieces.line, pieces.length_m * (matching.donor >= 0))


@given(st.lists(st.tuples(st.integers(-500, 500), st.integers(-500, 500)), min_size=2, max_size=6))
def test_the_pieces_add_up_to_their_line(corners):
    pieces = pieces_of([corners])
    assert pieces.length_m.sum() == pytest.approx(np.hypot(*np.diff(corners, axis=0).T).sum())
    assert (pieces.length_m <= PIECE_M + 1e-9).all()


@pytest.mark.parametrize("step_m", [1, 10, 30, 80, 150])
def test_a_street_is_driven_at_any_spacing_and_the_streets_across_it_are_not(step_m):
    across = [[(east, -200), (east, 0), (east, 200)] for east in range(100, 1000, 100)]
    _, driven_m = matched(pieces_of([MAIN, *across]), drive([MAIN], step_m, min(4, step_m / 2)))
    assert driven_m[0] >= 960
    assert driven_m[1:].sum() == 0


@pytest.mark.parametrize("seed", range(5))
def test_gps_noise_does_not_drive_the_next_street(seed):
    pieces = pieces_of([MAIN, [(0, 25), (1000, 25)]])
    matching, driven_m = matched(pieces, drive([MAIN], noise_m=5, seed=seed))
    assert list(driven_m) == [1000, 0]
    assert (matching.piece >= 0).all()


def test_readings_between_two_close_streets_are_unsure():
    pieces = pieces_of([MAIN, [(0, 12), (1000, 12)]])
    assert matched(pieces, drive([[(0, 5), (1000, 5)]]))[0].unsure.all()
    assert not matched(pieces, drive([MAIN]))[0].unsure.any()


def test_one_pass_drives_both_carriageways_but_no_other_one_way_street():
    lines = [MAIN, [(1000, 30), (0, 30)]]
    assert list(matched(pieces_of(lines, [0, 0], 1), drive([MAIN]))[1]) == [1000, 1000]
    assert list(matched(pieces_of(lines, [0, 1], 1), drive([MAIN]))[1]) == [1000, 0]


def test_a_turn_and_a_wait_at_a_junction_drive_neither_other_arm():
    arms = [[(0, 0), end] for end in ((-300, 0), (0, 300), (300, 0), (0, -300))]
    waiting = np.random.default_rng(2).normal(0, 3, (20, 2))
    way = np.concatenate([drive([arms[0][::-1]]), waiting, drive([arms[1]])])
    assert list(matched(pieces_of(arms), way)[1]) == [300, 300, 0, 0]


def test_a_hole_in_the_log_is_not_driven():
    places_m = drive([[(0, 0), (300, 0)], [(700, 0), (1000, 0)]])
    assert 600 <= matched(pieces_of([MAIN]), places_m)[1][0] <= 600 + 2 * PIECE_M


def test_readings_far_from_every_street_are_on_none():
    matching, driven_m = matched(pieces_of([MAIN]), drive([[(0, 40), (1000, 40)]]))
    assert (matching.piece == -1).all()
    assert driven_m[0] == 0
