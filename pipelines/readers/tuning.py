"""Whether a log's rows are all of one channel, and that the campaign's."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pyarrow.compute as pc

from drivetest.errors import InputError
from pipelines.readers.cells import Table
from pipelines.readers.names import MHZ_PER, plain

_FREQUENCY = (
    r"(rx|cent(er|re)|tuned|channel|mess|mitten)?"
    r"(f|fc|freq|frequency|frequenz|frequence|frecuencia)(centrale?)?(in|en)?([kmg]?hz)?"
)
_CHANNEL = r"(rf|tv)?(channel|chan|ch|kanal|canal|mux|multiplex)(n[or]|number|nummer)?"
_SAME = 0.002  # ours: 1 MHz at 500 MHz, more than any offset and less than any channel


def several_channels(table: Table, spare: Collection[int]) -> str | None:
    """What is wrong, if one of the `spare` columns names more than one channel."""
    for column in spare:
        name = table.names[column]
        if not re.fullmatch(f"{_FREQUENCY}|{_CHANNEL}", plain(name)):
            continue
        values = pc.unique(table.text(column)).drop_null()
        several = len(values) > 1
        with suppress(InputError):
            numbers = table.numbers(column)
            several = several and bool(np.nanmax(numbers) > np.nanmin(numbers) * (1 + _SAME))
        if several:
            shown = ", ".join(values[:6].to_pylist()) + (", …" if len(values) > 6 else "")
            return (
                f"column {name!r} holds {shown}, so the rows are of several channels. Choose one "
                f'under [[log]], as in select = {{ "{name}" = "{values[0]}" }}. To pool some, '
                "give them as a list there."
            )
    return None


def other_frequency(table: Table, spare: Collection[int], centre_mhz: float) -> str | None:
    """What is wrong, if a frequency column does not hold the service's in any unit."""
    for column in spare:
        if re.fullmatch(_FREQUENCY, plain(table.names[column])):
            with suppress(InputError):
                values = np.unique(table.numbers(column))
                values = values[values > 0]
                in_mhz = np.outer(values, list(MHZ_PER.values()))
                if in_mhz.size and not np.isclose(in_mhz, centre_mhz, rtol=_SAME).any():
                    return (
                        f"column {table.names[column]!r} holds {values[0]:g}, but the service "
                        f"is at {centre_mhz:g} MHz. Check [service], which sets the antenna "
                        "factor, the thresholds and the prediction."
                    )
    return None
