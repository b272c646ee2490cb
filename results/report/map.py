"""The data of the report's map, which `templates/map.js` draws."""

import base64
from itertools import pairwise

import numpy as np

from network.arrays import Complexes
from results.critical_levels import critical_levels, level_place
from results.display import DisplayedResult
from results.naming import bus_in_words, bus_names
from results.page import Map
from results.plain import printable
from results.plots.plan import grades
from results.plots.plan.diagram import HIGHLIGHT, callouts_of, open_in, symbols_of, wiring_of
from results.plots.plan.layout import Layout, layout_of
from results.records.evaluation import Evaluation, LevelState
from results.wording import listed
from scenarios.documents.document import MutableDocument

_WIDTH, _MOST_HEIGHT, _LEAST_HEIGHT, _MARGIN, _ROW = 860, 620, 200, 36, 54  # in pixels
_MOST_STRETCH = 10  # of rows against columns; with more, zooming in to the buses would lose the rows beside them
_MOST_LEVELS = 48
_MOST_VALUES = 600_000  # Each adds under four bytes to the page.
_PU_STEPS, _PERCENT_STEPS = 10_000, 10  # Values travel as 16-bit counts of these parts of their unit.


def network_map(result: DisplayedResult) -> Map:
    study, network = result.study, result.study.network
    layout, wiring, phases = layout_of(network), wiring_of(network), grades.phases(study)
    cases = {"With the plan": result} | ({"Nothing bought": result.baseline} if result.baseline else {})
    rated = any(state.loading_percent for evaluation in cases.values() for state in evaluation.levels)
    values = len(cases) * (network.node_count * (1 + len(phases)) + len(network.branches) * rated)
    stressed = level_place(result, None)
    places = sorted({stressed, *critical_levels(result, max(min(_MOST_VALUES // values, _MOST_LEVELS), 2))})
    frame, labels = _Frame(layout), _node_labels(result)
    data = {
        "size": [_WIDTH, frame.height],
        "nodes": {
            "xy": frame.flat(layout.points),
            "label": [label for label, _ in labels],
            "title": [title for _, title in labels],
            "kv": network.vn_kv.round(3).tolist(),
        },
        "branches": {
            "ends": wiring.ends.ravel().tolist(),
            "route": frame.each(wiring.routes),
            "label": [printable(label) for label in network.branches.label],
        },
        "phases": phases,
        "colours": grades.COLOURS,
        "highlight": HIGHLIGHT,
        "steps": {"voltage": _PU_STEPS, "loading": _PERCENT_STEPS},
        "keys": {"voltage": grades.voltage_key(study)} | ({"loading": grades.loading_key(study)} if rated else {}),
        "levels": [printable(result.levels[place].name) for place in places],
        "level": places.index(stressed),
        "cases": [
            {
                "name": name,
                **_equipment(result, evaluation, frame),
                "states": [_state(result, evaluation.levels[place], phases, rated=rated) for place in places],
            }
            for name, evaluation in cases.items()
        ],
    }
    drawn = "at its own coordinates" if layout.kind == "map" else "as a diagram, not to scale"
    some = f" It holds {len(places)} of {len(result.levels):,} levels." * (len(places) < len(result.levels))
    return Map(data, f"The network {drawn}.{some}")


class _Frame:
    """From a layout's coordinates to pixels, whose y runs downwards."""

    def __init__(self, layout: Layout) -> None:
        wide, high, room = layout.size.real, layout.size.imag, _MOST_HEIGHT - 2 * _MARGIN
        across = (_WIDTH - 2 * _MARGIN) / (wide or 1)
        if layout.kind == "rows":
            self._scale = across, min(_ROW, room / (high or 1), _MOST_STRETCH * across)
        else:
            self._scale = (min(across if wide else np.inf, room / high if high else across),) * 2
        self.height = max(round(high * self._scale[1]) + 2 * _MARGIN, _LEAST_HEIGHT)
        self._centre = complex(layout.points.real.min(), layout.points.imag.min()) + layout.size / 2

    def flat(self, points: Complexes) -> list[float]:
        """x and y by turns."""
        (across, up), shifted = self._scale, points - self._centre
        xy = np.column_stack([_WIDTH / 2 + shifted.real * across, self.height / 2 - shifted.imag * up])
        return list(xy.round(3).ravel().tolist())

    def each(self, routes: list[Complexes]) -> list[list[float]]:
        flat, stops = self.flat(np.concatenate([[], *routes])), np.cumsum([0, *map(len, routes)]).tolist()
        return [flat[2 * start : 2 * stop] for start, stop in pairwise(stops)]


def _node_labels(result: DisplayedResult) -> list[tuple[str, str]]:
    """What is written beside each node, and on pointing at it if that says more. Both are empty without a bus."""
    network = result.study.network
    names, at_node = bus_names(network), [list[str]() for _ in range(network.node_count)]
    for bus, node in zip(map(str, network.bus_ids), network.buses.node.tolist(), strict=True):
        if node >= 0:
            at_node[node].append(bus)

    def both(own: list[str]) -> tuple[str, str]:
        plain = len(own) == 1 and own[0] not in names
        title = "" if plain else listed([bus_in_words(bus, names) for bus in own], 8)
        return printable(names.get(own[0], own[0])), printable(title)

    return [both(own) if own else ("", "") for own in at_node]


def _equipment(result: DisplayedResult, evaluation: Evaluation, frame: _Frame) -> MutableDocument:
    symbols = [
        {
            "label": printable(marker.label),
            "shape": marker.symbol,
            "fill": marker.fill,
            "size": size,
            "xy": frame.flat(spots),
            "nodes": nodes,
            "along": [int(row) for row in marker.branches],
            "halfway": [int(row) for row in marker.midpoints],
        }
        for marker, size, spots, nodes in symbols_of(result, evaluation)
    ]
    return {
        "symbols": symbols,
        "callouts": [[node, printable(bus), printable(text)] for node, bus, text in callouts_of(result, evaluation)],
        "open": np.flatnonzero(open_in(result, evaluation)).tolist(),
    }


def _state(result: DisplayedResult, state: LevelState, phases: list[str], *, rated: bool) -> MutableDocument:
    found = "the power flow does not converge"
    if state.converged:
        lowest = bus_in_words(state.vm_min_bus, bus_names(result.study.network))
        found = f"from {state.vm_min_pu:.4f} pu, at {lowest}, to {state.vm_max_pu:.4f} pu"
    return {
        "found": printable(found),
        "voltage": [_packed(grades.graded_voltages(result.study, state, one), _PU_STEPS) for one in ("", *phases)],
        "loading": _packed(grades.graded_loadings(result.study, state), _PERCENT_STEPS) if rated else None,
    }


def _packed(graded: grades.Graded, steps: int) -> dict[str, str]:
    """Grades as a digit each. They are sent too, since rounding can move a value across its limit."""
    counts = np.nan_to_num(graded.values * steps).round().clip(0, 2**16 - 1).astype("<u2")
    digits = (graded.grades + ord("0")).astype(np.uint8)
    return {"values": base64.b64encode(counts.tobytes()).decode(), "grades": digits.tobytes().decode()}
