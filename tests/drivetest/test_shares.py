"""The interval of a covered share, against closed forms and planted towns."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri

from drivetest.statistics.cells import Cells
from drivetest.statistics.ground import Ground, Representation, fill
from drivetest.statistics.intervals import area_interval, enough_blocks
from drivetest.statistics.outlook import Outlook
from drivetest.statistics.sampling import Sampling
from drivetest.statistics.shares import share_of_area, share_of_driven, shares_of_cells
from drivetest.statistics.undriven import allowance
from instruments.bench.shadowing import ShadowField

# One reading in each cell of a town of 3 km by 3 km.
EAST, NORTH = (axis.ravel() for axis in np.mgrid[50:3000:100.0, 50:3000:100.0])
CELLS = Cells.around(EAST, NORTH, 100)
Z = ndtri(0.975)
CAUTION = 1.15  # as docs/explanation/method.md states


def of_cells(margin_db):
    return shares_of_cells(EAST, NORTH, [margin_db + np.zeros(len(EAST))], CELLS)[0]


def of_area(margin_db, east_m=3000, kept=slice(None), cell_m=100, reach_m=250, **keys):
    """The area reaches to `east_m`."""
    outline_m = shapely.box(0, 0, east_m, 3000)
    ground = fill(outline_m, 50, least=0, most=10**6)
    readings = (own[kept] for own in (EAST, NORTH, margin_db + np.zeros(len(EAST))))
    return share_of_area(
        Outlook(*readings), ground, outline_m, cell_m=cell_m, reach_m=reach_m, **keys
    )


def allowed(margin_db, places_m, east_m=6000, readings=(EAST, NORTH), reach_m=250):
    """The allowances below and above, at places in an area that reaches to `east_m`."""
    outline_m = shapely.box(0, 0, east_m, 3000)
    land = fill(outline_m, 50, least=0, most=10**6)
    east, north = np.r_[places_m, np.c_[land.east_m, land.north_m]].T
    found = allowance(
        Outlook(*readings, margin_db + np.zeros(len(readings[0]))),
        Cells.of_spots(*readings, 100),
        Ground(east, north, np.ones(len(east))),
        outline_m,
        reach_m=reach_m,
    )
    return found.below_db[: len(places_m)], found.above_db[: len(places_m)]


def streets(spacing_m, side_m=3000):
    """Readings every 25 m along a square grid."""
    along, across = (a.ravel() for a in np.mgrid[0:side_m:25.0, spacing_m / 2 : side_m : spacing_m])
    return np.r_[along, across], np.r_[across, along]


def test_independent_fading_gives_the_binomial_error():
    margin_db = np.random.default_rng(1).normal(0, 5.5, len(EAST))
    low, high = of_cells(margin_db).interval(0)
    assert (low + high) / 2 == pytest.approx(np.mean(margin_db >= 0), abs=0.001)
    assert (high - low) / 2 == pytest.approx(CAUTION * Z * (0.25 / 900) ** 0.5, rel=0.06)


def test_readings_that_all_agree_give_wilsons_interval():
    low = stats.binomtest(900, 900).proportion_ci(method="wilson").low
    assert of_cells(40).interval(1) == pytest.approx((low, 1), abs=2e-4)
    for failing_db in (-40, -np.inf, np.nan):
        assert of_cells(failing_db).interval(1) == pytest.approx((0, 1 - low), abs=2e-4)


def test_a_margin_of_zero_is_covered():
    assert of_cells(0).interval(0, sampled=False) == (1, 1)
    assert of_cells(-1e-6).interval(0, sampled=False) == (0, 0)


@pytest.mark.parametrize("uncertainty_db", [1, 3])
def test_one_calibration_error_shifts_all_readings(uncertainty_db):
    margin_db = 4 + 5.5 * ndtri((np.random.default_rng(1).permutation(900) + 0.5) / 900)
    ends = ndtr((4 + np.array([-Z, Z]) * uncertainty_db) / 5.5)
    share = of_cells(margin_db)
    assert share.interval(uncertainty_db, sampled=False) == pytest.approx(ends, abs=0.01)
    low, high = share.interval(uncertainty_db)
    assert ends[0] - 0.02 < low < ends[0] and ends[1] < high < ends[1] + 0.02


def test_a_town_driven_all_over_has_little_doubt_however_uneven():
    low, high = of_cells(np.where(EAST < 1500, 30, -10)).interval(1.22)
    assert 0.485 < low < 0.5 < high < 0.515


@pytest.mark.parametrize("spacing_m", [200, 500])
@pytest.mark.parametrize("correlation_m", [30, 300])
def test_the_variance_is_that_of_the_actual_errors(spacing_m, correlation_m):
    east, north = streets(spacing_m, 2000)
    cells, land = (
        Cells.of_spots(east, north, 100),
        fill(shapely.box(0, 0, 2000, 2000), 50, least=0, most=10**6),
    )
    land = Ground(land.east_m, land.north_m, land.weight / land.weight.sum())
    standing = Representation.of(land, cells, 1000)
    sampling = Sampling.of(east, north, cells, land, standing.cell)
    # Two normal values of correlation r both pass their median with chance 1/4 + asin(r) / 2π.
    places = np.r_[east, land.east_m] + 1j * np.r_[north, land.north_m]
    places = places.astype(np.complex64)
    net = np.r_[cells.parts() * standing.of_cell[cells.of_reading], -land.weight]
    exact = net @ np.arcsin(np.exp(-np.abs(places[:, None] - places) / correlation_m)) @ net
    generator = np.random.default_rng(1)
    found = [
        sampling.variance(1.0 * (ShadowField(generator, 1, correlation_m).at_db(east, north) > 0))
        for _ in range(16)
    ]
    # These streets run along the cells' edges, where the estimate is lowest.
    assert 1 / CAUTION - 0.02 < (np.mean(found) / (exact / (2 * np.pi))) ** 0.5 < 1.35


@pytest.mark.parametrize("edge_m", [1260, 1500, 1740])
def test_a_cliff_may_lie_anywhere_between_two_streets(edge_m):
    low, high = of_area(np.where(edge_m > EAST, 30, -30), kept=EAST % 500 == 250).interval(0)
    assert low < edge_m / 3000 < high < low + 0.3


def test_two_readings_show_next_to_nothing():
    for kept in ([0], [0, 1]):
        cells = Cells.around(EAST[kept], NORTH[kept], 100)
        (share,) = shares_of_cells(EAST[kept], NORTH[kept], [np.full(len(kept), 30.0)], cells)
        low, high = share.interval(1)
        assert low < 0.35 and high == 1


@pytest.mark.parametrize("keys", [{}, {"cell_m": 2000, "reach_m": 2000}])
def test_ground_beyond_a_level_drive_counts_against_either_verdict(keys):
    assert of_area(30, 3600, **keys).interval(0, sampled=False) == pytest.approx(
        (3000 / 3600, 1), abs=0.015
    )
    assert of_area(-30, 3600, **keys).interval(0, sampled=False) == pytest.approx(
        (0, 600 / 3600), abs=0.015
    )


def test_a_clear_trend_speaks_for_the_ground_beyond_but_only_its_own_way():
    rise_db = 12 * (EAST - 3000) / 1000
    for margin_db, ends in [
        (45 + rise_db, (1, 1)),
        (-45 - rise_db, (0, 0)),
        (10 - rise_db, (5 / 6, 1)),
        (-10 + rise_db, (0, 1 / 6)),
    ]:
        assert of_area(margin_db, 3600).interval(0, sampled=False) == pytest.approx(ends, abs=0.015)


def test_the_field_may_turn_by_20_db_per_km_from_its_trend():
    # The last readings are at 2950 m, and the first 50 m are free.
    places_m = [(1500, 1500), (2990, 1550), (3500, 1550), (3900, 1550), (4000, 1550)]
    below_db, above_db = allowed(12 * EAST / 1000, places_m)
    assert below_db == pytest.approx([0, 0, 8 * 0.5, 8 * 0.9, np.inf], abs=0.1)
    assert above_db == pytest.approx([0, *[np.inf] * 4])
    assert allowed(30 * EAST / 1000, places_m)[0][2] == 0
    # A rim of 200 m is no gap.
    rim = allowed(-5 * EAST / 1000, [(3150, 1550)], east_m=3150)
    assert np.ravel(rim) == pytest.approx([25 * 0.15, 15 * 0.15], abs=0.05)
    assert allowed(0, [(3150, 1550)], east_m=3300) == (np.inf, np.inf)


def test_a_trend_that_shadows_could_make_or_that_has_turned_is_no_evidence():
    noise_db = np.random.default_rng(1).normal(0, 5.5, len(EAST))
    for seed in range(6):
        level_db = ShadowField(np.random.default_rng(seed), 5.5, 500).at_db(EAST, NORTH)
        assert allowed(level_db, [(3500, 1550)]) == (np.inf, np.inf)
    assert allowed(20 * EAST / 1000 + noise_db, [(3500, 1550)])[0] < 2
    crest_db = -np.abs(EAST - 2100) * 20 / 1000
    assert allowed(crest_db, [(3500, 1550)])[0] == np.inf


def test_readings_at_the_noise_floor_count_as_weak_in_the_trend():
    falling_db = np.where(EAST > 2500, -np.inf, (2500 - EAST) * 20 / 1000)
    below_db, above_db = allowed(falling_db, [(3500, 1550)])
    assert below_db == np.inf and above_db < 5
    # They fail, so they are never stronger than the threshold, however strong the others are.
    outlook = Outlook(EAST, NORTH, np.where(EAST > 2500, -np.inf, 30))
    assert outlook.margin_at_db(np.array([[2850.0, 1550]]))[0] < 0
    assert allowed(-np.inf, [(3500, 1550)]) == (np.inf, np.inf)


def test_a_hole_is_a_gap_only_if_it_is_wider_than_the_streets_lie_apart():
    middle = [(1400, 1400)]
    kept = np.maximum(abs(EAST - 1400), abs(NORTH - 1400)) > 300
    assert allowed(30, middle, 3000, (EAST[kept], NORTH[kept])) == (np.inf, np.inf)
    assert allowed(30, middle, 3000, streets(700)) == (0, 0)
    assert allowed(30, [(1500, 1500)], 3000, streets(1500)) == (np.inf, np.inf)
    # With a wider reach it is none, but the field may turn from 500 m on.
    wide = allowed(30, [(1500, 1500)], 3000, streets(1500), reach_m=1000)
    assert np.ravel(wide) == pytest.approx([20 * 0.25] * 2, abs=0.25)


def test_one_missing_fixed_point_is_no_gap_but_a_missing_column_is():
    east, north = (axis.ravel() for axis in np.mgrid[250:3000:500.0, 250:3000:500.0])
    kept = (east != 1250) | (north != 1250)
    assert allowed(30, [(1250, 1250)], 3000, (east[kept], north[kept]), 500)[0] < 1
    assert allowed(30, [(3100, 1250)], 3500, (east, north), 500)[0] == np.inf


def test_nothing_is_known_of_an_area_far_from_the_drive():
    outline_m = shapely.box(10**5, 0, 2 * 10**5, 3000)
    ground = fill(outline_m, 1000, least=0, most=10**6)
    share = share_of_area(Outlook(EAST, NORTH, EAST), ground, outline_m, cell_m=100, reach_m=250)
    assert share.interval(1) == (0, 1)


def test_people_at_few_points_leave_more_doubt_than_the_same_people_spread_out():
    margin_db = ShadowField(np.random.default_rng(1), 5.5, 300).at_db(EAST, NORTH)
    points = (EAST % 500 == 250) & (NORTH % 500 == 250)
    people, cell = Ground(EAST, NORTH, np.ones(900)), np.where(points, np.arange(900), -1)
    exact, spread = (
        share_of_driven(EAST, NORTH, margin_db, CELLS, people, cell, spread_m=spread_m)
        for spread_m in (0, 250)
    )
    assert exact.interval(0, sampled=False) == pytest.approx([np.mean(margin_db[points] >= 0)] * 2)
    assert np.ptp(spread.interval(0)) > 1.2 * np.ptp(exact.interval(0))


@settings(max_examples=12)
@given(st.integers(0, 99), st.integers(1, 900), st.floats(-20, 20), st.floats(3000, 5000))
def test_the_interval_is_ordered_and_widens_with_the_uncertainty(seed, count, mean_db, east_m):
    generator = np.random.default_rng(seed)
    margin_db = np.where(generator.random(900) < 0.1, -np.inf, generator.normal(mean_db, 6, 900))
    share = of_area(margin_db, east_m, generator.permutation(900)[:count])
    (low, high), (wide_low, wide_high) = share.interval(0), share.interval(3)
    assert 0 <= wide_low <= low + 0.01 and low <= high and high - 0.01 <= wide_high <= 1


def test_five_blocks_with_weight_are_enough():
    cells = Cells.around(np.arange(6) * 500.0, np.zeros(6), 100)
    assert enough_blocks(cells, np.array([1.0, 1, 1, 1, 1, 0]))
    assert not enough_blocks(cells, np.array([1.0, 1, 1, 1, 0, 0]))
    assert not enough_blocks(cells, np.ones(6), 1000)


@pytest.mark.parametrize(("seen", "factor"), [(None, 1), (0, 1), (0.75, 0.5)])
def test_resampling_five_blocks_gives_students_interval(seen, factor):
    east, north = (axis.ravel() for axis in np.mgrid[5:2500:10.0, 5:500:10.0])
    shares = np.array([0.3, 0.42, 0.5, 0.56, 0.72])
    margin_db = shares[(east // 500).astype(int)] * 500 - north
    cells = Cells.around(east, north, 10)
    low, high = area_interval(cells, margin_db, uncertainty_db=0, seed=1, seen=seen)
    half = stats.t.ppf(0.975, 4) * stats.sem(shares) * factor
    assert (high - low) / 2 == pytest.approx(half, rel=0.05)


def test_the_turn_is_taken_from_the_low_end_and_added_to_the_high_end():
    # In a rim of 200 m, the four columns lie 75 to 225 m from the readings: 0.5 to 3.5 dB.
    assert of_area(2.2, 3200).interval(0, sampled=False) == pytest.approx((62 / 64, 1), abs=0.006)
    assert of_area(-2.2, 3200).interval(0, sampled=False) == pytest.approx((0, 2 / 64), abs=0.006)


def test_each_cell_weighs_the_same_however_many_readings_it_has():
    east, north = np.r_[EAST, EAST[:300] + 20], np.r_[NORTH, NORTH[:300]]
    cells = Cells.of_spots(east, north, 100)
    (share,) = shares_of_cells(east, north, [np.where(east < 1000, 9.0, -9)], cells)
    assert share.interval(0, sampled=False) == pytest.approx((1 / 3, 1 / 3))


@pytest.mark.parametrize("count", [3, 20])
def test_few_readings_that_agree_claim_no_more_than_wilson(count):
    east, north = EAST[:count], NORTH[:count]
    cells = Cells.around(east, north, 100)
    (share,) = shares_of_cells(east, north, [np.full(count, 30.0)], cells)
    wilson = count / (count + Z**2)
    assert share.interval(0)[0] <= wilson + 0.005
    assert count < 20 or share.interval(0)[0] == pytest.approx(wilson, abs=0.005)


def test_each_end_has_the_doubt_of_the_ground_that_it_counts():
    # The rising trend lets the low end count the ground beyond, which few cells must stand for.
    margin_db = 45 + 12 * EAST / 1000
    assert of_area(margin_db, 3900).interval(0)[0] < of_area(margin_db).interval(0)[0] - 0.005
    assert of_area(-margin_db, 3900).interval(0)[1] == pytest.approx(
        1 - of_area(margin_db, 3900).interval(0)[0]
    )


def test_a_large_cell_hides_no_patch():
    margin_db = np.where(EAST < 200, -30, 30)
    assert of_area(margin_db, cell_m=2000).interval(1) == of_area(margin_db).interval(1)


def test_a_gap_reaches_right_up_to_the_last_readings_and_no_further():
    kept = NORTH % 400 == 150  # streets that end at 2950 m
    places_m = [(2960, 350), (3000, 200), (2700, 350)]
    below_db, _ = allowed(30, places_m, readings=(EAST[kept], NORTH[kept]))
    assert list(np.isinf(below_db)) == [True, True, False]


def test_the_tip_of_a_corner_is_no_gap_but_a_tongue_of_land_is():
    def is_gap(outline_m, place_m):
        ground = Ground(*np.array([[place_m[0]], [place_m[1]], [1.0]]))
        found = allowance(Outlook(EAST, NORTH, 0 * EAST), CELLS, ground, outline_m, reach_m=250)
        return np.isinf(found.below_db[0])

    assert not is_gap(shapely.box(0, 0, 3180, 3180), (3050, 3050))
    town = shapely.box(0, 0, 3100, 3000)
    for south_m in (1330, 1500):  # the land goes on to one side only
        assert is_gap(town | shapely.box(0, south_m, 3400, south_m + 270), (3050, 1550))
    # A bay between two tongues is not in the area, and nothing on a narrow spit is known.
    bay = shapely.box(3100, 1510, 3400, 1590)
    assert not is_gap(shapely.box(0, 0, 3400, 3000) - bay, (3050, 1550))
    assert is_gap(town | bay, (3350, 1550))


def test_roads_far_apart_stand_for_the_ground_up_to_twice_the_reach():
    east, north = np.tile(np.arange(0, 3000, 25.0), 2), np.repeat([300.0, 2700], 120)
    below_db, _ = allowed(30, [(1500, 1500)], 3000, (east, north), reach_m=2000)
    assert below_db == pytest.approx(20 * 0.7, abs=0.3)


def test_one_road_shows_no_trend_across_it():
    east = np.arange(0, 6000, 25.0)
    below_db, above_db = allowed(
        east / 50, [(3000, 2100), (3000, 900)], readings=(east, 0 * east + 1500)
    )
    assert np.isinf([below_db, above_db]).all()


def test_a_gap_must_be_wider_between_fixed_points_than_beyond_them():
    east, north = (axis.ravel() for axis in np.mgrid[250:3000:500.0, 250:3000:500.0])
    assert allowed(30, [(3100, 1250)], 3400, (east, north), 500)[0] == np.inf
    # One point is obstructed, and its neighbours have moved 100 m away from it.
    away_m = np.hypot(east - 1250, north - 1250)
    east, north = (1250 + (own - 1250) * np.where(away_m == 500, 1.2, 1) for own in (east, north))
    kept = away_m > 0
    assert allowed(30, [(1250, 1250)], 3000, (east[kept], north[kept]), 500)[0] < 3


def test_a_small_drive_makes_no_trend_clear():
    kept = (EAST < 1000) & (NORTH < 1000)
    rising_db = 30 * EAST[kept] / 1000
    assert allowed(rising_db, [(1400, 500)], readings=(EAST[kept], NORTH[kept]))[0] == np.inf


def test_doubt_is_greatest_where_the_trend_meets_the_threshold():
    noise_db = np.random.default_rng(1).normal(0, 5.5, len(EAST))
    outlook = Outlook(EAST, NORTH, (2000 - EAST) / 100 + noise_db)
    margins_db = np.array([0, 5.5, 11])
    places_m = np.column_stack([2000 - 100 * margins_db, np.full(3, 1500)])
    chance = ndtr(margins_db / 5.5)
    assert outlook.doubt(places_m) == pytest.approx(4 * chance * (1 - chance), abs=0.1)


def test_the_noise_floor_does_not_turn_a_falling_trend_round():
    falling_db = np.where(EAST > 2500, -np.inf, (1000 - EAST) * 20 / 1000)
    assert allowed(falling_db, [(3500, 1550)])[1] < 5
