"""The packages of the `models` extra."""

from importlib import import_module
from types import ModuleType

from drivetest.errors import InputError


def extra(module: str, model: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{model} needs the extra "models". In drivetest\'s folder, install it with: '
            'pip install ".[models]"'
        ) from None
