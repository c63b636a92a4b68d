"""Multipath as a tapped delay line, so that σsp arises from physics."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivetest.arrays import Floats, floats
from drivetest.units import to_linear

Taps = NDArray[np.complex128]  # amplitudes, with the taps along the last axis

# The typical urban profile of BT.1368 Table 56.
DELAYS_US = floats([0, 0.2, 0.5, 1.6, 2.3, 5])
_POWERS = to_linear([-3, 0, -2, -6, -8, -10])
_LAGS_US = np.subtract.outer(DELAYS_US, DELAYS_US).ravel()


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


def power_response(taps: Taps, offset_mhz: Floats, rbw_khz: float) -> Floats:
    """The power gain at each offset from the centre, as a Gaussian resolution filter sees it."""
    smoothing = np.exp(-((np.pi * rbw_khz / 1000 * _LAGS_US) ** 2) / (4 * np.log(2)))
    phases = np.exp(-2j * np.pi * np.outer(_LAGS_US, offset_mhz))
    return floats(((_pairs(taps) * smoothing) @ phases).real)
