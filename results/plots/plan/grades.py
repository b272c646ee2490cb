"""How near a voltage or a current is to its limit, in the grades that both maps colour by."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import feeder_phases, voltages_of
from results.plots.plan.tree import forest_of
from results.records.evaluation import LevelState
from scenarios.study.limits import TOLERANCE
from scenarios.study.study import Study

# From good to bad, so that the worse of two grades is the greater.
FINE, NEARING, NEAR, BELOW, ABOVE, UNKNOWN = range(6)
# Blue, yellow, orange and two dark reds, which differ for colour-blind readers too; then grey.
COLOURS = ("#3f8fbf", "#e3c12b", "#ee7d11", "#b2182b", "#7a0177", "#c5cbd3")
_STEP_PU = 0.01
_STEP_OF_RATING = 0.1


class Graded(NamedTuple):
    values: Floats  # NaN where the grade is UNKNOWN
    grades: Ints


def voltage_key(study: Study) -> dict[int, str]:
    """What each grade means."""
    low, high = study.spec.limits.voltage_bands(study.network.vn_kv)
    step = _voltage_step(low, high)
    return {
        FINE: "fine",
        NEARING: f"within {2 * step:.2g} pu of a limit",
        NEAR: f"within {step:.2g} pu",
        BELOW: "below its limit" if np.ptp(low) else f"below {low[0]:g} pu",
        ABOVE: "above its limit" if np.ptp(high) else f"above {high[0]:g} pu",
    }


def graded_voltages(study: Study, state: LevelState, phase: str = "") -> Graded:
    """For each node, the voltage nearest to a limit or farthest beyond one: of all phases, or of one."""
    network, voltages = study.network, voltages_of(study.network)
    low, high = study.spec.limits.voltage_bands(network.vn_kv)
    values, fed_by = np.full(network.node_count, np.nan), forest_of(network).parent
    if state.converged:
        vm = np.array(state.by_phase.vm_pu) if state.by_phase else np.array(state.vm_pu, float)[voltages.bus_row]
        node = network.buses.node[voltages.bus_row]
        worst_first = np.argsort(np.minimum(vm - low[node], high[node] - vm), kind="stable")
        if phase:
            worst_first = worst_first[_first_phases(study)[worst_first] == phase]
        nodes, first = np.unique(node[worst_first], return_index=True)
        values[nodes] = vm[worst_first[first]]
    margin, step = np.minimum(values - low, high - values), _voltage_step(low, high)
    tests = [np.isnan(values), values > high + TOLERANCE, values < low - TOLERANCE, margin < step, margin < 2 * step]
    grades = np.select(tests, [UNKNOWN, ABOVE, BELOW, NEAR, NEARING], FINE)
    # Star points and open line ends have no voltage on record.
    without_bus = np.setdiff1d(np.flatnonzero(fed_by >= 0), network.buses.node)
    grades[without_bus] = grades[fed_by[without_bus]]
    return Graded(values, grades)


def phases(study: Study) -> list[str]:
    """Those that an unbalanced network can be graded by."""
    return np.unique(_first_phases(study)).tolist() if isinstance(study.network, MultiphaseNetwork) else []


def loading_key(study: Study) -> dict[int, str]:
    limit = study.spec.limits.max_loading_percent
    return {
        FINE: "fine",
        NEARING: f"above {limit * (1 - 2 * _STEP_OF_RATING):.4g} % of its rating",
        NEAR: f"above {limit * (1 - _STEP_OF_RATING):.4g} %",
        BELOW: f"above the limit, {limit:g} %",
    }


def graded_loadings(study: Study, state: LevelState) -> Graded:
    """For each branch, in % of its rating. An overload has the red of a low voltage."""
    values = np.array(state.loading_percent or [None] * len(study.network.branches), float)
    limit = study.spec.limits.operating.loading
    room = 1 - values / limit.bound
    tests = [np.isnan(values), limit.is_broken(values), room < _STEP_OF_RATING, room < 2 * _STEP_OF_RATING]
    return Graded(values, np.select(tests, [UNKNOWN, BELOW, NEAR, NEARING], FINE))


def _voltage_step(low: Floats, high: Floats) -> float:
    """The middle fifth of the narrowest band is still fine."""
    return min(_STEP_PU, float((high - low).min()) / 5)


def _first_phases(study: Study) -> np.ndarray:
    """For each gauge. One between two phases counts for the first."""
    assert isinstance(study.network, MultiphaseNetwork)
    return np.array(feeder_phases(study.network), "U1")
