"""A planted notch, from the log to the report, with a third of the drive at the floor."""

import numpy as np
import pytest

import pipelines
from drivetest.geodesy import Plane
from instruments.bench.shadowing import ShadowField
from pipelines.prediction.findings_summary import TransmitterFinding
from pipelines.report.sections.transmitters import transmitter_findings

LOG = '[[log]]\nfile = "log.csv"\nbelow_range = { LOW = 62 }\n'


def test_a_notch_towards_the_east_is_named(settings, write):
    generator = np.random.default_rng(1)
    km, deg = generator.uniform([1, 0], [12, 360], (900, 2)).T
    places_m = 1000 * km * np.sin(np.radians(deg)), 1000 * km * np.cos(np.radians(deg))
    field = 106.9 - 20 * np.log10(km) - 25 - 6 * (abs(deg - 90) < 25)
    field = generator.normal(field + ShadowField(generator, 3, 200).at_db(*places_m), 1)
    north, east = Plane(50, 8).degrees(*places_m)
    logged = np.where(field < 62, "LOW", field.round(1).astype(str))
    write("log.csv", {"latitude": north, "longitude": east, "field_dbuvm": logged})
    text = 'model = "free-space"\n[prediction.fit]\nmodels = []'
    fit = pipelines.run(settings(text, ("A", 50, 8, 1), more=LOG)).summary["fit"]
    assert fit["n"] > 890 > 700 > fit["ranking"][0]["n"]

    found = TransmitterFinding(**fit["transmitters"][0])
    assert found.span_km[1] < 10  # beyond 10 km, less than the floor is to be expected
    (sector,) = found.sectors
    assert (found.pattern, found.power) == ("differs", "under")
    assert (sector.from_deg, sector.to_deg) == pytest.approx((65, 115), abs=8)
    assert (sector.difference_db, found.power_db) == pytest.approx((-6, -25), abs=1.5)
    assert np.ptp(found.power_interval_db) / 2 == pytest.approx(1.96 * np.hypot(9, 1.22), abs=0.3)
    assert (
        "under its licensed pattern towards the east" in transmitter_findings([found])[2].texts[0]
    )
