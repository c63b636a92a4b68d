"""How an OFDM receiver shares the signals of a single-frequency network into use and harm."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivetest.arrays import Floats, floats
from drivetest.criteria.modes import Symbol

Window = Literal["best", "first", "strongest"]

_EQUALISER_LIMIT = 7 / 24  # of the useful symbol time: what receivers reach, against 1/3 in theory
_DETECTED_WITHIN_DB = 20.0  # ours: a weaker signal than this cannot be the "first"


def echo_weight(delay_us: ArrayLike, symbol: Symbol) -> Floats:
    """The useful share of a signal that arrives `delay_us` after the window's reference.

    The rest is self-interference. This is the usual planning model (EBU TR 024), second-hand.
    """
    delay = floats(delay_us)
    limit_us = _EQUALISER_LIMIT * symbol.useful_us
    outside_us = np.maximum(0, np.maximum(-delay, delay - symbol.guard_us))
    equalised = (delay > symbol.guard_us - limit_us) & (delay <= limit_us)
    return np.where(equalised, (1 - outside_us / symbol.useful_us) ** 2, 0.0)


def window_weights(
    median_dbuvm: Floats, arrival_us: Floats, symbol: Symbol, window: Window
) -> Floats:
    """Weights by place, window position and transmitter. The receiver takes its best position.

    "best" offers a window at every arrival. The others offer one, placed by the median fields.
    """
    reference_us = _references_us(median_dbuvm, arrival_us, window)
    return echo_weight(arrival_us[:, None, :] - reference_us[:, :, None], symbol)


def lost_shares(
    median_dbuvm: Floats, arrival_us: Floats, symbol: Symbol, window: Window
) -> NDArray[np.float32]:
    """One less `window_weights`, in 32 bits and a fraction of the time."""
    reference_us = _references_us(median_dbuvm, arrival_us, window)
    delay = np.empty((*reference_us.shape, arrival_us.shape[1]), np.float32)
    np.subtract(arrival_us[:, None, :], reference_us[:, :, None], out=delay, casting="same_kind")
    limit_us = _EQUALISER_LIMIT * symbol.useful_us
    beyond = (delay <= symbol.guard_us - limit_us) | (delay > limit_us)
    delay -= np.clip(delay, 0, symbol.guard_us)
    outside = np.abs(delay, out=delay)
    outside /= symbol.useful_us
    outside *= 2 - outside
    np.copyto(outside, 1, where=beyond)
    return outside


def _references_us(median_dbuvm: Floats, arrival_us: Floats, window: Window) -> Floats:
    if window == "first":
        detected = median_dbuvm >= median_dbuvm.max(1, keepdims=True) - _DETECTED_WITHIN_DB
        return floats(np.where(detected, arrival_us, np.inf).min(1, keepdims=True))
    strongest_us = np.take_along_axis(arrival_us, median_dbuvm.argmax(1, keepdims=True), 1)
    if window == "strongest":
        return strongest_us
    return np.where(np.isneginf(median_dbuvm), strongest_us, arrival_us)  # no signal, no window
