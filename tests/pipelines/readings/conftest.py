"""A simulated drive with a planted truth, for spoiling: a town of 2 km whose west is covered."""

import numpy as np
import pandas as pd
import pytest

import pipelines
from drivetest.geodesy import Plane
from pipelines.common.titles import check_title

PLANE = Plane(50.2, 8.3)
SETTINGS = """
[service]
frequency_mhz = 498
bandwidth_mhz = 8
modulation = "16-QAM"
code_rate = "2/3"
[antenna]
{antenna}
[[log]]
file = "log.csv"
{log}
[[obligation]]
reception = "portable_outdoor"
min_area_pct = {required}
{more}
"""


class Drive:
    """Up one street and down the next at 12.5 m/s. A reading is covered from about −79 dBm."""

    def __init__(self, write, seed=0, covered_m=1000, step_m=50):
        self.write, self.random = write, np.random.default_rng(seed)
        along_m = np.arange(step_m / 2, 2000, step_m)
        self.east_m = np.repeat(np.arange(50.0, 2000, 100), len(along_m))
        self.north_m = np.tile([*along_m, *along_m[::-1]], 10)
        self.weak = self.east_m > covered_m
        latitude, longitude = PLANE.degrees(self.east_m, self.north_m)
        seconds = np.arange(len(latitude)) * round(step_m / 12.5)
        self.log = pd.DataFrame(
            {
                "time": pd.Timestamp("2026-03-17 10:00Z") + pd.to_timedelta(seconds, "s"),
                "latitude": latitude.round(6),
                "longitude": longitude.round(6),
                "level_dbm": self.faded(np.where(self.weak, -97, -55)),
            }
        )

    def faded(self, level_dbm, sd_db=3):
        return (level_dbm + self.random.normal(0, sd_db, len(self.east_m))).round(1)

    def campaign(self, table=None, *, above="", log="", more="", required=70, antenna=""):
        table = self.log if table is None else table
        self.write("log.csv", above + table.to_csv(index=False))
        antenna = antenna or "factor_db = 20"
        text = SETTINGS.format(antenna=antenna, log=log, more=more, required=required)
        return self.write("campaign.toml", text)

    def run(self, table=None, **keys):
        return Outcome(pipelines.run(self.campaign(table, **keys)))


class Outcome:
    def __init__(self, result):
        self.summary, self.points = result.summary, result.points
        self.finding = self.summary["obligations"][0]
        self.verdict, self.share_pct = self.finding["verdict"], self.finding["measured_pct"]
        self.checks = [doubt["check"] for doubt in self.summary["doubts"]]
        self.warnings = " ".join(self.summary["warnings"])

    def flagged(self, flag):
        return self.points["flags"].str.contains(flag).to_numpy()

    def withheld_by(self, check):
        named = check in self.finding["withheld_by"]
        named = named and check_title(check) in self.finding["reason"]
        return self.verdict == "inconclusive" and named


@pytest.fixture
def drives(write):
    return lambda **keys: Drive(write, **keys)


@pytest.fixture
def drive(drives):
    return drives()
