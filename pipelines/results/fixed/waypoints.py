"""A plan for a navigation device (GPX 1.1) and for a map viewer (KML 2.2)."""

import re
from collections.abc import Iterator
from html import escape
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from drivetest.arrays import Floats

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def _add(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", text)


def _stops(plan: pd.DataFrame, transmitters: list[str]) -> Iterator[tuple[str, str, str, str]]:
    for row in plan.to_dict("records"):
        paths = [
            f"{name}: {row[f'bearing_{name}_deg']:.0f}°, {row[f'distance_{name}_km']:.1f} km"
            for name in transmitters
        ]
        note = "; ".join([f"Stop {row['order']} ({row['reason']})", *paths])
        yield row["point"], f"{row['latitude']:.6f}", f"{row['longitude']:.6f}", note


def _gpx_root() -> Element:
    root = Element("gpx", version="1.1", creator="drivetest")
    root.set("xmlns", "http://www.topografix.com/GPX/1/1")
    return root


def track_gpx(lines: list[tuple[Floats, Floats]], title: str, credit: str) -> bytes:
    """A track for each line of latitudes and longitudes. `credit` names the streets' source."""
    root = _gpx_root()
    for latitudes, longitudes in lines:
        track = SubElement(root, "trk")
        _add(track, "name", title)
        if credit:
            _add(track, "src", credit)
        SubElement(track, "trkseg").extend(
            [
                Element("trkpt", lat=f"{latitude:.7f}", lon=f"{longitude:.7f}")
                for latitude, longitude in zip(latitudes, longitudes, strict=True)
            ]
        )
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def gpx(plan: pd.DataFrame, title: str, transmitters: list[str]) -> bytes:
    """The plan as waypoints and a route, with the bearing of each of the named `transmitters`."""
    root, route = _gpx_root(), Element("rte")
    _add(route, "name", title)
    for name, latitude, longitude, note in _stops(plan, transmitters):
        for parent, tag in ((root, "wpt"), (route, "rtept")):
            point = SubElement(parent, tag, lat=latitude, lon=longitude)
            _add(point, "name", name)
            _add(point, "desc", note)
    root.append(route)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def kml(plan: pd.DataFrame, title: str, transmitters: list[str]) -> bytes:
    """The plan as placemarks and a line, with the bearing of each of the named `transmitters`."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document, line = SubElement(root, "Document"), []
    _add(document, "name", title)
    for name, latitude, longitude, note in _stops(plan, transmitters):
        mark = SubElement(document, "Placemark")
        _add(mark, "name", name)
        _add(mark, "description", escape(note))  # viewers take a description for HTML
        line.append(f"{longitude},{latitude}")
        _add(SubElement(mark, "Point"), "coordinates", line[-1])
    if len(line) > 1:
        mark = SubElement(document, "Placemark")
        _add(mark, "name", "Driving order")
        _add(SubElement(mark, "LineString"), "coordinates", " ".join(line))
    return bytes(tostring(root, "utf-8", xml_declaration=True))
