"""Logs to findings, with values worked out by hand."""

import numpy as np
import pytest

import pipelines
from drivetest import InputError

TIMES = [f"2026-03-01T10:00:0{second}Z" for second in range(10)]
NONE = '[service]\nsystem = "none"\nfrequency_mhz = 98.9\n'


def mast(name="A", latitude=50.1, longitude=8.0, more=""):
    return (
        f'\n[[transmitter]]\nname = "{name}"\nlatitude = {latitude}\nlongitude = {longitude}\n'
        f"height_m = 100\nerp_kw = 1\n{more}\n"
    )


def warned(result, *words):
    return any(all(word in text for word in words) for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("column", "level", "antenna", "expected"),
    [
        ("level_dbm", -70, "factor_db = 22\ncable_loss_db = 1.5", -70 + 106.99 + 23.5),
        ("level_dbm", -70, "factor_db = 22\nimpedance_ohm = 75", -70 + 108.75 + 22),
        ("level_dbuv", 40, "gain_dbi = 5", 40 + 53.945 - 5 - 29.774),
        ("level_dbuv", 40, "gain_dbd = 5\nimpedance_ohm = 75", 40 + 53.945 - 7.15 - 31.535),
        ("level_dbuv", 40, "factor_db = 20\nswitch_loss_db = 2\namplifier_gain_db = 15", 47),
        ("level_dbuv", 40, 'factor_file = "k.csv"\ncable_file = "c.csv"', 40 + 21.96 + 1.49),
        ("field_dbuvm", 55, "factor_db = 22\ncable_loss_db = 1.5", 55),
    ],
)
def test_calibration(campaign, write, column, level, antenna, expected):
    write("k.csv", "Frequency (MHz),Factor (dB/m)\n400,20\n600,24\n")
    write("c.csv", "frequency_ghz;loss_db\n0,6;2\n0,4;1\n")
    result = pipelines.run(campaign({column: [level]}, f"[antenna]\n{antenna}"))
    assert result.points.field_dbuvm[0] == pytest.approx(expected, abs=0.01)


def test_a_level_without_a_factor_is_refused(campaign):
    with pytest.raises(InputError, match=r"log\.csv.*factor_db"):
        pipelines.run(campaign({"level_dbm": [-70]}))


def test_correction_margins_and_share(campaign):
    log = {"field_dbuvm": [50, 50, 45, 48, None], "sigma_sp_db": [5, 2, 1, None, 3]}
    result = pipelines.run(campaign(log))
    points = result.points
    assert list(points.channel_type[:3]) == ["rayleigh", "rice", "gaussian"]
    assert list(points.corrected_dbuvm[:4]) == pytest.approx([46.6, 51.7, 48.4, 48])
    margins = [-0.7, 4.4, 1.1, 0.7]
    assert list(points.margin_portable_outdoor_db[:4]) == pytest.approx(margins, abs=0.05)
    assert list(points["flags"]) == ["", "", "", "no_sigma_sp", "no_level"]
    shares = {key: own["samples_pct"] for key, own in result.summary["coverage"].items()}
    assert shares == {"portable_outdoor": 75, "portable_indoor": 0, "mobile": 25}


def test_sigma_sp_from_a_stored_trace(campaign):
    ripple = " ".join(["-90", "-82"] * 127)
    path = campaign({"field_dbuvm": [60], "trace": [ripple]}, "trace_span_mhz = 7.6")
    assert pipelines.run(path).points.sigma_sp_db[0] == pytest.approx(4 * (254 / 253) ** 0.5)


@pytest.mark.parametrize("late", ["", ".4"])
def test_the_higher_corrected_plane_wins(campaign, late):
    stamps = [TIMES[0], TIMES[0].replace("Z", f"{late}Z"), TIMES[1], TIMES[1], TIMES[3]]
    log = {
        "time": stamps,
        "polarisation": list("HVVHV"),
        "field_dbuvm": [52, 50, 40, 60, 45],
        "sigma_sp_db": [5, 2, 3, 3, 3],
    }
    points = pipelines.run(campaign(log, polarisation="mixed")).points
    assert list(points.polarisation) == ["V", "H", "V"]
    assert list(points.corrected_dbuvm) == pytest.approx([51.7, 60, 45])
    assert list(points.field_h_dbuvm[:2]) == [52, 60]
    assert list(points["flags"]) == ["", "", "one_plane"]


def test_each_plane_has_its_own_calibration(campaign):
    log = {"polarisation": ["H", "V"], "level_dbuv": [40, 39]}
    chains = "[antenna]\nfactor_db = 20\n[antenna.vertical]\nswitch_loss_db = 3"
    points = pipelines.run(campaign(log, chains, polarisation="mixed")).points
    assert points[["field_h_dbuvm", "field_v_dbuvm", "field_dbuvm"]].values.tolist() == [
        [60, 62, 62]
    ]


def test_a_red_light_moves_the_samples_but_not_the_area(campaign):
    log = {"latitude": [50.0] * 97 + [50.01, 50.02, 50.03], "field_dbuvm": [60] * 97 + [30] * 3}
    shares = pipelines.run(campaign(log)).summary["coverage"]["portable_outdoor"]
    assert (shares["samples_pct"], shares["area_pct"]) == (97, 25)


def test_a_reading_without_position_counts_as_a_sample_only(campaign):
    log = {"latitude": [50, 0, None], "longitude": [8, 0, None], "field_dbuvm": [60, 30, 30]}
    result = pipelines.run(campaign(log, mast()))
    shares = result.summary["coverage"]["portable_outdoor"]
    assert (shares["samples_pct"], shares["area_pct"]) == pytest.approx((100 / 3, 100))
    assert result.points.latitude[1:].isna().all()
    assert result.summary["comparison"]["n"] == 1


def test_the_noise_floor_flatters_neither_coverage_nor_bias(campaign):
    more = "[antenna]\nnoise_floor_dbuvm = 50" + mast()
    result = pipelines.run(campaign({"field_dbuvm": [52, 54]}, more))
    assert result.summary["coverage"]["portable_outdoor"]["samples_pct"] == 50
    assert result.summary["comparison"]["n"] == 1
    assert warned(result, "too insensitive")


def test_many_logs_of_both_kinds_keep_their_order(campaign, write):
    write("roof.csv", "latitude,longitude,field_dbuvm,sigma_sp_db\n50,8,48,3\n50,8,48,\n")
    result = pipelines.run(
        campaign({"field_dbuvm": [61]}, '[[log]]\nfile="roof.csv"\nkind="fixed"')
    )
    assert list(result.points.log) == ["log.csv", "roof.csv", "roof.csv"]
    # GE06's fixed threshold is C/N + 33: Rayleigh 16.4 when corrected, else Rice 14.1.
    margins = list(result.points.margin_fixed_db)
    assert margins == pytest.approx([np.nan, -1.4, 0.9], abs=0.1, nan_ok=True)
    assert "portable_indoor_from_fixed" in result.summary["coverage"]


def test_an_interferers_reading_is_no_coverage(campaign):
    log = {"field_dbuvm": [30, 90], "signal": ["wanted", "unwanted"]}
    result = pipelines.run(campaign(log, 'kind = "fixed"' + mast()))
    assert result.summary["coverage"]["fixed"]["samples_pct"] == 0
    assert len(result.points) == 2


def test_no_system_gives_the_comparison_without_coverage(campaign, tmp_path):
    more = mast() + '[prediction]\nmodel = "free-space"'
    result = pipelines.run(campaign({"field_dbuvm": [80]}, more, NONE), tmp_path / "out")
    assert result.summary["coverage"] == {}
    # 0.1° of latitude is 11.12 km here.
    assert result.points.predicted_dbuvm[0] == pytest.approx(
        106.9 - 20 * np.log10(11.123), abs=0.01
    )


@pytest.mark.parametrize(
    ("level", "transmitter", "words"),
    [
        (20, mast(), ["bias", "Usual causes"]),
        (100, mast(), ["free space", "Usual causes"]),
        (60, mast(latitude=8, longitude=50.1), ["implausibly far", "swapped, it would be 11 km"]),
        (60, mast(longitude=-8), ["implausibly far", "sign of its longitude"]),
        (
            60,
            mast() + mast("B", 50.05, more='role = "unwanted"'),
            ["Flagged “Raised by interference”"],
        ),
        (60, mast() + mast("B", 49.9), ["guard interval"]),
    ],
)
def test_implausible_results_draw_a_warning(campaign, tmp_path, level, transmitter, words):
    path = campaign({"field_dbuvm": [level]}, transmitter)
    assert warned(pipelines.run(path, tmp_path / "out"), *words)


def test_a_late_transmitter_harms_only_the_prediction_with_interference(campaign):
    def shares(delay_us):
        network = mast() + mast("B", 49.9, more=f"delay_us = {delay_us}")
        network += "[prediction]\nmodel_error_db = 0"
        path = campaign({"field_dbuvm": [60]}, network, fft="8k", guard_interval="1/4")
        own = pipelines.run(path).summary["coverage"]["portable_outdoor"]
        return own["predicted_pct"], own["predicted_with_interference_pct"]

    (quiet, same), (still_quiet, harmed) = shares(200), shares(400)
    assert quiet == same == still_quiet > 95
    # Either of two equal signals must be 16.4 dB above the other: 2 Φ(−16.4 / 7.78) = 3.5 %.
    assert harmed == pytest.approx(3.5, abs=1.8)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[antena]", "Did you mean 'antenna'"),
        ("[antenna]\ncable_loss_db = -1", r"antenna\.cable_loss_db"),
        ("[antenna]\nfactor_db = 1\ngain_dbi = 2", "Keep one"),
        ('[[obligation]]\nreception = "fixed"\nmin_area_pct = 90', r"§3\.2\.4"),
        (mast(latitude=95), r"transmitter\[1\]\.latitude"),
        (mast(more="sea_pct = 30"), "'A'.*p1546_tables"),
        ("kind = drive", "line 10"),
    ],
)
def test_a_bad_campaign_names_the_key(campaign, tmp_path, more, message):
    with pytest.raises(InputError, match=rf"campaign\.toml.*{message}"):
        pipelines.run(campaign({"field_dbuvm": [60]}, more), tmp_path / "out")
    assert not (tmp_path / "out").exists()
