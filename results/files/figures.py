"""Figures as files."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from network.errors import InputError
from results.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: --plot: the name must end in one of {', '.join(_SUFFIXES)}")


def check_figures(kind: str) -> str:
    if (chosen := str(kind).lower()) not in ("png", "svg"):
        raise InputError(f"figures: must be png or svg, not {kind!r}")
    return chosen


def save_figure(figure: "Figure", path: Path) -> Path:
    """In the format that the path's suffix names."""
    from results.plots.drawing import draw

    with replacing(path) as draft:
        draw(figure, draft, path.suffix[1:].lower())
    return path


def save_plot(figure: Callable[[], "Figure"], path: Path) -> Path:
    """Build a figure and save it. Any failure is a fault of that file."""
    try:
        return save_figure(figure(), path)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: cannot be made: {type(error).__name__}: {error}") from error
