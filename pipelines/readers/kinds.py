"""What a file is, judged by how it begins."""

from pathlib import Path

from pipelines.readers.gis import features
from pipelines.readers.iq.files import is_pattern, is_recording
from pipelines.readers.logs.formats import format_of
from pipelines.readers.logs.gps import looks_like_gpx
from pipelines.readers.logs.nmea import looks_like_nmea
from pipelines.readers.logs.raw_records import is_sqlite
from pipelines.readers.radio.calibration import is_special
from pipelines.readers.radio.patterns import is_pattern_format
from pipelines.readers.radio.sg3 import looks_like_sg3
from pipelines.readers.radio.sites import looks_like_places
from pipelines.readers.spectra.exports import has_makers_mark
from pipelines.readers.spectra.rf_explorer import is_rf_explorer
from pipelines.readers.spectra.sweeps import looks_like_sweeps
from pipelines.readers.tables.text import (
    Head,
    suffix,
)
from pipelines.readers.unmarked import unmarked_kind

KINDS = (
    *("log", "gps", "spectrum", "calibration", "pattern", "transmitters", "profile"),
    *("shapes", "population", "raster", "streets"),
)
_RASTERS = (".hgt", ".hgt.zip", ".tif", ".tiff")


def kind_of(path: Path, encoding: str | None) -> str:
    """One of KINDS. What is nothing else is a log, whose reader says what it lacks."""
    if path.suffix.lower() in set(features.SUFFIXES) - {".json"}:  # that may be a calibration
        return "shapes"
    if path.suffix.lower() in (".osm", ".pbf"):
        return "streets"
    if path.name.lower().endswith(_RASTERS):
        return "raster"
    if path.is_dir() or is_sqlite(path) or is_recording(path) or is_pattern(path):
        return "log"
    head = Head.of(path, encoding)
    if format_of(head):
        return "log"
    text = head.text
    for kind, fits in (
        ("raster", text.lstrip().lower().startswith("ncols")),
        ("shapes", path.suffix.lower() == ".json" and '"coordinates"' in text),
        ("gps", looks_like_gpx(head.data) or (text and looks_like_nmea(head.data))),
        ("profile", looks_like_sg3(head.data)),
        ("spectrum", looks_like_sweeps(text) or is_rf_explorer(text) or has_makers_mark(text)),
        ("calibration", is_special(path, text)),
        ("pattern", is_pattern_format(path, text)),
        ("transmitters", suffix(path) in (".qth", ".lrp") or looks_like_places(text)),
    ):
        if fits:
            return kind
    return unmarked_kind(head, encoding)
