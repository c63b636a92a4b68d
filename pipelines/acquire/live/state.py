"""What the live page shows, from the same calibration and correction as `run`."""

import base64
import threading
import uuid
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drivetest.arrays import Floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane
from drivetest.sm1875.channel import RAYLEIGH_FROM_DB
from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M
from pipelines.acquire.calibrations import van_calibrations
from pipelines.acquire.receivers import in_brief
from pipelines.acquire.turns import planes_of, tuning
from pipelines.campaign.log import Log
from pipelines.campaign.model import Campaign
from pipelines.campaign.substitutes import as_measured, substituted
from pipelines.common import flags
from pipelines.common.flags import Flag
from pipelines.common.language import listed, retold
from pipelines.common.record import as_json
from pipelines.common.terms import term
from pipelines.common.titles import flag_title
from pipelines.prediction.fields import FieldModel
from pipelines.prediction.substitutes import p1546_model, substitute_db
from pipelines.readers.logs.raw_received import alone
from pipelines.readers.logs.raw_records import Record, is_sqlite
from pipelines.readers.logs.raw_sweeps import cycle_rows
from pipelines.readings.calibration import Calibration
from pipelines.readings.corrections import with_channel_correction, with_field_strength
from pipelines.readings.margins import counting_margin_db, drive_threshold_dbuvm
from pipelines.readings.own_logs import read_for
from pipelines.readings.planes import combine_planes

# Ours, for SM.1875 §3.2.3's "drive more side streets": a block needs them while most of its driven
# spots are Rayleigh and fewer than half of its 25 spots have been driven.
_SPOT_M, _SPOTS_ACROSS = 50, 5
_ENOUGH_TO_SAY, _ENOUGH_DRIVEN = 3, 13
_SHOWN = ("field_dbuvm", "sigma_sp_db", "channel_type", "margin_db", "polarisation")
_LOWEST_MARGIN_DB = -30

Square = tuple[int, int]


class SideStreets:
    """The blocks in which more side streets should be driven (SM.1875 §3.2.3)."""

    def __init__(self) -> None:
        self._plane: Plane | None = None
        self._spots: dict[Square, Counter[Square]] = defaultdict(Counter)
        self._wanted: dict[Square, list[list[float]]] = {}

    def add(self, latitude: float, longitude: float, sigma_db: float) -> None:
        """Count one reading, with its σsp."""
        self._plane = self._plane or Plane(latitude, longitude)
        east, north = (int(m // _SPOT_M) for m in self._plane.metres(latitude, longitude))
        block = east // _SPOTS_ACROSS, north // _SPOTS_ACROSS
        spots = self._spots[block]
        if sigma_db >= RAYLEIGH_FROM_DB:
            spots[east, north] += 1
        else:
            spots[east, north] -= 1
        rayleigh = sum(votes > 0 for votes in spots.values())
        self._wanted.pop(block, None)
        if _ENOUGH_TO_SAY <= len(spots) < _ENOUGH_DRIVEN and 2 * rayleigh > len(spots):
            corners_m = (np.array(block)[:, None] + [0, 1]) * _SPOT_M * _SPOTS_ACROSS
            self._wanted[block] = np.column_stack(self._plane.degrees(*corners_m)).tolist()

    def blocks(self) -> list[list[list[float]]]:
        """Two opposite corners of each."""
        return list(self._wanted.values())


class LiveState:
    """The track so far and the latest cycle. Threads may share it."""

    def __init__(self, campaign: Campaign, log: Path, simulated: bool) -> None:
        self._service, self._alone = "", campaign.van.receives_alone
        if len(campaign.listed_services) > 1:
            self._service = campaign.service.name or ""
        self._campaign, self._planes = campaign, planes_of(campaign.service)
        on_air = as_measured(campaign)
        self._calibrations = van_calibrations(on_air, [])
        self._threshold_dbuvm, unit = None, "dBm"
        if len(self._calibrations) == len(self._planes):
            self._threshold_dbuvm, unit = drive_threshold_dbuvm(campaign), "dBµV/m"
        else:
            self._calibrations = dict.fromkeys(self._planes, Calibration((), None))
        self._flat_mhz = tuning(campaign.service).flat_mhz
        self.settings = {
            "name": campaign.name,
            "simulated": simulated,
            "service": self._service,
            "has_receiver": campaign.van.has_receiver,
            "unit": unit,
            "threshold_dbuvm": self._threshold_dbuvm,
            "frequency_mhz": on_air.service.centre_mhz,
            "run": uuid.uuid4().hex,
        }
        self._lock = threading.Lock()
        self._track: list[list[float | None]] = []
        self._streets = SideStreets()
        self._now: dict[str, Any] = {"reading": None, "spectra": [], "picture": ""}
        self._now["no_lock"] = False
        self._end: dict[str, Any] | None = None
        self._notes_saved = 0
        named = (each for each in campaign.log if each.file.resolve() == log.resolve())
        self._log = next(named, Log(file=log))
        if is_sqlite(log):
            with suppress(InputError):  # it has no cycle yet
                rows = read_for(campaign, Log(file=log), []).rows
                self._extend(_points(self._readings(rows)))

    def add(self, news: dict[str, Any]) -> None:
        """Take in one cycle, or the end, as the measuring process has sent it."""
        self._notes_saved = news["notes"]
        if "end" in news:
            self._end = news["end"]
            return
        now = self._now | {key: news[key] for key in ("number", "alarms", "tally", "position")}
        found = []
        for body, data, position in news["entries"]:
            if body.get("service", "") != self._service:
                continue
            if "receiver" in body:
                now["picture"] = listed(map(term, in_brief(body["columns"]).split(", ")))
                now["no_lock"] = body["columns"].get("locked") == 0
                if self._alone and not body["fault"]:
                    rows = alone([body | {"row": 0}], self._planes)
                    readings = self._placed(rows, body, position)
                    found.append(_points(readings, needs=["latitude"]))
                    now["reading"] = readings[list(_SHOWN)].iloc[0].to_dict()
                continue
            now |= {"reading": None, "spectra": []}
            if not body["fault"]:
                readings, shown = self._cycle(body, base64.b64decode(data), position)
                found.append(_points(readings))
                now |= shown
        with self._lock:
            for points in found:
                self._extend(points)
            self._now = as_json(now)

    def _cycle(
        self, body: dict[str, Any], data: bytes, position: list[float] | None
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Its reading, and what the page shows of it."""
        rows = cycle_rows([Record(0, "cycle", body, data)], self._flat_mhz)
        readings = self._placed(rows, body, position)
        reading = readings[[*_SHOWN, "window_s", "busy_s", "attenuation_db"]].iloc[0].to_dict()
        reading["flags"] = flags.labels(readings["flags"].to_numpy())[0]
        sweeps = [sweep for sweep in body["sweeps"] if sweep[0] == "spectrum"]
        traces = np.frombuffer(data, "<f4").astype(float).round(1).reshape(len(sweeps), -1)
        spectra = [
            {"plane": sweep[1], "span_mhz": sweep[-2], "levels_dbm": trace}
            for sweep, trace in zip(sweeps, traces.tolist(), strict=True)
        ]
        return readings, {"reading": reading, "spectra": spectra}

    @property
    def brief(self) -> dict[str, Any]:
        """Its line in the page's list of services."""
        now = self._now
        margin_db = (now["reading"] or {}).get("margin_db")
        shown = {"picture": retold(now["picture"]), "no_lock": now["no_lock"]}
        return {"name": self._service, "margin_db": margin_db, **shown}

    @property
    def ended(self) -> bool:
        """Whether the measurement has said that it is over."""
        return self._end is not None

    @property
    def drawn(self) -> int:
        """The number of this log's readings that have a level and a position."""
        return len(self._track)

    def since(self, known: int) -> dict[str, Any]:
        """The present, and the track beyond the `known` points that a page has already."""
        with self._lock:
            return self._now | {
                "picture": retold(self._now["picture"]),
                "flag_titles": listed(map(flag_title, self._flags())),
                "run": self.settings["run"],
                "end": self._end,
                "notes_saved": self._notes_saved,
                "track": self._track[known:],
                "side_streets": self._streets.blocks(),
            }

    def _flags(self) -> list[str]:
        names = (self._now["reading"] or {}).get("flags", "")
        return list(filter(None, names.split(";")))

    def _placed(
        self, rows: pd.DataFrame, body: dict[str, Any], position: list[float] | None
    ) -> pd.DataFrame:
        rows["latitude"], rows["longitude"] = (position or (np.nan, np.nan))[:2]
        rows["time"] = np.datetime64(body["number"], "s")
        return self._readings(rows)

    def _readings(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(level_dbm=self._level_dbm(rows))
        rows = with_field_strength(rows, "level_dbm", self._calibrations)
        rows["field_dbuvm"] = rows["field_dbuvm"].mask(flags.has(rows, Flag.FROZEN))
        if self._threshold_dbuvm is not None and substituted(self._campaign):
            rows["field_dbuvm"] += self._substitute_db(rows)
        rows = with_channel_correction(rows, self._campaign.receiver)
        if len(self._planes) == 2:
            rows = combine_planes(rows, "drive")
        threshold_dbuvm = np.nan
        if self._threshold_dbuvm is not None:
            threshold_dbuvm = self._threshold_dbuvm
        margin_db = counting_margin_db(rows, rows["corrected_dbuvm"].to_numpy() - threshold_dbuvm)
        return rows.assign(margin_db=np.maximum(margin_db, _LOWEST_MARGIN_DB))

    def _level_dbm(self, rows: pd.DataFrame) -> "pd.Series[float]":
        """A receiver's own level shows no field, unless the campaign calibrates this log."""
        own, log = flags.has(rows, Flag.RECEIVER_LEVEL), self._log
        if log.level_offset_db is None:
            return rows["level_dbm"].mask(own)
        calibrated_dbm = rows["level_dbm"] + log.level_offset_db
        if log.calibrated_gain_db is not None and "gain_db" in rows:
            calibrated_dbm += log.calibrated_gain_db - rows["gain_db"]
        return rows["level_dbm"].mask(own, calibrated_dbm)

    def _substitute_db(self, rows: pd.DataFrame) -> Floats:
        campaign = self._campaign
        rows = rows.assign(height_m=campaign.antenna.height_m or STANDARD_HEIGHT_M["drive"])
        return substitute_db(campaign.transmitters("wanted"), rows, self._model)

    @cached_property
    def _model(self) -> FieldModel:
        return p1546_model(self._campaign, [])

    def _extend(self, points: Floats) -> None:
        for point in points:
            self._track.append(as_json(point.tolist()))
            self._streets.add(*point[:3])


def _points(readings: pd.DataFrame, needs: Sequence[str] = ("latitude", "field_dbuvm")) -> Floats:
    placed = readings.dropna(subset=list(needs))
    return placed[["latitude", "longitude", "sigma_sp_db", "margin_db"]].to_numpy(float)
