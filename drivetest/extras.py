"""Libraries that come with an extra."""

from functools import partial
from importlib import import_module
from typing import Any

from drivetest.errors import InputError


def lacking(extra: str, purpose: str) -> InputError:
    return InputError(
        f'{purpose} needs the extra "{extra}". In drivetest\'s folder, install it with: '
        f'pip install ".[{extra}]"'
    )


def library(extra: str, name: str, purpose: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise lacking(extra, purpose) from None


gis_library = partial(library, "gis")
model_library = partial(library, "models")
