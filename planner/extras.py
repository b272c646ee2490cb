"""Importing the libraries that come with an optional extra."""

from importlib import import_module
from types import ModuleType

from network.errors import InputError


class MissingExtra(InputError):
    """A library of an optional extra is not installed."""


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"this needs {module}, from the extra '{extra}': "
            f'in the feeder-planner folder, run pip install ".[{extra}]"'
        ) from error
