"""Channel numbers."""

from drivetest.errors import InputError


def european_channel(number: int) -> tuple[float, float]:
    """Centre frequency and width in MHz on the European (GE06) raster."""
    if 5 <= number <= 12:
        return 142.5 + 7 * number, 7
    if 21 <= number <= 69:
        return 306.0 + 8 * number, 8
    raise InputError(
        f"channel {number} is not on the European raster (5 to 12, 21 to 69). "
        "Give frequency_mhz instead."
    )
