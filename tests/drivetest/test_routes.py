"""Routes on planted networks, against closed forms and the optimum of an integer program."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from drivetest.routes.network import Network
from drivetest.routes.postman import route_through


def network_of(*lines, one_way=None, **keys):
    shapes = np.array([shapely.LineString(line) for line in lines])
    return Network.of(shapes, np.array(one_way or [0] * len(lines)), **keys)


def random_town(seed, side, one_way_share):
    """The largest part of a crooked grid that lacks a fifth of its streets."""
    generator = np.random.default_rng(seed)
    places_m = 100.0 * np.mgrid[:side, :side].T + generator.uniform(-20, 20, (side, side, 2))
    ends = [(places_m[1:], places_m[:-1]), (places_m[:, 1:], places_m[:, :-1])]
    lines_m = np.concatenate([np.stack(pair, 2).reshape(-1, 2, 2) for pair in ends])
    lines_m = lines_m[generator.random(len(lines_m)) < 0.8]
    chances = [1 - one_way_share, one_way_share / 2, one_way_share / 2]
    one_way = generator.choice([0, 1, -1], len(lines_m), p=chances)
    network = Network.of(shapely.linestrings(lines_m), one_way)
    part = network.parts()
    return network.take(part == np.bincount(part[part >= 0]).argmax())


def test_lines_are_cut_at_shared_vertices_and_a_bridge_is_no_junction():
    lines = [(0, 0), (100, 0), (100, 0), (300, 0)], [(100, 0), (100, 50)], [(200, -9), (200, 9)]
    network = network_of(*lines)
    assert list(network.length_m) == [100, 200, 50, 18]
    assert len(set(network.parts())) == 2
    joined = network_of(*lines, [(250, 1), (250, 60)], join_crossings=True)
    assert len(set(joined.parts())) == 1 and joined.length_m.sum() == pytest.approx(427)


def test_a_one_way_street_without_a_way_back_is_in_no_part():
    network = network_of([(0, 0), (100, 0)], [(200, 0), (100, 0)], one_way=[0, -1])
    assert network.parts()[1] == -1
    assert network.lines_m[1].coords[0] == (100, 0)


def test_a_one_way_ring_is_driven_once_and_a_star_twice_but_for_its_two_longest_arms():
    ring = network_of([(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)], one_way=[-1])
    line = route_through(ring, np.ones(1, bool)).line_m()
    assert line.length == 400 and line.coords[1] == (0, 100)
    star = network_of([(0, 0), (300, 0)], [(0, 0), (0, 200)], [(0, 0), (-100, 0)])
    assert 2 * 600 - 300 - 200 <= route_through(star, np.ones(3, bool)).length_m <= 2 * 600 - 300


@settings(max_examples=30)
@given(st.integers(0, 999), st.sampled_from([0, 0.2, 0.5]), st.sampled_from([0.03, 0.3, 1]))
def test_a_route_is_unbroken_lawful_and_passes_every_wanted_piece(seed, one_way_share, share):
    network = random_town(seed, 9, one_way_share)
    wanted = np.random.default_rng(seed).random(len(network)) < share
    wanted[0] = True
    route = route_through(network, wanted)
    tail, head = network.tail[route.piece], network.head[route.piece]
    start, end = np.where(route.backwards, [head, tail], [tail, head])
    assert (start[1:] == end[:-1]).all()
    assert network.two_way[route.piece[route.backwards]].all()
    assert set(np.flatnonzero(wanted)) <= set(route.piece)
    assert route.line_m().length == pytest.approx(route.length_m)


@pytest.mark.parametrize("one_way_share", [0, 0.3])
def test_a_route_is_within_5_per_cent_of_the_shortest_round_trip(one_way_share):
    network = random_town(1, 7, one_way_share)
    piece, start, end = network.arcs()
    arc, ones = np.arange(len(piece)), np.ones(len(piece))
    balance = coo_array((np.r_[ones, -ones], (np.r_[start, end], np.r_[arc, arc])))
    rules = [LinearConstraint(balance, 0, 0), LinearConstraint(coo_array((ones, (piece, arc))), 1)]
    shortest_m = milp(network.length_m[piece], integrality=ones, constraints=rules).fun
    assert route_through(network, np.ones(len(network), bool)).length_m <= 1.05 * shortest_m
