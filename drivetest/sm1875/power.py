"""Channel power, the quantity that SM.1875 §3.1.3 and §3.2.3 sample, from a trace."""

import math

import numpy as np
from numpy.typing import ArrayLike

from drivetest.arrays import Floats, floats
from drivetest.errors import InputError
from drivetest.units import to_db, to_linear

# A Gaussian filter's noise bandwidth over its 3 dB bandwidth: 1.064.
GAUSSIAN_NOISE_RATIO = math.sqrt(math.pi / math.log(16))


def channel_power_dbm(
    trace_dbm: ArrayLike, *, span_mhz: float, channel_mhz: float, noise_bandwidth_khz: float
) -> Floats:
    """The channel power of traces centred on the channel, along the last axis.

    The mean linear power of the points in the channel, times the channel's width over the filter's
    noise bandwidth. The standard names the analyser's function and leaves this sum to it.
    """
    trace = floats(trace_dbm)
    if span_mhz < 0.99 * channel_mhz:
        raise InputError(
            f"a span of {span_mhz:g} MHz does not hold the {channel_mhz:g} MHz channel. "
            "Correct the span, or record wider traces."
        )
    if span_mhz > channel_mhz:
        offset_mhz = np.linspace(-span_mhz / 2, span_mhz / 2, trace.shape[-1])
        trace = trace[..., np.abs(offset_mhz) <= channel_mhz / 2 + 1e-9]
    return to_db(to_linear(trace).mean(axis=-1) * channel_mhz * 1000 / noise_bandwidth_khz)
