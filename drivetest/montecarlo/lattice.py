"""Evenly spread normal draws, from a shifted rank-1 lattice that can be doubled again and again.

scipy.stats.qmc would serve, but takes longer to import than a small campaign takes to run.
"""

import numpy as np
from scipy.special import ndtri

from drivetest.arrays import Floats, floats

_BITS = 32
# Ours: each is the best of 700 odd numbers, given those before it, by the weighted P2 criterion
# for 2⁶ to 2¹⁴ points. Later dimensions weigh little, and take any odd number.
# fmt: off
_STEPS = (
    1, 5878423, 14198645, 6495761, 2606841, 12275401, 772395, 4726555, 4946511, 3649299, 14272191,
    10002087, 7647581, 16705721, 4233487, 14920419, 11517543, 1338833, 10291539, 9827251, 3672779,
    12039977, 11055985, 11243809, 23187, 7941535, 761755, 6251267, 11150885, 11878221, 10724177,
    15992633,
)
# fmt: on


def normals(dimension: int, start: int, stop: int, seed: int) -> Floats:
    """One coordinate of the points from `start` to `stop`, as standard normal values.

    Every run of 2ⁿ points that starts at a multiple of 2ⁿ is itself an even lattice.
    """
    step = int(np.random.default_rng(dimension).integers(2**23)) * 2 + 1
    if dimension < len(_STEPS):
        step = _STEPS[dimension]
    index, mirrored = np.arange(start, stop, dtype=np.uint64), np.zeros(stop - start, np.uint64)
    for bit in range(stop.bit_length()):
        mirrored |= ((index >> bit) & 1) << (_BITS - 1 - bit)
    shift = int(np.random.default_rng([seed, dimension]).integers(2**_BITS))
    uniform = ((mirrored * step + shift) % 2**_BITS + 0.5) / 2**_BITS
    return floats(ndtri(1 - np.abs(2 * uniform - 1)))  # folded, so that the ends meet
