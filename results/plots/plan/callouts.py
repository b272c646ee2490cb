"""Labels for a few points, placed where they cover the least."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from network.arrays import Bools, Complexes
from results.plots.style import BEFORE, INK

_SIZE = 7.5  # points, as all lengths here
_DIRECTIONS = np.exp(1j * np.radians([-90, -45, -135, 0, 45, 90, 135, 180]))


def call_out(ax: Axes, spots: Complexes, texts: Sequence[str], others: Complexes, marked: Complexes) -> None:
    """The limits of `ax` must be set. A label avoids the `marked` points first, and then the `others`."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    wide, high = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    across, up = wide / (right - left), high / (top - bottom)
    if ax.get_aspect() != "auto":
        across = up = min(across, up)

    def on_paper(points: Complexes) -> Complexes:
        return (points.real - left) * across + 1j * (points.imag - bottom) * up

    crowd, marks, corner = on_paper(others), on_paper(spots), complex((right - left) * across, (top - bottom) * up)
    taken = [(mark, 5 + 5j) for mark in on_paper(marked)]
    for spot, mark, text in zip(spots, marks, texts, strict=True):
        half = complex(0.31 * _SIZE * len(text) + 3, _SIZE * 0.9)
        reach = _DIRECTIONS.real * half.real + 1j * _DIRECTIONS.imag * half.imag
        centres = np.concatenate([mark + reach + gap * _DIRECTIONS for gap in (8, 22, 40)])
        cover = np.log1p(_overlap(centres[:, None], half, crowd, 2 + 2j).sum(axis=1)) + abs(centres - mark) / 100
        cover += 10 * sum(_overlap(centres, half, centre, other) for centre, other in taken)
        cover += 20 * ~_overlap(centres, -half, corner / 2, corner / 2 + 4j)
        taken.append((best := centres[cover.argmin()], half))
        look: Any = {"fontsize": _SIZE, "ha": "center", "va": "center", "in_layout": False, "zorder": 4}
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": BEFORE, "linewidth": 0.6}
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 4}
        offset = (best - mark).real, (best - mark).imag
        ax.annotate(text, (spot.real, spot.imag), offset, textcoords="offset points", bbox=box, arrowprops=line, **look)


def _overlap(centre: Complexes, half: complex, other: Complexes | complex, other_half: complex) -> Bools:
    apart, reach = centre - other, half + other_half
    return (abs(apart.real) < reach.real) & (abs(apart.imag) < reach.imag)
