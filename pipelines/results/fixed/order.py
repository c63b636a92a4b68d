"""A short way through many points, as the crow flies."""

import numpy as np

from drivetest.arrays import Floats, Ints

_ROUNDS = 6


def driving_order(places_m: Floats) -> Ints:
    """Nearest neighbour from the westernmost point, with its crossings then undone (2-opt)."""
    places = places_m[:, 0] + 1j * places_m[:, 1]
    order = np.argsort(np.round(places, -1), kind="stable")
    for at in range(1, len(order)):
        nearest = at + np.abs(places[order[at:]] - places[order[at - 1]]).round().argmin()
        order[[at, nearest]] = order[[nearest, at]]
    for _ in range(_ROUNDS):
        before = order.copy()
        for at in range(1, len(order) - 1):
            last, rest = places[order[at - 1]], places[order[at:]]
            # Reversing the next n points changes only the two legs at their ends.
            saved = abs(rest[0] - last) - np.abs(rest - last)
            saved[:-1] += np.abs(np.diff(rest)) - np.abs(rest[1:] - rest[0])
            if saved.max() > 1:
                end = at + saved.argmax() + 1
                order[at:end] = order[at:end][::-1]
        if (order == before).all():
            break
    return order
