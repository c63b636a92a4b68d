"""Make the simulated logs of the Hilltown campaign: python sample_data/make.py"""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pynmea2

from drivetest.geodesy import Plane
from drivetest.sm1875 import sigma_sp_db
from drivetest.units import to_db, to_linear
from instruments.bench.channel import channel_gain, draw_taps, power_response
from instruments.bench.route import street_route
from instruments.bench.shadowing import ShadowField
from pipelines.calibrate import calibration
from pipelines.campaign.load import load_campaign
from pipelines.fields import FieldModel, Reach

FOLDER = Path(__file__).parent / "hilltown"
MARK = "# SIMULATED: nothing here was measured.\n"
BIAS_DB = -2.0
MORNING = 600


def main() -> None:
    generator = np.random.default_rng(1875)
    campaign = load_campaign(FOLDER, [])
    route, plane = street_route(generator), Plane(50, 8)
    second = np.arange(int(route.duration_s))
    east, north = route.at(second + 0.25)
    latitude, longitude = plane.degrees(east, north)
    model = FieldModel(campaign, [])
    power = sum(
        to_linear(
            model.field_dbuvm(Reach.of(t, latitude, longitude, 1.5))
            + ShadowField(generator, 5.5, 120).at_db(east, north)
        )
        for t in campaign.transmitter
    )
    taps = draw_taps(generator, 7 + ShadowField(generator, 7, 400).at_db(east, north))
    offset = calibration(campaign.antenna, "level_dbm", 498, FOLDER, []).offset_db
    level = to_db(power * channel_gain(taps, 7.61)) + BIAS_DB - offset
    response = power_response(taps, np.linspace(-3.8, 3.8, 253), 30)
    noise = generator.gamma(24, 1 / 24, response.shape)
    traces = to_db(power[:, None] * response * noise) + BIAS_DB - offset - 23.8
    start = pd.Timestamp("2026-03-10T09:00:00Z")
    time = start + pd.to_timedelta(second + 0.25, "s")
    table = pd.DataFrame(
        {
            "time": time.strftime("%Y-%m-%dT%H:%M:%S.250Z"),
            "latitude": latitude.round(6),
            "longitude": longitude.round(6),
            "level_dbm": level.round(2),
            "sigma_sp_db": sigma_sp_db(traces, span_mhz=7.6, flat_mhz=7.6).round(2),
        }
    )
    (FOLDER / "afternoon.csv").write_text(MARK + table[MORNING:].to_csv(index=False))
    morning = table[:MORNING][["time", "level_dbm"]].assign(
        trace=[" ".join(f"{v:.1f}" for v in t) for t in traces[:MORNING]]
    )
    text = MARK + morning.to_csv(index=False)
    (FOLDER / "morning.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    lines = [MARK]
    for s, (lat, lon) in enumerate(
        zip(*plane.degrees(*route.at(second[: MORNING + 1])), strict=True)
    ):
        t = start + pd.Timedelta(seconds=s)
        place = [
            f"{int(lat):02}{lat % 1 * 60:07.4f}",
            "N",
            f"{int(lon):03}{lon % 1 * 60:07.4f}",
            "E",
        ]
        void = 300 <= s < 312
        fields = [f"{t:%H%M%S}.00", "V" if void else "A", *([""] * 4 if void else place)]
        lines.append(f"{pynmea2.RMC('GP', 'RMC', [*fields, '', '', f'{t:%d%m%y}', '', ''])}\n")
    (FOLDER / "morning.nmea").write_text("".join(lines))


if __name__ == "__main__":
    main()
