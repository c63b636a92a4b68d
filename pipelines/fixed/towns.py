"""The towns of a campaign as shapes."""

import numpy as np
import shapely
from numpy.typing import NDArray

from drivetest.arrays import Floats
from drivetest.geodesy import Plane
from pipelines.campaign.model import Campaign

_SLACK_DEG = 0.001


def town_shapes(campaign: Campaign) -> list[tuple[str, shapely.Geometry]]:
    """Names and outlines, in longitude and latitude."""
    shapes: list[tuple[str, shapely.Geometry]] = []
    for town in campaign.fixed.town:
        if town.area is not None:
            raise NotImplementedError
        elif town.latitude is not None and town.longitude is not None and town.radius_m:
            around = np.radians(np.arange(0, 360, 2))
            rim_m = town.radius_m * np.sin(around), town.radius_m * np.cos(around)
            latitude, longitude = Plane(town.latitude, town.longitude).degrees(*rim_m)
            shapes.append((town.name, shapely.Polygon(np.column_stack([longitude, latitude]))))
    return shapes


def town_of(campaign: Campaign, latitude: Floats, longitude: Floats) -> NDArray[np.object_]:
    """The name of the town at each place, or "". A point may have moved just outside its own."""
    names = np.full(len(latitude), "", object)
    for name, shape in reversed(town_shapes(campaign)):
        names[shapely.contains_xy(shapely.buffer(shape, _SLACK_DEG), longitude, latitude)] = name
    return names
