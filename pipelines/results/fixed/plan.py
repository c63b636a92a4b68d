"""The fixed points to visit (SM.1875 §3.1.1), and those that results so far call for."""

import numpy as np
import pandas as pd
import shapely
from contourpy import contour_generator
from scipy.spatial import KDTree

from drivetest.arrays import Floats, Ints, floats
from drivetest.errors import InputError
from drivetest.geodesy import Plane, bearing_to_deg, distance_and_bearing
from drivetest.sm1875.fixed import GRID_M
from drivetest.sm1875.thresholds import STANDARD_HEIGHT_M
from pipelines.campaign.model import Campaign
from pipelines.common.messages import Message, message
from pipelines.prediction.fields import FieldModel, TransmitterPaths
from pipelines.readers.gis.areas import Area
from pipelines.readings.margins import reception_threshold
from pipelines.results.fixed.order import driving_order
from pipelines.results.fixed.towns import town_of, towns
from pipelines.results.route.stops import on_roads

MAX_POINTS = 5000
_FINE_M = GRID_M // 2  # every point lies on this lattice, and is named by its place on it
_HEIGHT_M = STANDARD_HEIGHT_M["fixed"]
_EDGE_GRID = 300


def plan(campaign: Campaign, sites: pd.DataFrame | None, notes: list[Message]) -> pd.DataFrame:
    """The points still to be measured, in driving order (SM.1875 §3.1.1).

    `sites` are the points decided so far. What was assumed in reading is added to `notes`.
    """
    model, areas = FieldModel(campaign, notes), towns(campaign, notes)
    if areas:
        centre = areas[0].geometry.centroid
        plane = Plane(round(centre.y, 1), round(centre.x, 1))
        nodes = np.vstack([_over(area.geometry, area.name, plane) for area in areas])
    elif wanted := campaign.transmitters("wanted"):
        plane = Plane(round(wanted[0].latitude, 1), round(wanted[0].longitude, 1))
        nodes = _along_the_edge(campaign, model, plane)
    else:
        raise InputError(message("grid.nothing_to_plan"))
    nodes = np.unique(nodes, axis=0)
    table = _at_nodes(nodes, plane, "grid")
    if sites is not None:
        table = _what_is_left(table, nodes, sites.dropna(subset="latitude"), plane, areas)
    if len(table) > MAX_POINTS:
        raise InputError(message("grid.too_many_points", count=len(table), limit=MAX_POINTS))
    if campaign.streets and len(table):
        table = on_roads(table, campaign.streets, notes)
    latitude, longitude = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    table["town"] = town_of(areas, latitude, longitude)
    if len(table) and campaign.transmitters("wanted"):
        table["predicted_dbuvm"] = _best_dbuvm(campaign, model, latitude, longitude)
    for item in campaign.transmitter:
        mast = item.latitude, item.longitude
        table[f"bearing_{item.name}_deg"] = bearing_to_deg(latitude, longitude, *mast)
        table[f"distance_{item.name}_km"] = distance_and_bearing(*mast, latitude, longitude)[0]
    table = table.iloc[driving_order(np.column_stack(plane.metres(latitude, longitude)))]
    table.insert(0, "order", np.arange(1, len(table) + 1))
    return table.reset_index(drop=True)


def _at_nodes(nodes: Ints, plane: Plane, reason: str) -> pd.DataFrame:
    latitude, longitude = plane.degrees(*(nodes.T * _FINE_M))
    names = [_steps(east, "E", "W") + _steps(north, "N", "S") for east, north in nodes.tolist()]
    return pd.DataFrame(
        {"point": names, "latitude": latitude, "longitude": longitude, "reason": reason}
    )


def _steps(count: int, forwards: str, backwards: str) -> str:
    """Half of a point's name, such as W012."""
    if count < 0:
        return f"{backwards}{-count:03}"
    return f"{forwards}{count:03}"


def _snapped(metres: Floats, step_m: int) -> Ints:
    return np.asarray(np.round(metres / step_m) * (step_m // _FINE_M), np.int64)


def _over(shape: shapely.Geometry, name: str, plane: Plane) -> Ints:
    outline = shapely.transform(shape, lambda xy: np.column_stack(plane.metres(xy[:, 1], xy[:, 0])))
    west, south, east, north = shapely.bounds(outline) // GRID_M
    if shapely.area(outline) > MAX_POINTS * GRID_M**2 or (east - west) * (north - south) > 1e7:
        raise InputError(message("grid.town_too_large", town=name, limit=MAX_POINTS))
    metres = GRID_M * np.mgrid[west : east + 2, south : north + 2].reshape(2, -1).T
    inside = shapely.contains_xy(outline, *metres.T)
    if not inside.any():  # a village between the grid's lines
        return _snapped(shapely.get_coordinates(shapely.point_on_surface(outline)), _FINE_M)
    return _snapped(metres[inside], GRID_M)


def _best_dbuvm(
    campaign: Campaign, model: FieldModel, latitude: Floats, longitude: Floats
) -> Floats:
    fields = [
        model.field_dbuvm(TransmitterPaths.of(item, latitude, longitude, _HEIGHT_M))
        for item in campaign.transmitters("wanted")
    ]
    return floats(np.max(fields, axis=0))


def _along_the_edge(campaign: Campaign, model: FieldModel, plane: Plane) -> Ints:
    """The grid's points on the line where the best server's median meets the fixed threshold."""
    threshold_dbuvm = reception_threshold(campaign, "fixed", "fixed").field_dbuvm
    wanted = campaign.transmitters("wanted")
    masts_m = plane.metres([item.latitude for item in wanted], [item.longitude for item in wanted])
    for reach_m in 5000 * 2 ** np.arange(7):
        east_m, north_m = (
            np.linspace(axis.min() - reach_m, axis.max() + reach_m, _EDGE_GRID) for axis in masts_m
        )
        places = plane.degrees(*(axis.ravel() for axis in np.meshgrid(east_m, north_m)))
        field = np.maximum(_best_dbuvm(campaign, model, *places), -100).reshape(_EDGE_GRID, -1)
        if max(field[[0, -1]].max(), field[:, [0, -1]].max()) < threshold_dbuvm:
            break
    lines = contour_generator(east_m, north_m, field).lines(threshold_dbuvm)
    if not lines:
        raise InputError(message("grid.no_edge"))
    edge = shapely.segmentize(
        shapely.MultiLineString([np.asarray(line) for line in lines]), GRID_M / 5
    )
    return _snapped(shapely.get_coordinates(edge), GRID_M)


def _what_is_left(
    grid: pd.DataFrame, nodes: Ints, sites: pd.DataFrame, plane: Plane, areas: list[Area]
) -> pd.DataFrame:
    """Table 5's spacing round each measured point, and cases c and d once more."""
    if sites.empty:
        return grid
    done_m = np.column_stack(plane.metres(sites["latitude"], sites["longitude"]))
    spacing_m, done = sites["next_spacing_m"].to_numpy(), KDTree(done_m)

    def within(places: Ints, chosen: Floats, reach_m: float) -> np.ndarray:
        if not len(chosen):
            return np.zeros(len(places), bool)
        return np.asarray(KDTree(chosen).query(places * _FINE_M)[0] < reach_m)

    def visited(points: pd.DataFrame) -> np.ndarray:
        """From further off than planned. Another plan's point may have the same name."""
        twin = sites.set_index("point").reindex(points["point"])
        here_m, there_m = (plane.metres(t["latitude"], t["longitude"]) for t in (points, twin))
        return np.asarray(np.hypot(*np.subtract(here_m, there_m)) < GRID_M)

    # A strong point spares its eight neighbours, unless a weaker one needs them.
    spared = within(nodes, done_m[spacing_m > GRID_M], 1.7 * GRID_M)
    spared &= ~within(nodes, done_m[spacing_m <= GRID_M], 1.7 * GRID_M)
    left = ~spared & ~within(nodes, done.data, _FINE_M / 2) & ~visited(grid)

    steps = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    parts = [grid[left]]
    rayleigh = (sites["channel_type"] == "rayleigh").to_numpy()
    for why, chosen in (("Rayleigh channel", rayleigh), ("uneven field", ~rayleigh)):
        centres = _snapped(done_m[chosen & (spacing_m == _FINE_M)], _FINE_M)
        closer = np.unique((centres[:, None] + steps).reshape(-1, 2), axis=0)
        extra = _at_nodes(closer[~within(closer, done.data, _FINE_M / 2)], plane, f"250 m: {why}")
        if areas:
            extra = extra[town_of(areas, *extra[["latitude", "longitude"]].to_numpy().T) != ""]
        parts.append(extra[~visited(extra)])
    again = sites[sites["repeat"]]
    parts.append(
        again[["point", "latitude", "longitude"]].assign(reason="repeat: case " + again["case"])
    )
    table: pd.DataFrame = pd.concat(parts, ignore_index=True)
    return table.drop_duplicates("point")
