"""The packages of the `models` extra."""

from importlib import import_module
from types import ModuleType

from drivetest.errors import InputError


def extra(module: str, model: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{model} needs the package {module.partition('.')[0]}. "
            'Install it with: pip install "drivetest[models]"'
        ) from None
