"""Newton's method behind the solvers' interface: one case at a time, and slow, but for a network of any shape."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse.linalg import splu

from network.arrays import Complexes, Floats, Ints
from network.errors import Diverged
from network.model import CONSTANT, Branches, Loads, Network, Shunts
from network.model.devices import regulated
from network.powerflow.admittance import admittances
from network.powerflow.balanced import BalancedPowerFlow, with_grid_impedance
from network.powerflow.cases import NO_INDICES, CaseBatch, FlowBatch
from network.powerflow.flow import Flow
from network.powerflow.interface import DEFAULT_TOLERANCE
from network.powerflow.newton.flow import newton_flow

_LEAST_IMPEDANCE = 1e-9  # pu; stands in for none, which has no admittance
_PORTS_AT_ONCE = 256  # bounds the memory of a diagonal


class NewtonRaphson(BalancedPowerFlow):
    """It always solves to its own tolerance, which is near the rounding error, and on one thread."""

    def solve(
        self,
        cases: CaseBatch,
        *,
        vm_at: Ints = NO_INDICES,
        loading_at: Ints = NO_INDICES,
        power_at: Ints = NO_INDICES,
        tolerance: float = DEFAULT_TOLERANCE,
        jobs: int = 1,
    ) -> FlowBatch:
        count = len(cases.level)
        flows = FlowBatch(
            iterations=np.zeros(count, np.int64),
            loss_mw=np.full(count, np.nan),
            supply_mva=np.full((count, len(self.network.sources)), complex(np.nan, np.nan)),
            excess=np.full(count, np.nan),
            vm_pu=np.full((count, len(vm_at)), np.nan),
            loading=np.full((count, len(loading_at)), np.nan),
            power_mva=np.full((count, len(power_at)), complex(np.nan, np.nan)),
        )
        at_ends = np.append(*self.monitors.adjacent)[power_at]
        for case in range(count):
            if flow := self._flow(cases, case):
                currents = np.append(flow.i_from, flow.i_to)
                ratings = np.append(flow.network.branches.max_i_from, flow.network.branches.max_i_to)
                vm, loading = np.abs(flow.v), (np.abs(currents) / ratings)[self._rated_ends]
                flows.power_mva[case] = flow.v[at_ends] * currents[power_at].conj()
                flows.iterations[case] = max(flow.iterations, 1)  # A start can be the solution, and 0 means none.
                flows.loss_mw[case], flows.supply_mva[case] = flow.branch_loss_mw.sum(), flow.s_sources
                flows.excess[case] = self._excess(cases.level[case], vm, loading)
                flows.vm_pu[case], flows.loading[case] = vm[vm_at], loading[loading_at]
        return flows

    def transfer_impedance(self, ports: Ints) -> Complexes:
        return self._series.columns(ports)[ports]

    def driving_point_impedance(self, ports: Ints) -> Complexes:
        return self._series.diagonal(ports)

    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        """`2 R (Q / V) / V`, with the bus resistance matrix `R` and the vars `Q` drawn at each node."""
        sensitivity = np.full((len(ports), len(cases.level)), np.nan)
        for case in range(len(cases.level)):
            if flow := self._flow(cases, case):
                branches, vm, entering = flow.network.branches, abs(flow.v), np.zeros(len(flow.v), complex)
                np.add.at(entering, branches.from_node, flow.i_from)
                np.add.at(entering, branches.to_node, flow.i_to)
                drawn_mvar = -(flow.v * entering.conj()).imag
                sensitivity[:, case] = (2 * self._series.drops(drawn_mvar / vm).real / vm)[ports]
        return sensitivity

    def short_circuit_impedance(self, ports: Ints) -> Complexes:
        return _SeriesImpedance(with_grid_impedance(self.network)).diagonal(ports)

    @cached_property
    def _series(self) -> "_SeriesImpedance":
        return _SeriesImpedance(self.network)

    def _flow(self, cases: CaseBatch, case: int) -> Flow | None:
        level, nodes = cases.level[case], cases.ports[case] if cases.ports.ndim == 2 else cases.ports
        p, q, g, b = (
            given[case] / 1e3 if len(given) else np.zeros(len(nodes))
            for given in (cases.p_kw, cases.q_kvar, cases.g_kw, cases.b_kvar)
        )
        scales = self._load_scale, self._generator_scale
        network = self.network.scaled(*(cases.blend[case] @ own if len(cases.blend) else own[level] for own in scales))
        drawn = Loads(
            ("",) * len(nodes), nodes, -p - 1j * q, s_impedance=g - 1j * b, role=np.full(len(nodes), CONSTANT)
        )
        ratios = () if cases.ratio is None else zip(self.regulated, cases.ratio[case].tolist(), strict=True)
        try:
            return newton_flow(
                replace(network, loads=network.loads.joined(drawn), branches=regulated(network.branches, ratios))
            )
        except Diverged:
            return None

    def _excess(self, level: int, vm: Floats, loading: Floats) -> float:
        if self._vm_limits is None and self.allowance is None:
            return 0
        lowest, highest, most = (bounds[level] for bounds in self._bounds)
        return float(np.maximum(lowest - vm, vm - highest).clip(0).sum() + (loading - most).clip(0).sum())


class _SeriesImpedance:
    """The factorised admittance matrix of the series impedances alone, with the sources as ground."""

    def __init__(self, network: Network) -> None:
        old = network.branches
        z = np.where(old.z == 0, _LEAST_IMPEDANCE, old.z)
        series = Branches(old.label, old.from_node, old.to_node, z, ratio=abs(old.ratio).astype(complex))
        self._size = network.node_count
        self._free = np.setdiff1d(np.arange(self._size), network.sources.node)
        y = admittances(replace(network, branches=series, shunts=Shunts())).nodes
        self._factors = splu(y[self._free][:, self._free].tocsc())

    def drops(self, drawn: Floats) -> Complexes:
        """The voltage drops for currents that are `[node]` or `[node, column]`."""
        drops = np.zeros(drawn.shape, complex)
        drops[self._free] = self._factors.solve(drawn[self._free].astype(complex))
        return drops

    def columns(self, nodes: Ints) -> Complexes:
        return self.drops((np.arange(self._size)[:, None] == nodes).astype(float))

    def diagonal(self, nodes: Ints) -> Complexes:
        parts = np.array_split(nodes, len(nodes) // _PORTS_AT_ONCE + 1)
        return np.concatenate([self.columns(part)[part].diagonal() for part in parts])
