"""Costs and the further OPF data of a MATPOWER case."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from network.arrays import Floats
from network.errors import InputError
from network.formats.faults import listed
from network.formats.matpower.case import MatpowerCase, read_case
from network.model import Network
from scenarios.cases.cost_curve import CostCurve
from scenarios.cases.fleet.model import Fleet, as_generators

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_COST = 4  # after MODEL, STARTUP, SHUTDOWN and NCOST
_CAPABILITY, _ANGLES = slice(10, 16), slice(11, 13)  # optional columns of gen and of branch
_MODEL, _NCOST = 0, 3  # columns of gencost
_FULL_TURN = 360


def matpower_fleet(network: Network, path: Path) -> Fleet:
    """`network` is the one read from `path`. Every generator may move, those at PQ buses too."""
    case = read_case(path)
    if case.gencost_fault:
        raise InputError(f"{path}: {case.gencost_fault}")
    labels = [f"gen {row + 1}" for row in range(len(case.gen))]
    limits = np.column_stack([case.column(name) for name in ("PMIN", "PMAX", "QMIN", "QMAX")])
    limits = np.where(np.isnan(limits), [-np.inf, np.inf, -np.inf, np.inf], limits)
    network = as_generators(network, dict(zip(labels, limits, strict=True)))
    running = {*network.sources.label, *network.generators.label}
    if len(case.gencost) not in (0, len(labels), 2 * len(labels)):
        raise InputError(f"{path}: gencost: has {len(case.gencost)} rows; it needs one or two for each of the gen rows")
    p_costs, q_costs = (
        {
            label: _curve(case.gencost[row], f"{path}: gencost row {row + 1}")
            for row, label in enumerate(labels, first)
            if label in running and row < len(case.gencost)
        }
        for first in (0, len(labels))
    )
    curved = [label for label, row in zip(labels, case.gen, strict=True) if label in running and row[_CAPABILITY].any()]
    notes = (f"{listed(curved)}: the capability curve (PC1 to QC2MAX) is not applied",) if curved else ()
    return Fleet(
        replace(network, notes=network.notes + notes),
        p_costs,
        q_costs,
        movable=frozenset(running),
        angle_limits=_angle_limits(case),
        q_per_p={
            label: (q_min or q_max) / p_min
            for label, (p_min, p_max, q_min, q_max) in zip(labels, limits, strict=True)
            if label in running and p_min < 0 == p_max and bool(q_min) != bool(q_max) and np.isfinite(q_min + q_max)
        },
    )


def _curve(row: Floats, place: str) -> CostCurve:
    if len(row) <= _FIRST_COST or row[_MODEL] not in (_PIECEWISE, _POLYNOMIAL):
        raise InputError(f"{place}: needs MODEL 1 or 2, STARTUP, SHUTDOWN, NCOST and the cost's numbers")
    count = row[_NCOST] * (2 if row[_MODEL] == _PIECEWISE else 1)
    if not 1 <= count <= len(row) - _FIRST_COST or row[_NCOST] % 1:
        raise InputError(
            f"{place}: NCOST is {row[_NCOST]:g}, which does not fit its {len(row) - _FIRST_COST} cost columns"
        )
    values = row[_FIRST_COST : _FIRST_COST + int(count)].tolist()
    if row[_MODEL] == _POLYNOMIAL:
        return CostCurve(tuple(reversed(values)))
    return CostCurve(points=tuple(zip(values[::2], values[1::2], strict=True)))


def _angle_limits(case: MatpowerCase) -> dict[str, tuple[float, float]]:
    """Two zeros, or a full turn, mean no limit."""
    if case.branch.shape[1] < _ANGLES.stop:
        return {}
    limits = {}
    for label, (lower, upper) in zip(case.branch_labels, case.branch[:, _ANGLES], strict=True):
        if (lower or upper) and (lower > -_FULL_TURN or upper < _FULL_TURN):
            limits[label] = lower if lower > -_FULL_TURN else -np.inf, upper if upper < _FULL_TURN else np.inf
    return limits
