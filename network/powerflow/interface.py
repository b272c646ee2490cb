"""What a solver offers. Nothing outside `network` reads more of a solver than this."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from network.arrays import Complexes, Floats, Ints
from network.model import BranchEnd, Network
from network.model.devices import Device, Injection, Port, Tap
from network.powerflow.cases import NO_INDICES, Allowance, CaseBatch, CaseBuilder, FlowBatch
from network.powerflow.monitors import Monitors

DEFAULT_TOLERANCE = 1e-8  # pu


class PowerFlow(ABC):
    """A network prepared for batches of power flows at some load levels.

    `load_scale` is `[level, load row]` and `generator_scale` is `[level, generator]`; by default there is one level,
    the network as it stands. Each `regulated` branch end gets an ideal transformer, whose ratio comes with each case.
    The rating there limits the current at the node or, for a `RegulatorEnd`, the current behind that transformer.
    With `vm_limits`, answers carry the `excess` over them and over the branch ratings. What an `allowance`
    gives takes their place.

    Ports are given by the numbers that `ports` returns, and mean nothing to another solver. Impedances are per unit on
    1 MVA. A case's answer does not depend on the rest of its batch.
    """

    monitors: Monitors
    learnt: tuple[str, ...] = ()  # the attributes in which earlier batches leave something that changes later answers
    settles_controls = False  # The network's own then move in steps, which no slope foresees.

    def __init__(
        self,
        network: Network,
        *,
        load_scale: Floats | None = None,
        generator_scale: Floats | None = None,
        regulated: Sequence[BranchEnd] = (),
        vm_limits: tuple[float, float] | None = None,
        allowance: Allowance | None = None,
    ) -> None:
        self.allowance = allowance
        self.network, self.regulated, self._vm_limits = network, tuple(regulated), vm_limits
        self._load_scale = np.ones((1, len(network.loads))) if load_scale is None else load_scale
        unscaled = np.ones((len(self._load_scale), len(network.generators)))
        self._generator_scale = unscaled if generator_scale is None else generator_scale
        self._prepare()

    @abstractmethod
    def _prepare(self) -> None:
        """Do the work that all cases share, and set `monitors`. Raises `SolveError` if the network does not suit."""

    @abstractmethod
    def ports(self, ports: Iterable[Port]) -> Ints:
        """A number for each port; electrically equal ones get the same. Raises `LookupError` for an unsupplied one."""

    def take_ports(self, other: "PowerFlow") -> None:  # noqa: B027
        """Number the ports as a solver of another variant of the network has. Call it before `ports`."""

    def ends(self, ends: Iterable[BranchEnd]) -> Ints:
        """A number for each branch end: all from ends come first."""
        return np.array([end * len(self.network.branches) + branch for branch, end in ends], np.int64)

    @abstractmethod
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
        """Voltages come back for the nodes `vm_at`, and loadings for the terminals `loading_at`: see `Monitors`.

        Powers come back for the branch ends `power_at`, by the numbers that `ends` returns.
        """

    def probe(self, cases: CaseBatch, *, vm_at: Ints, loading_at: Ints, tolerance: float, jobs: int) -> FlowBatch:
        """For slopes. The first cases are one for each level, in order, and the others are small changes to them.

        A network's own controls stay where they settle in those first cases, since a tap that moved would hide a slope.
        """
        return self.solve(cases, vm_at=vm_at, loading_at=loading_at, tolerance=tolerance, jobs=jobs)

    @abstractmethod
    def nodes_at(self, ports: Ints) -> Ints:
        """The nodes that these ports connect to, each once and in rising order."""

    def by_distance(self, port: int, ports: Ints) -> Ints:
        """The places in `ports`, sorted by the number of branches from `port`, across open switches too."""
        nodes = self._places(np.append(ports, port))
        order = breadth_first_order(self._graph, nodes[-1], return_predecessors=False)
        rank = np.full(self.network.node_count, len(order))
        rank[order] = np.arange(len(order))
        return rank[nodes[:-1]].argsort(kind="stable")

    @abstractmethod
    def _places(self, ports: Ints) -> Ints:
        """Each one's node of the network or, if that is unbalanced, of its diagram."""

    @cached_property
    def _graph(self) -> sparse.csr_array:
        branches, switches = self.network.branches, self.network.switches
        start, end = np.append(branches.from_node, switches.from_node), np.append(branches.to_node, switches.to_node)
        ends = (np.append(start, end).astype(np.int32), np.append(end, start).astype(np.int32))
        return sparse.csr_array((np.ones(2 * len(start)), ends), shape=(self.network.node_count,) * 2)

    @abstractmethod
    def transfer_impedance(self, ports: Ints) -> Complexes:
        """`[port, port]`: the voltage drop at each for a unit current drawn at each, over series impedances alone.

        This and the next two steer a search. A solver may take off-nominal turns ratios as 1 in them.
        """

    @abstractmethod
    def driving_point_impedance(self, ports: Ints) -> Complexes:
        """The diagonal of `transfer_impedance`, without forming the rest."""

    @abstractmethod
    def loss_sensitivity(self, cases: CaseBatch, ports: Ints) -> Floats:
        """`[port, case]`: about the MW of losses that a first Mvar supplied there saves. NaN where a case diverges."""

    @abstractmethod
    def short_circuit_impedance(self, ports: Ints) -> Complexes:
        """With the grid behind the substations, and without loads or generators. `1 / abs(z)` is the power in MVA."""

    def slow_cases(self, cases: CaseBatch) -> int:
        """About how many of them it can solve only by a far slower method than its usual one."""
        return 0

    def cases_of(self, devices: Iterable[Device], level: Ints) -> CaseBatch:
        """The devices' cases, each at its `level`. Taps must come in the order of the regulated ends."""
        cases = CaseBuilder(level)
        for device in devices:
            if isinstance(device, Tap):
                cases.set_ratio(device.ratio)
            elif isinstance(device, Injection):
                cases.inject(self.ports([device.port]), device.p_kw[:, None], device.q_kvar[:, None])
            else:
                port, kva = self.ports([device.port]), device.kva[:, None]
                cases.add_shunts(port, kva.imag, constant_power=device.constant_power, loss_kw=kva.real)
        return cases.build()
