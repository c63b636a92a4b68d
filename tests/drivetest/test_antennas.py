import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivetest.antennas import MAX_LOSS_DB, Cut, Pattern, departure_deg, pattern_loss_db

ROUND = Cut(np.array([0.0, 90, 180, 270]), np.array([1, 0.5, 0, 0.1]))
BEAM = Cut(np.array([-90.0, -10, 0, 10]), np.array([0.01, 0.1, 1, 0.5]))


def test_the_field_is_interpolated_round_north_and_turned_clockwise():
    loss_db = pattern_loss_db(Pattern(ROUND, azimuth_deg=30), [30, 120, 210, 345, -15], 0)
    between_db = -20 * np.log10(0.55)
    assert loss_db == pytest.approx([0, 6.0206, MAX_LOSS_DB, between_db, between_db], abs=1e-4)


def test_the_two_cuts_add_in_db():
    assert pattern_loss_db(Pattern(ROUND, BEAM), 90, -10) == pytest.approx(26.0206, abs=1e-4)


def test_a_mechanical_tilt_dips_one_side_and_an_electrical_one_all():
    tipped = Pattern(vertical=BEAM, azimuth_deg=90, tilt_deg=5)
    assert pattern_loss_db(tipped, [90, 270, 0], [-5, 5, 0]) == pytest.approx(0, abs=1e-9)
    assert pattern_loss_db(tipped, 270, -5) == pytest.approx(20)
    phased = Pattern(vertical=BEAM, electrical_tilt_deg=5)
    assert pattern_loss_db(phased, [0, 90, 180], -5) == pytest.approx(0)


def test_a_ray_leaves_no_lower_than_the_horizon_that_it_passes():
    assert departure_deg(0.1, 110, 10) == pytest.approx(-45, abs=0.001)
    # The dip of the radio horizon is 0.0278° times the root of the height in metres.
    assert departure_deg([71.4, 200, 900], 300, 0) == pytest.approx(-0.0278 * 300**0.5, abs=0.001)


@given(st.floats(-360, 360), st.floats(-90, 90), st.floats(-360, 360), st.floats(-45, 45))
def test_turning_antenna_and_direction_together_changes_nothing(bearing, elevation, turn, tilt):
    turned = Pattern(ROUND, BEAM, azimuth_deg=turn, tilt_deg=tilt)
    loss_db = pattern_loss_db(Pattern(ROUND, BEAM, tilt_deg=tilt), bearing, elevation * 0.4)
    assert 0 <= loss_db <= MAX_LOSS_DB
    assert pattern_loss_db(turned, bearing + turn, elevation * 0.4) == pytest.approx(
        loss_db, abs=1e-6
    )
