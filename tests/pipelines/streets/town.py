"""An invented town in metres, as street files and logs."""

import json

import numpy as np
import pandas as pd
import shapely

from drivetest.geodesy import Plane

PLANE = Plane(50, 8)
SERVICE = 'frequency_mhz = 498\nbandwidth_mhz = 8\nmodulation = "16-QAM"\ncode_rate = "2/3"\n'
STRONG, WEAK = 75.0, 20.0  # dBµV/m, each far from the threshold of about 47


def degrees(places_m):
    latitude, longitude = PLANE.degrees(*np.transpose(places_m))
    return np.stack([longitude, latitude], axis=-1).round(7).tolist()


def feature(kind, places_m, **tags):
    corners = degrees(places_m)
    if kind == "Polygon":
        corners = [corners]
    geometry = {"type": kind, "coordinates": corners}
    return {"type": "Feature", "properties": tags, "geometry": geometry}


def geojson(features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def drive(lines_m, step_m=10, noise_m=0, seed=0):
    """Positions along each line in turn."""
    places_m = [
        shapely.get_coordinates(line.interpolate(np.arange(step_m / 2, line.length, step_m)))
        for line in map(shapely.LineString, lines_m)
    ]
    places_m = np.concatenate(places_m)
    return places_m + np.random.default_rng(seed).normal(0, noise_m, places_m.shape)


def log(places_m, field_dbuvm, **columns):
    longitude, latitude = np.transpose(degrees(places_m))
    fading_db = np.random.default_rng(1).normal(0, 2, len(places_m))
    field = {"field_dbuvm": (field_dbuvm + fading_db).round(2), "sigma_sp_db": 3}
    return pd.DataFrame({"latitude": latitude, "longitude": longitude} | field | columns)
