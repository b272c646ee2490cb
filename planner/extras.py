"""Importing the libraries that come with an optional extra."""

from importlib import import_module
from types import ModuleType

from network.errors import MissingExtra


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra.of(module, extra) from error
