"""Distances, bearings and an equal-area plane on WGS 84."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebpts2, chebvander
from numpy.typing import ArrayLike
from pyproj import Geod, Proj

from drivetest.arrays import THREADS, Floats, floats

_WGS84 = Geod(ellps="WGS84")
_PER_THREAD = 2**16
_MANY = 200_000  # places, from which on a quicker way pays
_DEGREE = 7
_AT_ONCE = 2**13
_TOLERANCE_M = 1e-6


def distance_and_bearing(
    from_latitude: float, from_longitude: float, latitude: ArrayLike, longitude: ArrayLike
) -> tuple[Floats, Floats]:
    """Geodesic distance in km and true bearing in degrees from one place to many."""
    north, east = np.atleast_1d(floats(latitude), floats(longitude))
    if north.size >= _MANY and north.shape == east.shape == (north.size,):
        return _interpolated(from_latitude, from_longitude, north, east)
    return _solved(from_latitude, from_longitude, north, east)


def _interpolated(
    from_latitude: float, from_longitude: float, north: Floats, east: Floats
) -> tuple[Floats, Floats]:
    """As `_solved`, to a micrometre. The way to a place, as a vector, changes smoothly with it.

    A polynomial is laid through exact geodesics across the places' box, and is tried on others
    between those. Where it fails, as across a continent or the date line, all are solved.
    """
    low, high = np.array([north.min(), east.min()]), np.array([north.max(), east.max()])
    middle, half = (low + high) / 2, (high - low) / 2
    if not (half > 0).all() or not np.isfinite(half).all():
        return _solved(from_latitude, from_longitude, north, east)

    def exact_km(nodes: Floats) -> Floats:
        grid = np.meshgrid(*(middle[:, None] + half[:, None] * nodes), indexing="ij")
        way_km, turn_deg = _solved(from_latitude, from_longitude, *map(np.ravel, grid))
        turn = np.radians(turn_deg)
        return floats(way_km * [np.sin(turn), np.cos(turn)]).reshape(2, len(nodes), len(nodes))

    nodes, trials = chebpts1(_DEGREE + 1), chebpts2(2 * _DEGREE + 3)
    inverse, tried = np.linalg.inv(chebvander(nodes, _DEGREE)), chebvander(trials, _DEGREE)
    terms = inverse @ exact_km(nodes) @ inverse.T
    if not 1000 * np.abs(tried @ terms @ tried.T - exact_km(trials)).max() < _TOLERANCE_M:
        return _solved(from_latitude, from_longitude, north, east)
    distance_km, bearing_deg = np.empty(len(north)), np.empty(len(north))
    delicate = np.empty(len(north), bool)
    for start in range(0, len(north), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        up = chebvander((north[part] - middle[0]) / half[0], _DEGREE).T
        across = chebvander((east[part] - middle[1]) / half[1], _DEGREE).T
        east_km, north_km = np.einsum("kin,in->kn", terms @ across, up)
        distance_km[part] = np.sqrt(east_km**2 + north_km**2)
        bearing_deg[part] = 180 + np.degrees(np.arctan2(-east_km, -north_km))
        # Within a metre of the meridian, a micrometre could turn 0° into 360°.
        delicate[part] = np.abs(east_km) < 1e-3
    distance_km[delicate], bearing_deg[delicate] = _solved(
        from_latitude, from_longitude, north[delicate], east[delicate]
    )
    return distance_km, bearing_deg


def _solved(
    from_latitude: float, from_longitude: float, north: Floats, east: Floats
) -> tuple[Floats, Floats]:
    ends = np.stack(np.broadcast_arrays(from_longitude, from_latitude, east, north))
    parts = np.array_split(ends, 1 + north.size // _PER_THREAD, axis=1)
    with ThreadPoolExecutor(THREADS) as pool:
        solved = list(pool.map(lambda part: np.array(_WGS84.inv(*part)), parts))
    bearing_deg, _, distance_m = np.concatenate(solved, axis=1)
    return floats(distance_m) / 1000, floats(bearing_deg) % 360


def bearing_to_deg(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: float, to_longitude: float
) -> Floats:
    """The true bearing from many places to one."""
    north, east = np.atleast_1d(floats(latitude), floats(longitude))
    ends = np.stack(np.broadcast_arrays(east, north, to_longitude, to_latitude))
    return floats(_WGS84.inv(*ends)[0]) % 360


def wrap_deg(angle_deg: ArrayLike) -> Floats:
    """An angle or a longitude brought into [−180, 180)."""
    return (floats(angle_deg) + 180) % 360 - 180


class Plane:
    """Lambert's azimuthal equal-area projection about one place, in metres east and north."""

    def __init__(self, latitude: float, longitude: float) -> None:
        self._projection = Proj(proj="laea", lat_0=latitude, lon_0=longitude, ellps="WGS84")

    @classmethod
    def near(cls, latitude: Floats, longitude: Floats) -> "Plane":
        """Centred on the nearest whole degree, so that more readings seldom move the grid."""
        # Each hundredth of a degree counts once, so that a long stop cannot move it either.
        visited = (np.unique(np.round(axis, 2)) for axis in (latitude, longitude))
        return cls(*(round(axis[(len(axis) - 1) // 2]) for axis in visited))

    def metres(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """The metres east and north on the plane, from positions in degrees."""
        north, east = floats(latitude), floats(longitude)
        if north.size < _MANY:
            east_m, north_m = self._projection(east, north)
        else:
            parts = (np.array_split(axis, THREADS) for axis in (east, north))
            with ThreadPoolExecutor(THREADS) as pool:
                projected = zip(*pool.map(self._projection, *parts), strict=True)
            east_m, north_m = map(np.concatenate, projected)
        return floats(east_m), floats(north_m)

    def degrees(self, east_m: ArrayLike, north_m: ArrayLike) -> tuple[Floats, Floats]:
        """Latitude and longitude."""
        longitude, latitude = self._projection(floats(east_m), floats(north_m), inverse=True)
        return floats(latitude), floats(longitude)
