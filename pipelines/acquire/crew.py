"""Whoever stands at the mast: what they are told, and what they are asked to do."""

import math
from collections.abc import Callable

from drivetest.errors import InputError
from pipelines.campaign.transmitter import Transmitter

_PLANES = {"H": "horizontal", "V": "vertical"}


class Crew:
    """`ask` shows a question and returns the typed answer."""

    def __init__(self, ask: Callable[[str], str]) -> None:
        self._ask = ask

    def _answer(self, question: str) -> str:
        try:
            return self._ask(question).strip()
        except EOFError:
            raise InputError(
                f"nobody answers the question {question!r}. Measure from a terminal; what has been "
                "measured is kept."
            ) from None

    def heading_deg(self) -> float:
        while True:
            answer = self._answer(
                "Which way does the van's nose point, in degrees from true north?"
            )
            try:
                heading_deg = float(answer.replace(",", "."))
            except ValueError:
                heading_deg = math.nan
            if 0 <= heading_deg <= 360:
                return heading_deg

    def turn(self, bearing_deg: float) -> None:
        self._answer(f"Point the antenna to {bearing_deg:.0f}° from true north, then press Enter.")

    def polarise(self, plane: str) -> None:
        self._answer(f"Set the antenna {_PLANES[plane]}, then press Enter.")

    def isolate(self, interferer: Transmitter | None, shares_channel: bool) -> bool:
        """Whether this interferer, or else the wanted network, can be measured by itself."""
        if interferer is None or not shares_channel:
            return True
        question = (
            f"{interferer.name} shares the wanted channel. Is the wanted network switched off? "
            "Type yes, or no to leave it out:"
        )
        while (answer := self._answer(question).casefold()) not in ("y", "yes", "n", "no"):
            pass
        return answer.startswith("y")
