"""What was understood of a file of areas, of people, of streets or of terrain."""

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from drivetest.errors import InputError
from pipelines.campaign.log import Log
from pipelines.common.messages import Message, message
from pipelines.readers.gis.features import read_features
from pipelines.readers.gis.field_rasters import FieldRaster
from pipelines.readers.gis.sidecars import GEOTIFF
from pipelines.readers.gis.streets.read import read_streets
from pipelines.readers.gis.terrain import Terrain

_BOUNDS = ["west_deg", "south_deg", "east_deg", "north_deg"]


def shapes(source: Log, notes: list[Message]) -> pd.DataFrame:
    """Each feature's kind, extent and attributes."""
    features = read_features(source.file, notes, crs=source.crs, layer=None)
    for index in range(len(features.shapes)):
        try:
            features.polygons(index)
        except InputError as error:
            notes.append(message("shapes.other_outlines_usable", error=error))
    table = pd.DataFrame(shapely.bounds(np.array(features.shapes, object)), columns=_BOUNDS)
    table.insert(0, "shape", [shape.geom_type for shape in features.shapes])
    taken = {name: f"{name}_attribute" for name in table}
    return table.join(pd.DataFrame(features.attributes).rename(columns=taken))


def population(source: Log, notes: list[Message]) -> pd.DataFrame:
    """The position and the number of people of each row of a table."""
    from pipelines.readers.gis.population import people_table  # scipy.spatial is slow to import

    places, people = people_table(source.file, notes, source.crs, None)
    return pd.DataFrame({"latitude": places[:, 1], "longitude": places[:, 0], "population": people})


def raster(source: Log, notes: list[Message]) -> pd.DataFrame:
    """A raster's extent in degrees, as one row."""
    path = source.file
    opened: Terrain | FieldRaster
    if path.suffix.lower() in GEOTIFF:
        opened = FieldRaster(path, source.crs)
    else:
        opened = Terrain(path, crs=source.crs)
    notes.append(message("raster.extent_only", file=path.name))
    return pd.DataFrame([opened.bounds_deg], columns=_BOUNDS)


def streets(source: Log, notes: list[Message]) -> pd.DataFrame:
    """Each line's name, class, rules, length and extent."""
    found = read_streets(source.file, notes, crs=source.crs)
    roads, drivable = found.roads, int(found.roads.drivable.sum())
    notes.append(
        message(
            "street_file.content",
            file=source.file.name,
            streets=drivable,
            others=len(roads) - drivable,
            water=len(found.water),
            places=len(found.places),
        )
    )
    if found.credit:
        notes.append(message("street_file.credit", credit=found.credit))
    places, line = shapely.get_coordinates(roads.lines, return_index=True)
    step_m = Geod(ellps="WGS84").inv(*places[:-1].T, *places[1:].T)[2] * (line[:-1] == line[1:])
    table = pd.DataFrame(
        {
            "name": roads.name,
            "class": roads.road_class,
            "drivable": roads.drivable,
            "judged": roads.judged(),
            "one_way": roads.one_way,
            "tunnel": roads.tunnel,
            "length_m": np.bincount(line[1:], step_m, len(roads)).round(1),
        }
    )
    return table.join(pd.DataFrame(shapely.bounds(roads.lines), columns=_BOUNDS))
