"""The error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the cure."""


def choices_hint(given: str, valid: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest valid one if any is near, and the whole list."""
    by_folded = {name.casefold(): name for name in valid}
    nearest = get_close_matches(given.casefold(), by_folded, n=1)
    guess = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(by_folded.values())}."
