"""The few limits that are likely to bind, as signed margins that a gradient can be taken of."""

import numpy as np

from network.arrays import Floats, Ints
from network.powerflow.cases import NO_INDICES
from planner.search.constraints import with_slopes
from planner.search.objective import Outcome
from planner.search.problem import Problem
from planner.search.settings import Settings

_EACH = 16  # lowest voltages, highest voltages and loadings to take from each case
_MOST = 48  # of each of the three, over all cases
_CROWDED = 4 * _MOST
_NOTABLE_LOADING = 0.6  # of the limit


class ActiveSet:
    """It starts with the places where `settings` come nearest to the limits, and the high voltage at `ports`."""

    def __init__(self, problem: Problem, settings: Settings, ports: Ints = NO_INDICES) -> None:
        self._objective, self._limits = problem.objective, problem.levels.limits
        self._monitors = problem.levels.power_flow.monitors
        # `[level, place]`: by how much each place's own bound is wider than the study's
        levels, limits, monitors = problem.levels.count, self._limits, self._monitors
        low, high, loading, _ = problem.levels.allowance or (None,) * 4
        self._low_room = _room(low, limits.low_voltage.bound_pu, -1, (levels, monitors.node_count))
        self._high_room = _room(high, limits.high_voltage.bound_pu, 1, (levels, monitors.node_count))
        self._loading_room = _room(loading, 1, 1, (levels, len(monitors.terminals)))
        self._low_nodes = self._terminals = NO_INDICES
        self._high_nodes = problem.levels.power_flow.nodes_at(ports)
        self.extend(settings)

    def __len__(self) -> int:
        return len(self._low_nodes) + len(self._high_nodes) + len(self._terminals)

    @property
    def is_crowded(self) -> bool:
        return len(self) > _CROWDED

    def extend(self, settings: Settings) -> bool:
        """Add what is tight in these cases. Tell whether any of it is new."""
        monitors, before = self._monitors, len(self)
        flows = self._objective.solve(
            settings, vm_at=np.arange(monitors.node_count), loading_at=monitors.terminals
        ).flows
        level = settings.level[flows.converged]
        vm, loading = flows.vm_pu[flows.converged], flows.loading[flows.converged] - self._loading_room[level]
        self._low_nodes = _with_tightest(self._low_nodes, monitors.troughs(vm + self._low_room[level]))
        self._high_nodes = _with_tightest(self._high_nodes, monitors.troughs(self._high_room[level] - vm))
        self._terminals = _with_tightest(self._terminals, np.where(loading > _NOTABLE_LOADING, -loading, np.inf))
        self._vm_at = np.append(self._low_nodes, self._high_nodes)
        rooms = (
            (self._low_room, self._low_nodes),
            (self._high_room, self._high_nodes),
            (self._loading_room, self._terminals),
        )
        self._room = np.concatenate([room[:, places] for room, places in rooms], axis=1)
        return len(self) > before

    def solve(self, settings: Settings, tolerance: float, *, probing: bool = False) -> tuple[Outcome, Floats]:
        """The outcome, and the `[case, limit]` margins in per unit, which are negative where a limit is broken."""
        limits = self._limits
        outcome = self._objective.solve(
            settings, vm_at=self._vm_at, loading_at=self._terminals, tolerance=tolerance, probing=probing
        )
        flows, lows = outcome.flows, len(self._low_nodes)
        margins = [
            limits.low_voltage.margin(flows.vm_pu[:, :lows]),
            limits.high_voltage.margin(flows.vm_pu[:, lows:]),
            1 - flows.loading,
        ]
        if limits.supply:
            margins.append(flows.supply_mva.view(float) * self._objective.peaks_per_mva)
        if outcome.margins is not None:
            margins.append(with_slopes(outcome.margins))
        joined = np.concatenate(margins, axis=1)
        joined[:, : self._room.shape[1]] += self._room[settings.level]
        return outcome, joined


def _room(allowed: Floats | None, bound: float, side: int, shape: tuple[int, int]) -> Floats:
    """There is none at a node without limits, so that its margin stays finite."""
    room = np.zeros(shape)
    return room if allowed is None else room + np.nan_to_num(side * (allowed - bound), posinf=0)


def _with_tightest(known: Ints, values: Floats) -> Ints:
    """The `known` columns, and those of the least finite values in each row; in rising order."""
    chosen, finite = np.zeros(values.shape[1], bool), np.flatnonzero(np.isfinite(values).any(axis=0))
    if len(finite) > _EACH:
        chosen[finite[values[:, finite].argpartition(_EACH, axis=1)[:, :_EACH]]] = True
        finite = np.flatnonzero(chosen)
        finite = finite[values[:, finite].min(axis=0).argsort(kind="stable")[:_MOST]]
        chosen[:] = False
    chosen[known] = chosen[finite] = True
    return np.flatnonzero(chosen)
