"""Labels for the points of a map, placed where they cover the least. One that finds no free place is left out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from network.arrays import Bools, Complexes
from results.plots.style import BEFORE, INK

_SIZE, _SMALL = 7.5, 6.5  # points, as all lengths here
_HALF_LETTER = 0.33  # of the font's size; a digit of DejaVu Sans is 0.636 wide
_DIRECTIONS = np.exp(1j * np.radians([-90, -45, -135, 0, 45, 90, 135, 180]))
_LOOK: Any = {"ha": "center", "va": "center", "in_layout": False, "zorder": 4, "textcoords": "offset points"}


class Labels:
    def __init__(self, ax: Axes, crowd: Complexes) -> None:
        """The limits of `ax` must be set. A callout covers as few of the `crowd` as it can."""
        (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
        wide, high = np.array(ax.bbox.size) * 72 / ax.figure.dpi
        across, up = wide / (right - left), high / (top - bottom)
        if ax.get_aspect() != "auto":
            across = up = min(across, up)
        self._ax, self._origin, self._scale = ax, complex(left, bottom), (across, up)
        self._corner, self._crowd = self._on_paper(np.array(complex(right, top))), self._on_paper(crowd)
        self._centres = self._halves = np.empty(0, complex)  # of the boxes that are taken

    def avoid(self, spots: Complexes, size: float) -> None:
        self._take(self._on_paper(spots), (1 + 1j) * (size / 2 + 0.5))

    def call_out(self, spot: complex, text: str) -> None:
        """In a box, with a line to its spot."""
        half, mark = complex(_HALF_LETTER * _SIZE * len(text) + 3, _SIZE * 0.9), self._on_paper(np.array(spot))
        reach = _DIRECTIONS.real * half.real + 1j * _DIRECTIONS.imag * half.imag
        centres = np.concatenate([mark + reach + gap * _DIRECTIONS for gap in (8, 22, 40, 60, 85)])
        centres = centres[self._free(centres, half)]
        if not len(centres):
            return
        cover = np.log1p(_overlap(centres[:, None], half, self._crowd, 2 + 2j).sum(axis=1)) + abs(centres - mark) / 40
        cover += 20 * ~_overlap(centres, -half, self._corner / 2, self._corner / 2 + 4j)
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": BEFORE, "linewidth": 0.6}
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.7, "shrinkA": 0, "shrinkB": 4}
        self._write(spot, text, centres[cover.argmin()], half, fontsize=_SIZE, bbox=box, arrowprops=line)

    def beside(self, spot: complex, text: str) -> None:
        """Above its spot and to the left, which a lateral's line leaves free; or else clear of a symbol there."""
        half = complex(_HALF_LETTER * _SMALL * len(text), _SMALL / 2)
        left = -half.real - 2
        centres = self._on_paper(np.array(spot)) + np.array([left + 7j, left + 9.5j, 9.5j])
        if (free := self._free(centres, half)).any():
            self._write(spot, text, centres[free.argmax()], half, fontsize=_SMALL)

    def _write(self, spot: complex, text: str, centre: complex, half: complex, **look: Any) -> None:
        self._take(np.array([centre]), half)
        offset = complex(centre - self._on_paper(np.array(spot)))
        self._ax.annotate(text, (spot.real, spot.imag), (offset.real, offset.imag), **look, **_LOOK)

    def _on_paper(self, points: Complexes) -> Complexes:
        (across, up), shifted = self._scale, points - self._origin
        return shifted.real * across + 1j * shifted.imag * up

    def _take(self, centres: Complexes, half: complex) -> None:
        self._centres = np.append(self._centres, centres)
        self._halves = np.append(self._halves, np.full(len(centres), half))

    def _free(self, centres: Complexes, half: complex) -> Bools:
        return np.asarray(~_overlap(centres[:, None], half, self._centres, self._halves).any(axis=1))


def _overlap(centre: Complexes, half: complex, other: Complexes, other_half: Complexes | complex) -> Bools:
    apart, reach = centre - other, half + other_half
    return (abs(apart.real) < reach.real) & (abs(apart.imag) < reach.imag)
