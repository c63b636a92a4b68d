"""Multipath as a tapped delay line, so that σsp arises from physics."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivetest.arrays import Floats, floats
from drivetest.units import LIGHT_M_PER_US, to_linear

Taps = NDArray[np.complex128]  # amplitudes, with the taps along the last axis

# The typical urban profile of BT.1368 Table 56.
DELAYS_US = floats([0, 0.2, 0.5, 1.6, 2.3, 5])
_POWERS = to_linear([-3, 0, -2, -6, -8, -10])
_LAGS_US = np.subtract.outer(DELAYS_US, DELAYS_US).ravel()
_WAVES = 32


def draw_taps(generator: np.random.Generator, rice_k_db: ArrayLike) -> Taps:
    """Taps of mean power 1. `rice_k_db` is a direct path's power over that of all the echoes."""
    scattered = 1 / (1 + to_linear(rice_k_db))
    real, imaginary = generator.standard_normal((2, *scattered.shape, len(DELAYS_US)))
    taps = (real + 1j * imaginary) * np.sqrt(scattered[..., None] * _POWERS / _POWERS.sum() / 2)
    taps[..., 0] += np.sqrt(1 - scattered)
    return np.asarray(taps, dtype=np.complex128)


def _pairs(taps: Taps) -> Taps:
    return (taps[..., :, None] * taps[..., None, :].conj()).reshape(*taps.shape[:-1], -1)


def channel_gain(taps: Taps, width_mhz: float) -> Floats:
    """The mean power gain across a signal of this width."""
    return floats(_pairs(taps).real @ np.sinc(width_mhz * _LAGS_US))


def _filter(offset_mhz: Floats, rbw_khz: float) -> tuple[Floats, Taps]:
    smoothing = np.exp(-((np.pi * rbw_khz / 1000 * _LAGS_US) ** 2) / (4 * np.log(2)))
    return smoothing, np.exp(-2j * np.pi * np.outer(_LAGS_US, offset_mhz))


def filter_kernel(offset_mhz: Floats, rbw_khz: float) -> Taps:
    """The part of `power_response` that stays the same from sweep to sweep."""
    smoothing, phases = _filter(offset_mhz, rbw_khz)
    return np.asarray(smoothing[:, None] * phases, dtype=np.complex128)


def filtered_response(taps: Taps, kernel: Taps) -> Floats:
    """`power_response` from a kernel, without the threads that BLAS would start for it."""
    return floats(np.einsum("...l,lp->...p", _pairs(taps), kernel).real)


def power_response(taps: Taps, offset_mhz: Floats, rbw_khz: float) -> Floats:
    """The power gain at each offset from the centre, as a Gaussian resolution filter sees it."""
    smoothing, phases = _filter(offset_mhz, rbw_khz)
    return floats(((_pairs(taps) * smoothing) @ phases).real)


class FadingField:
    """Taps that belong to the place: each is a sum of waves that arrive from all around."""

    def __init__(self, generator: np.random.Generator, frequency_mhz: float) -> None:
        self.wavelength_m = LIGHT_M_PER_US / frequency_mhz
        shape = (2, len(DELAYS_US) + 1, _WAVES)  # the last row gives the direct path
        direction, self._phase = generator.uniform(0, 2 * np.pi, shape)
        per_m = 2 * np.pi / self.wavelength_m
        self._east, self._north = per_m * np.sin(direction), per_m * np.cos(direction)

    def taps(self, east_m: Floats, north_m: Floats, rice_k_db: float) -> Taps:
        """Taps of mean power 1 at each place, with the statistics of `draw_taps`."""
        angle = east_m[:, None, None] * self._east + north_m[:, None, None] * self._north
        waves = np.exp(1j * (angle + self._phase))
        scattered = 1 / (1 + to_linear(rice_k_db))
        taps = waves[:, :-1].sum(axis=-1) * np.sqrt(scattered * _POWERS / _POWERS.sum() / _WAVES)
        taps[:, 0] += np.sqrt(1 - scattered) * waves[:, -1, 0]
        return np.asarray(taps, dtype=np.complex128)
