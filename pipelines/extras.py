"""Libraries that come with an extra."""

from importlib import import_module
from typing import Any

from drivetest.errors import InputError


def gis_library(name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f'{purpose} needs the extra "gis". In drivetest\'s folder, install it with: '
            'pip install ".[gis]"'
        ) from None
