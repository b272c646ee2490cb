"""A user's constraints on batches of power flows, in per unit, so that they weigh like the network's own limits."""

from collections.abc import Callable, Iterator

import numpy as np

from network.arrays import Floats, Ints
from network.model.phases import voltages_of
from network.powerflow.cases import CaseBatch, FlowBatch
from planner.constraints import FlowViews, LevelFlow, constraints_of
from planner.search.levels import LevelArrays

_MAX_CELLS = 2_000_000  # cases times voltages and loadings, in one batch
_WORST = 1e3  # pu; the violation of all levels must stay below the objective's first tier


class ConstraintMargins:
    """Margins are `[case, constraint]`: infinite for a plain yes or no, and NaN where the flow diverges."""

    def __init__(self, levels: LevelArrays) -> None:
        study, monitors = levels.study, levels.power_flow.monitors
        self._constraints, self._views = constraints_of(study), FlowViews(study.network)
        self._names, self._percent = [level.name for level in study.levels], levels.limits.loading.bound
        self._nodes, self._terminals = voltages_of(study.network).node, monitors.terminals
        self._branch = np.searchsorted(self._views.rated, monitors.branch_rows)
        each = np.arange(levels.count)
        bare = levels.power_flow.solve(CaseBatch(each), vm_at=self._nodes, loading_at=self._terminals)
        self._units = np.array([one.unit(self._flows(each, bare)) for one in self._constraints])

    def solve(
        self, solve: Callable[..., FlowBatch], cases: CaseBatch, vm_at: Ints, loading_at: Ints, *, whole: bool
    ) -> tuple[FlowBatch, Floats]:
        """The flows as they were asked for, and their margins. Unless it must stay `whole`, a large batch is split."""
        count, parts, margins = max(len(cases.level), 1), [], []
        nodes, terminals = np.append(vm_at, self._nodes), np.append(loading_at, self._terminals)
        size = count if whole else max(_MAX_CELLS // (len(nodes) + len(terminals)), 1)
        for first in range(0, count, size):
            some = cases.take(slice(first, first + size))
            flows = solve(some, vm_at=nodes, loading_at=terminals)
            vm, own_vm = np.hsplit(flows.vm_pu, [len(vm_at)])
            loading, own_loading = np.hsplit(flows.loading, [len(loading_at)])
            parts.append(flows._replace(vm_pu=vm.copy(), loading=loading.copy()))
            margins.append(self._margins(some.level, flows._replace(vm_pu=own_vm, loading=own_loading)))
        return FlowBatch._make(map(np.concatenate, zip(*parts, strict=True))), np.concatenate(margins)

    def _margins(self, level: Ints, flows: FlowBatch) -> Floats:
        margins = np.full((len(level), len(self._constraints)), np.nan)
        found = [one.margin(flow) for flow in self._flows(level, flows) for one in self._constraints]
        margins[flows.converged] = np.reshape(found, (-1, len(self._constraints))) / self._units
        return margins

    def _flows(self, level: Ints, flows: FlowBatch) -> Iterator[LevelFlow]:
        """Of the cases that converged."""
        solved = flows.converged
        loading = np.zeros((len(self._views.rated), solved.sum()))
        np.maximum.at(loading, self._branch, self._percent * flows.loading[solved].T)
        names, supply_kva = [self._names[place] for place in level[solved]], 1e3 * flows.supply_mva[solved].sum(axis=1)
        return self._views.each(names, flows.vm_pu[solved], loading.T, 1e3 * flows.loss_mw[solved], supply_kva)


def shortfall(margins: Floats) -> Floats:
    """Of each case. A plain no counts as 1."""
    return np.where(margins == -np.inf, 1, (-margins).clip(0, _WORST)).sum(axis=1)


def with_slopes(margins: Floats) -> Floats:
    """A yes or no has no slope to follow, so for a gradient method it is always well kept."""
    return np.where(np.isinf(margins), 1, margins)
