"""The field that one transmitter gives at many places, over terrain."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from drivetest.arrays import THREADS, Bools, Floats, within
from drivetest.errors import InputError, choices_hint
from drivetest.propagation import Paths, p1546, p1812, p2108
from drivetest.propagation.p1546.curves import built_in_curves
from drivetest.propagation.paths import CLUTTER_M, DELTA_N, ENVIRONMENTS, N0
from drivetest.propagation.profiles import Codes
from pipelines.common.language import _, listed
from pipelines.common.messages import Message, message
from pipelines.common.terms import term
from pipelines.readers.gis.terrain import LandCover, Terrain
from pipelines.terrain_paths import rays
from pipelines.terrain_paths.cutting import Cutter, Gaps
from pipelines.terrain_paths.tracing import RANGE_KM, Tracing, solve_ends

MAP_RADIAL_SPACING_M = 50.0  # a good `radial_spacing_m` for a map
# Ours, with `low_antenna`: the tail's spacing, and the longest step. One of 500 m skips ridges,
# and moves one hill town in four by over 1 dB.
_STEADY_STEP_M = 100.0

_CHOICES = {"model": [*RANGE_KM], "environment": [*ENVIRONMENTS], "on_gap": ["refuse", "mark"]}
_GAPS_SHOWN = 8


@dataclass(frozen=True, kw_only=True)
class TerrainField:
    """What `TerrainModel.field` gives. The arrays have the shape of the receivers'."""

    field_dbuvm: Floats  # for 1 kW e.r.p.; NaN behind a gap, −inf beyond the model's range
    distance_km: Floats
    bearing_deg: Floats  # from the transmitter
    tx_ground_m: float
    rx_ground_m: Floats  # NaN where it is not known, and beyond the model's range
    rx_cover: Codes  # an index into COVERS, or its length where not known
    too_short: Bools  # nearer than the model's range: the field is that of free space
    gaps: Gaps  # for each missing tile or file with voids, a message that names a place in it


@dataclass(frozen=True, kw_only=True)
class TerrainModel:
    """A propagation model over terrain. It is immutable and picklable, and threads may share it.

    A place's result depends on no other place, and not on the number of threads.

    Parameters
    ----------
    terrain
        The heights of the ground.
    model
        "P.1812" or "P.1546", each in its edition 6.
    land_cover
        What stands on the ground, along the paths and around the receivers.
    environment
        The surroundings of every receiver, where there is no land cover.
    clutter_height_m
        The height of those surroundings. The default is the environment's usual height.
    step_m
        The distance between the points of a profile, from 10 to 1000 m.
    radial_spacing_m
        With 0, each path has its own profile. Otherwise neighbouring paths share radials that are
        at most so far apart, which is quicker for a map.
    on_gap
        For a path that meets a missing tile or a void: "refuse" raises an error, and "mark"
        gives NaN.
    delta_n, n0
        For P.1812: the lapse rate of refractivity in N-units/km, and its value at sea level.
    curves
        For P.1546: its tabulated curves. The default is the built-in land curves.
    low_antenna
        As in a campaign: add P.2108's loss to P.1812, and make the result depend little on the
        step.

    Raises
    ------
    InputError
        If a name is not known, or a number is outside its range.
    """

    terrain: Terrain
    model: str = "P.1812"
    land_cover: LandCover | None = None
    environment: str = "suburban"
    clutter_height_m: float | None = None
    step_m: float = 100.0
    radial_spacing_m: float = 0.0
    on_gap: Literal["refuse", "mark"] = "refuse"
    delta_n: float = DELTA_N
    n0: float = N0
    curves: p1546.Curves | None = None
    low_antenna: bool = False

    def __post_init__(self) -> None:
        for name, valid in _CHOICES.items():
            if (given := getattr(self, name)) not in valid:
                hint = choices_hint(given, valid)
                raise InputError(
                    message("terrain_paths.unknown_choice", name=name, value=given, hint=hint)
                )
        within("step_m", self.step_m, 10, 1000, limit_of="a profile's step")
        if self.radial_spacing_m:
            within("radial_spacing_m", self.radial_spacing_m, 1, 1000, limit_of="shared radials")
        within("clutter_height_m", self.clutter_height_m or 0, 0, 200, limit_of="clutter")
        if self.model == "P.1812":
            p1812.require()

    @property
    def adds_p2108(self) -> bool:
        """Whether P.2108's loss is added. P.1546 has the same loss already, in its §9."""
        return self.low_antenna and self.model == "P.1812"

    @property
    def used_step_m(self) -> float:
        """The distance between the points of a profile, which `low_antenna` may shorten."""
        if self.low_antenna:
            return min(self.step_m, _STEADY_STEP_M)
        return self.step_m

    @property
    def description(self) -> str:
        """The model and what it assumes, for a report."""
        basis = f"ΔN = {self.delta_n:g}, N0 = {self.n0:g}"
        if self.model == "P.1546":
            basis = (self.curves or built_in_curves()).source
        parts = [
            _(
                "ITU-R {model}-6 ({basis}) over terrain in steps of {step:g} m",
                model=self.model,
                basis=term(basis),
                step=self.used_step_m,
            )
        ]
        if self.land_cover:
            parts.append(_("with land cover"))
        else:
            parts.append(_("{surroundings} receivers", surroundings=term(self.environment)))
        if self.radial_spacing_m:
            parts.append(
                _(
                    "interpolated between radials at most {spacing:g} m apart",
                    spacing=self.radial_spacing_m,
                )
            )
        if self.adds_p2108:
            parts.append(_("plus a low antenna's loss after ITU-R P.2108-1"))
        return listed(parts)

    def field(
        self,
        *,
        tx_latitude: float,
        tx_longitude: float,
        tx_height_m: float,
        frequency_mhz: float,
        latitude: ArrayLike,
        longitude: ArrayLike,
        rx_height_m: ArrayLike,
        time_pct: float = 50.0,
        polarisation: str = "H",
        warm_sea: bool = False,
        effective_height_m: float | None = None,
        threads: int = THREADS,
    ) -> TerrainField:
        """The field of a transmitter of 1 kW e.r.p. at many places: the median over locations.

        Parameters
        ----------
        tx_latitude, tx_longitude
            The transmitter's position, in degrees of WGS 84.
        tx_height_m
            The height of its antenna above the ground.
        frequency_mhz
            Its frequency.
        latitude, longitude, rx_height_m
            The receivers' positions, and their heights above the ground. The three broadcast.
        time_pct
            The share of the time for which the field is exceeded.
        polarisation
            For P.1812: "H" or "V".
        warm_sea
            For P.1546: whether the sea on the paths is warm.
        effective_height_m
            For P.1546: a stated effective height, which from 15 km replaces the terrain's (§3).
        threads
            How many threads share the work.

        Returns
        -------
        TerrainField
            The field in dBµV/m, and each path's length, bearing and ground.

        Raises
        ------
        InputError
            If a number is outside the model's range, if the transmitter has no terrain under it,
            or if a path meets a gap and `on_gap` is "refuse".
        """
        north, east, height_m = np.broadcast_arrays(
            within("latitude", latitude, -80, 80, limit_of="prediction over terrain"),
            within("longitude", longitude, -360, 360, limit_of="the earth"),
            within("rx_height_m", rx_height_m, 1, 3000, limit_of=self.model),
        )
        within("tx_latitude", tx_latitude, -80, 80, limit_of="prediction over terrain")
        try:
            tx_ground_m = float(self.terrain.heights_m(tx_latitude, tx_longitude))
        except InputError as error:
            raise InputError(message("terrain_paths.at_transmitter", error=error)) from None
        common = Paths(
            frequency_mhz=frequency_mhz,
            distance_km=1.0,
            tx_height_m=tx_height_m,
            rx_height_m=10.0,
            effective_height_m=effective_height_m,
            terrain_known=True,
            time_pct=time_pct,
            warm_sea=warm_sea,
            tx_ground_m=tx_ground_m,
            tx_latitude_deg=tx_latitude,
            polarisation=polarisation,
            delta_n=self.delta_n,
            n0=self.n0,
        )
        origin = tx_latitude, tx_longitude
        with ThreadPoolExecutor(max(1, threads)) as pool:
            try:
                tracing = Tracing(
                    model=self.model,
                    environment=self.environment,
                    clutter_height_m=self.clutter_height_m,
                    curves=self.curves,
                    adds_p2108=self.adds_p2108,
                    cutter=self._cutter(origin),
                    common=common,
                    height_m=height_m.ravel(),
                    ends=solve_ends(origin, north, east, pool),
                )
                gaps = tracing.run(self.radial_spacing_m, pool)
            finally:
                pool.shutdown(cancel_futures=True)
        if gaps and self.on_gap == "refuse":
            raise InputError(_refusal(gaps))
        distance_km = tracing.ends.distance_m.reshape(north.shape) / 1000
        return TerrainField(
            field_dbuvm=tracing.field_dbuvm.reshape(north.shape),
            distance_km=distance_km,
            bearing_deg=tracing.ends.bearing_deg.reshape(north.shape),
            tx_ground_m=tx_ground_m,
            rx_ground_m=tracing.ground_m.reshape(north.shape),
            rx_cover=tracing.kind.reshape(north.shape),
            too_short=distance_km < RANGE_KM[self.model][0],
            gaps=gaps,
        )

    def _cutter(self, origin: tuple[float, float]) -> Cutter:
        clutter_m, tail = self.clutter_height_m, None
        if clutter_m is None:
            clutter_m = CLUTTER_M[self.environment]
        if self.adds_p2108:  # one row of clutter takes the place of that on the whole tail
            clutter_m, tail = 0.0, rays.Tail(_STEADY_STEP_M, p2108.STREET_WIDTH_M)
        elif self.low_antenna:
            tail = rays.Tail(_STEADY_STEP_M)
        return Cutter(self.terrain, self.land_cover, origin, self.used_step_m, clutter_m, tail)


def _refusal(gaps: Gaps) -> Message:
    first, *further = list(gaps.values())[:_GAPS_SHOWN]
    sentences = [first, *(message("terrain_paths.further_gap", gap=gap) for gap in further)]
    if len(gaps) > _GAPS_SHOWN:
        sentences.append(message("terrain_paths.more_gaps", count=len(gaps) - _GAPS_SHOWN))
    return message("terrain_paths.gaps", gaps=sentences)
