"""The streets on which readings failed, by name."""

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from drivetest.arrays import Bools, Floats, Ints
from pipelines.readers.gis.areas import Area
from pipelines.readers.gis.streets.record import Objects
from pipelines.results.streets.network import Network
from pipelines.results.summary.streets import FailingStreet

COLUMNS = list(FailingStreet.model_fields)
_SQUARE_M = 250.0  # one name in squares that touch, or nearly, is one street
_DISTRICT_M, _CITY_M = 3000.0, 10_000.0  # how far a place's name is used
_LEAST_M = 0.5


def failing_streets(
    network: Network, chosen: Bools, fails: Floats, areas: list[Area]
) -> pd.DataFrame:
    """A row for each street among the `chosen` pieces, the longest failing length first.

    `fails` is the share of each piece's readings that fail, or NaN. A street that crosses from one
    of the `areas` into another has a row in each.
    """
    pieces, roads = network.pieces, network.streets.roads
    failed = chosen & (fails > 0)
    if not failed.any():
        return pd.DataFrame(columns=COLUMNS)
    name = pd.factorize(roads.name)[0][pieces.line]
    name = np.where((roads.name == "")[pieces.line], -1 - pieces.street, name)
    rows = np.flatnonzero(chosen & np.isin(name, name[failed]))
    area = np.full(len(rows), len(areas))
    for index in reversed(range(len(areas))):
        area[network.inside(areas[index])[rows]] = index
    length_m, (east_m, north_m) = pieces.length_m[rows], pieces.middle_m[rows].T
    failing_m = length_m * np.nan_to_num(fails[rows])
    street = _streets(name[rows] * (len(areas) + 1) + area, pieces.middle_m[rows])

    def total(values: Floats) -> Floats:
        return np.bincount(street, values).astype(float)

    # The piece that is named lies on the street and fails, which the mean position need not.
    weight = failing_m / total(failing_m).clip(min=1e-9)[street]
    off_m = np.hypot(*(axis - total(axis * weight)[street] for axis in (east_m, north_m)))
    order = np.lexsort((off_m, failing_m == 0, street))
    middle = order[np.unique(street[order], return_index=True)[1]]
    line, middle_m = pieces.line[rows[middle]], pieces.middle_m[rows[middle]]
    area_name = np.array([*(item.name for item in areas), None], object)[area[middle]]
    latitude, longitude = network.plane.degrees(*middle_m.T)
    table = pd.DataFrame(
        {
            "name": roads.name[line],
            "road_class": roads.road_class[line],
            "district": pd.Series(_districts(network, middle_m, area_name), dtype=object),
            "area": pd.Series(area_name, dtype=object),
            "failing_m": total(failing_m).round(1),
            "driven_m": total(length_m * ~np.isnan(fails[rows])).round(1),
            "length_m": total(length_m).round(1),
            "unsure_m": total(failing_m * network.unsure[rows]).round(1),
            "latitude": latitude.round(6),
            "longitude": longitude.round(6),
        }
    )
    table = table[table["failing_m"] >= _LEAST_M]
    return table.sort_values(["failing_m", "name"], ascending=[False, True], ignore_index=True)


def _streets(key: Ints, places_m: Floats) -> Ints:
    """A number for each group of places that have one key and hang together."""
    squares = pd.DataFrame(np.column_stack([places_m // _SQUARE_M, 10.0 * key]))
    square = squares.groupby(list(squares), sort=False).ngroup().to_numpy()
    distinct = squares.drop_duplicates().to_numpy()
    pairs = KDTree(distinct).query_pairs(2.9, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (len(distinct),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][square], np.int64)


def _districts(network: Network, places_m: Floats, otherwise: Objects) -> Objects:
    """The nearest place's name. A city's is taken only where none of its parts is near."""
    places, names = network.streets.places, otherwise
    for kept, reach_m in ((places.kind == "city", _CITY_M), (places.kind != "city", _DISTRICT_M)):
        if kept.any():
            longitude, latitude = shapely.get_coordinates(places.points[kept]).T
            tree = KDTree(np.column_stack(network.plane.metres(latitude, longitude)))
            away_m, nearest = tree.query(places_m)
            names = np.where(away_m <= reach_m, places.name[kept][nearest], names)
    return names
