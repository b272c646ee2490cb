"""The one file that `--plot` names."""

from pathlib import Path

from network.errors import InputError

_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: --plot: the name must end in one of {', '.join(_SUFFIXES)}")
