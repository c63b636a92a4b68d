"""What a job tells its user along the way."""

from collections.abc import Callable
from dataclasses import dataclass, field

Progress = Callable[[str, float], None]  # a stage's name, and how much of it is done, 0 to 1


def no_progress(stage: str, done: float) -> None:
    """For callers who do not watch."""


@dataclass
class Remarks:
    progress: Progress = no_progress
    warnings: list[str] = field(default_factory=list)  # may change the result
    notes: list[str] = field(default_factory=list)  # what was assumed or skipped in reading

    def warn(self, text: str) -> None:
        self.warnings.append(text)
