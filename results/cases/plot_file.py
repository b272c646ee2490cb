"""The one file that `--plot` names."""

from pathlib import Path
from typing import TYPE_CHECKING

from network.errors import InputError
from results.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_name(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: --plot: the name must end in one of {', '.join(_SUFFIXES)}")


def write_plot(figure: "Figure", path: Path) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=130)
