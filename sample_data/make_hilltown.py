"""Make the Hilltown logs with the simulated van, in a few minutes.

The van records one raw log. It is written out as two kinds of file that other loggers make.
With `--streets`, only the town's invented streets are made, in a moment.
"""

import gzip
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import pipelines
from pipelines.acquire.simulate import drive_scene
from pipelines.campaign.load import load_campaign
from pipelines.readers.logs.raw_records import read_records
from pipelines.results.points import write_csv

FOLDER = Path(__file__).parent / "hilltown"
MARK = b"# SIMULATED: nothing here was measured.\n"
MORNING = 600  # readings
EXTRA = """
start = 2026-03-10T09:00:00Z
fault = [{ kind = "tunnel", at_s = 300, seconds = 12 }]
"""
ACROSS = [
    "Quarry Lane",
    "Orchard Road",
    "Mill Road",
    "High Street",
    "School Street",
    "Chapel Road",
    "Ridge Way",
]
DOWN = [
    f"{name} Avenue"
    for name in ["West", "Ash", "Birch", "Cedar", "Station", "Elm", "Hazel", "Maple", "East"]
]
MAIN = {"High Street": "primary", "Station Avenue": "secondary"}
PLACES = {
    "Hilltown": (200, 550, "town"),
    "Millbrook": (-950, -650, "suburb"),
    "Foxhill": (1000, -600, "suburb"),
    "Northgate": (1050, 950, "suburb"),
    "Castle Green": (-1000, 1000, "suburb"),
}


def streets() -> None:
    """The grid that the van drives, a few streets that it leaves out, a river and some names."""
    scene = drive_scene(load_campaign(FOLDER, []))
    route = np.column_stack([scene.route.east_m, scene.route.north_m])
    grid = route[: 2 * len(ACROSS) * len(DOWN) : 2].reshape(len(ACROSS), len(DOWN), 2).copy()
    grid[1::2] = grid[1::2, ::-1]
    features = []

    def add(kind: str, places_m: object, **tags: str) -> None:
        latitude, longitude = scene.plane.degrees(*np.transpose(places_m))
        corners = np.stack([longitude, latitude], axis=-1).round(6).tolist()
        geometry = {"type": kind, "coordinates": corners}
        features.append(
            {"type": "Feature", "properties": tags | {"simulated": True}, "geometry": geometry}
        )

    for name, line in zip([*ACROSS, *DOWN], [*grid, *grid.swapaxes(0, 1)], strict=True):
        add("LineString", line, name=name, highway=MAIN.get(name, "residential"))
    for name, start, steps_m, highway in (
        (
            "Eastfield Road",
            grid[3, -1],
            [(500, 90), (600, -40), (900, 250), (1200, 100)],
            "primary",
        ),
        ("Valley Road", grid[3, 0], [(-700, -60), (-900, -400), (-900, -100)], "primary"),
        ("North Road", grid[-1, 4], [(-60, 600), (-500, 700), (-200, 900)], "secondary"),
        ("Farm Lane", grid[1, -1], [(450, -30), (400, 120)], "unclassified"),
        ("Meadow Close", grid[5, -1], [(380, 20), (150, -160)], "residential"),
    ):
        add("LineString", np.cumsum([start, *steps_m], axis=0), name=name, highway=highway)
    east_m = np.arange(-4000, 4001, 125)
    north_m = -1000 + 110 * np.sin(east_m / 450) - east_m**2 / 16_000
    add("LineString", np.column_stack([east_m, north_m]), name="Mill River", waterway="river")
    for name, (*place_m, kind) in PLACES.items():
        add("Point", place_m, name=name, place=kind)
    lines = ",\n".join(map(json.dumps, features))
    title = '"type": "FeatureCollection", "name": "SIMULATED: these streets are invented"'
    text = f'{{{title}, "features": [\n{lines}\n]}}\n'
    (FOLDER / "streets.geojson").write_bytes(text.encode())


def record(scratch: Path) -> Path:
    campaign = shutil.copytree(FOLDER, scratch / "hilltown") / "campaign.toml"
    campaign.write_text(
        campaign.read_text().replace("[van.simulation]", f"[van.simulation]{EXTRA}")
    )
    seconds = int(drive_scene(load_campaign(campaign, [])).route.duration_s)
    pipelines.measure(campaign, scratch / "raw.sqlite", seconds=seconds, simulate=True, fast=True)
    return scratch / "raw.sqlite"


def main(scratch: Path) -> None:
    log = record(scratch)
    records = read_records(log)[0]
    cycles = [item for item in records if item.kind == "cycle"][:MORNING]
    table = pipelines.read(log).round(
        {"latitude": 6, "longitude": 6, "level_dbm": 2, "sigma_sp_db": 2}
    )

    with (FOLDER / "afternoon.csv").open("wb") as file:
        file.write(MARK)
        write_csv(table[MORNING:].drop(columns=["polarisation", "flags"]), file)

    traces = [" ".join(map("{:.1f}".format, np.frombuffer(item.data, "<f4"))) for item in cycles]
    morning = table[:MORNING][["time", "level_dbm"]].assign(trace=traces)
    morning["time"] = morning["time"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3] + "Z"
    text = MARK + morning.to_csv(index=False, lineterminator="\n").encode()
    (FOLDER / "morning.csv.gz").write_bytes(gzip.compress(text, mtime=0))

    heard = [item for item in records if item.kind == "gps" and item.id < cycles[-1].id + 3]
    lines = [f"{line}\n" for item in heard for _, line in item.body["sentences"]]
    (FOLDER / "morning.nmea").write_bytes(MARK + "".join(lines).encode())


if __name__ == "__main__":
    streets()
    if "--streets" not in sys.argv:
        with tempfile.TemporaryDirectory() as folder:
            main(Path(folder))
