"""Fitting a plain grid of panels to its figure by one measurement, where matplotlib's constrained layout takes two."""

import numpy as np
from matplotlib.figure import Figure

_PAD_INCHES = 0.06
_LOWER_CENTRE = 0.25  # of the figure's height; a legend that ends below this stands under the panels


def fit_margins(figure: Figure) -> bool:
    """False, with nothing changed, for any other figure: one with a colour bar, a title or a map."""
    places = [spec for ax in figure.axes if (spec := ax.get_subplotspec()) and ax.get_aspect() == "auto"]
    grids = {place.get_gridspec() for place in places}
    if len(places) < len(figure.axes) or len(grids) != 1 or figure.texts or any(ax.get_legend() for ax in figure.axes):
        return False
    legends, (wide, high) = [one.get_window_extent() for one in figure.legends], figure.bbox.size
    if any(box.y0 > _LOWER_CENTRE * high for box in legends):
        return False
    rows, columns = grids.pop().get_geometry()
    # How far labels reach beyond the panels of each column and row, in pixels.
    (left, right), (above, below) = np.zeros((2, columns)), np.zeros((2, rows))
    for ax, place in zip(figure.axes, places, strict=True):
        inner, outer = ax.bbox, ax.get_tightbbox(for_layout_only=True) or ax.bbox
        for sides, index, reach in (
            (left, place.colspan[0], inner.x0 - outer.x0),
            (right, place.colspan[-1], outer.x1 - inner.x1),
            (above, place.rowspan[0], outer.y1 - inner.y1),
            (below, place.rowspan[-1], inner.y0 - outer.y0),
        ):
            sides[index] = max(sides[index], reach)
    pad = _PAD_INCHES * figure.dpi
    x0, x1 = left[0] + pad, wide - right[-1] - 2 * pad  # The last tick's label moves outwards as its panel widens.
    y0, y1 = below[-1] + pad + max((box.y1 for box in legends), default=0), high - above[0] - pad
    across, down = max(right[:-1] + left[1:], default=0) + 3 * pad, max(below[:-1] + above[1:], default=0) + 2 * pad
    width, height = (x1 - x0 - across * (columns - 1)) / columns, (y1 - y0 - down * (rows - 1)) / rows
    if min(width, height) <= 0:
        return False
    figure.set_layout_engine(None)
    figure.subplots_adjust(x0 / wide, y0 / high, x1 / wide, y1 / high, across / width, down / height)
    return True
