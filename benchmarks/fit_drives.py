"""Other people's drives, for benchmarks/fit.py. Each is found by its file's name and first line.

| File | Repository on GitHub | Credit and licence |
|---|---|---|
| single_tx.csv | mhrafi66/wireless_localization_frs_uofu | POWDER, University of Utah; MIT |
| dataset.csv | lamvng/Path-loss-prediction | Popoola and others, Data in Brief 17; CC BY 4.0 |
| measurements.csv | timotrob/SVR_PATHLOSS | Recife; no licence stated |
| newdata.csv | UsmanSSani/A-Multiple-Environment-and-... | a compilation; no licence stated |
| G1.csv to G5.csv | kk-079/dataset | Shenzhen University; no licence stated |
| log_98900000_*.txt | madengr/drive_test | GPL-3.0 |
| *LoRa-Device-GPS-RSSI-data.csv | oliveiraleo/LoRa-RSSI-dataset-outdoor | CC BY-NC-SA 4.0 |
| Bucuresti_*.csv | FuduluVioleta/DVB-T2-Coverage-Analysis | no licence stated |
| measurements.csv (15 columns) | womarianne/dtt-pathloss | Marianne Balogoun; MIT |

No level is calibrated, so each is shifted to a plausible field. Where the fixed station received,
the path is taken the other way round.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

_POWDER = {  # receivers that heard most of the walks; the last two were kept unseen
    "cbrssdr1-honors-comp": (40.7644, -111.83699),
    "cbrssdr1-bes-comp": (40.76134, -111.84629),
    "guesthouse-nuc2-b210": (40.76627, -111.83632),
    "cbrssdr1-ustar-comp": (40.76895, -111.84167),
    "garage-nuc2-b210": (40.76148, -111.84201),
}
_RECIFE = {  # the file of sites has a misplaced decimal point in three longitudes
    "BTS_01": (-8.068361, -34.89272, 41),
    "BTS_02": (-8.075917, -34.89461, 53),
    "BTS_03": (-8.075917, -34.89461, 53),
    "BTS_04": (-8.076361, -34.908, 40),
}
UNSEEN = (
    "POWDER ustar",
    "POWDER garage",
    "Recife 3",
    "Recife 4",
    "Shenzhen",
    "Buch",
    "Coto",
    "Leb",
)


@dataclass(frozen=True)
class Drive:
    """Rows of latitude, longitude and level in dB, and what is known of the transmitter."""

    name: str
    readings: np.ndarray
    frequency_mhz: float
    mast: tuple[float, float, float] | None  # latitude, longitude and height

    @property
    def unseen(self) -> bool:
        """Whether no result on it was looked at while the method was chosen."""
        return self.name.startswith(UNSEEN)

    def with_wrong_mast(self) -> "Drive":
        """The transmitter put 3 km north-east of the drive's middle, whatever is known of it."""
        north, east = np.median(self.readings[:, :2], axis=0)
        mast = (north + 0.02, east + 0.02, 30)
        return replace(self, name=f"{self.name}, wrong mast", mast=mast)


def drives(folders: list[Path]) -> Iterator[Drive]:
    """Every drive that is found under these folders."""
    for path in sorted(path for folder in folders for path in folder.rglob("*.[ct][sx][vt]")):
        for drive in _of_file(path):
            readings = drive.readings[np.isfinite(drive.readings).all(axis=1)]
            readings[:, 2] += 70 - np.median(readings[:, 2])
            drive = replace(drive, readings=readings)
            if drive.mast is None:
                drive = drive.with_wrong_mast()
            yield drive


def _rows(*columns: pd.Series) -> np.ndarray:
    return np.column_stack(columns).astype(float)


def _of_file(path: Path) -> Iterator[Drive]:
    with path.open(errors="replace") as file:
        head = file.readline()
    if path.name == "single_tx.csv":
        log = pd.read_csv(path)
        for name, site in _POWDER.items():
            own = log[log[name] > -101]  # −101 marks a receiver that was off
            short = name.removeprefix("cbrssdr1-").split("-")[0]
            rows = _rows(own.tx_x_coord, own.tx_y_coord, own[name])
            yield Drive(f"POWDER {short}", rows, 462.7, (*site, 20))
    elif head.startswith("longitude,latitude,elevation,altitude"):
        log = pd.read_csv(path)
        rows = _rows(log.latitude, log.longitude, -log.loss)
        yield Drive("Covenant", rows, 1800, (6.67503, 3.162861, 30))
    elif head.startswith('"lat","lon","elev","PLreal"'):
        for name, own in pd.read_csv(path).groupby("BTS_ID"):
            rows = _rows(own.lat, own.lon, -own.PLreal)
            yield Drive(f"Recife {name[-1]}", rows, 1840, _RECIFE[name])
    elif path.name == "newdata.csv":
        log = pd.read_csv(path).query("frequency == 868 and ht == 1.5 and latitude < 33.7")
        rows = _rows(log.tlatitude, log.tlongitude, -log.pathloss)
        yield Drive("Lebanon", rows, 868, (33.656667, 35.7475, 12))
    elif path.name in ("G1.csv", "G3.csv", "G5.csv"):  # on roofs; their positions are not given
        log = pd.read_csv(path)
        yield Drive(f"Shenzhen {path.stem}", _rows(log.Latitude, log.Longitude, log.esp), 480, None)
    elif path.name.startswith("log_98900000"):
        log = pd.read_csv(path, comment="#", header=None)
        north, west = (log[column] // 100 + log[column] % 100 / 60 for column in (2, 4))
        level_db = log.iloc[:, -1].str.split().str[1]
        yield Drive("Kansas City", _rows(north, -west, level_db), 98.9, None)
    elif path.name.endswith("LoRa-Device-GPS-RSSI-data.csv"):
        log = pd.read_csv(path)
        rows = _rows(log.Latitude, log.Longitude, log["ED RSSI"])
        yield Drive("Brazil", rows, 915, (-21.7788416, -43.3733624, 10))
    elif path.name.startswith("Bucuresti"):
        yield Drive("Bucharest", pd.read_csv(path, sep=";").to_numpy()[:, [1, 0, 2]], 546, None)
    elif head.startswith("Ref,Rx_lat"):
        log = pd.read_csv(path)
        for city, own in log[log.Tx_id != "ABCA"].groupby("City"):
            mast = tuple(own[["Tx_lat", "Tx_lon", "Tx_antenna_height"]].iloc[0])
            yield Drive(city.title(), _rows(own.Rx_lat, own.Rx_lon, own.E_field), 570, mast)
