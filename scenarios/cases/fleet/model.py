"""A network's machines with what an operator needs to know of them: their costs, and which of them may move."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from network.arrays import Floats, Ints
from network.errors import InputError, suggestion
from network.formats.faults import listed
from network.model import BusId, Generators, Network
from scenarios.cases.cost_curve import CostCurve, CostRow
from scenarios.cases.demand import drawn_mva


@dataclass(frozen=True, eq=False)
class Fleet:
    """Machines are the sources followed by the generators, and are known by their labels."""

    network: Network
    p_costs: Mapping[str, CostCurve] = field(default_factory=dict)
    q_costs: Mapping[str, CostCurve] = field(default_factory=dict)
    movable: frozenset[str] = frozenset()  # generators whose MW may change; a source's always do
    holding: frozenset[str] = frozenset()  # machines that keep their voltage set point
    rating: Literal["mva", "current"] = "mva"
    angle_limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # degrees across a branch
    q_mvar: Mapping[str, float] = field(default_factory=dict)  # set points of generators that hold no voltage
    q_per_p: Mapping[str, float] = field(default_factory=dict)  # machines that keep their power factor

    @property
    def labels(self) -> tuple[str, ...]:
        return self.network.sources.label + self.network.generators.label

    @property
    def nodes(self) -> Ints:
        return np.r_[self.network.sources.node, self.network.generators.node]

    @property
    def bus_at(self) -> dict[int, BusId]:
        """The first bus of each node."""
        return dict(zip(self.network.buses.node[::-1].tolist(), self.network.bus_ids[::-1], strict=True))

    def with_costs(self, rows: Sequence[CostRow], origin: Path) -> "Fleet":
        """With a case file's costs in place of its own. A generator that has a cost may move."""
        costs, faults = {}, []
        for number, row in enumerate(rows, 1):
            try:
                if (label := self._label(row)) in costs:
                    raise LookupError(f"{label} already has a cost")
                costs[label] = row.curve
            except LookupError as error:
                faults.append(f"{origin}: costs[{number}]: {error}")
        if faults:
            raise InputError(*faults)
        return replace(self, p_costs={**self.p_costs, **costs}, movable=self.movable | costs.keys())

    def faults(self) -> list[str]:
        """Lines of `place: cause` for the limits and costs that cannot be used."""
        faults = []
        for table in (self.network.sources, self.network.generators):
            for power, crossed in (("P", table.p_min_mw > table.p_max_mw), ("Q", table.q_min_mvar > table.q_max_mvar)):
                faults += [
                    f"{label}: its lower {power} limit is above its upper" for label in table.take(crossed).label
                ]
        curves = (*self.p_costs.items(), *self.q_costs.items())
        return faults + [f"{label}: {fault}" for label, curve in curves if (fault := curve.fault())]

    def tied_substations(self) -> list[str]:
        """A note for each set of substations that feed one network."""
        branches, sources, size = self.network.branches, self.network.sources, self.network.node_count
        links = sparse.coo_array((np.ones(len(branches)), (branches.from_node, branches.to_node)), (size, size))
        part = connected_components(links, directed=False)[1][sources.node]
        return [
            f"{listed(tied)}: these substations are tied through the network and each holds its voltage angle, so their"
            " prices cannot move power from one to another; to let them, make all but one a generator with a cost"
            for own in np.unique(part)
            if len(tied := sources.take(part == own).label) > 1
        ]

    def _label(self, row: CostRow) -> str:
        if row.bus is None:
            if row.label not in self.labels:
                raise LookupError(f"no machine is labelled {row.label!r}{suggestion(str(row.label), self.labels)}")
            return str(row.label)
        there = [self.labels[machine] for machine in np.flatnonzero(self.nodes == self.network.node_of(row.bus))]
        if not there:
            raise LookupError(f"bus {row.bus} has no generator or substation; add one to network.generators")
        if len(there) > 1:
            raise LookupError(f"bus {row.bus} has several machines; give the label of one: {', '.join(there)}")
        return there[0]


def as_generators(network: Network, limits: Mapping[str, Floats]) -> Network:
    """Turn the load rows with these labels into generators, given their lowest and highest P, then Q."""
    loads = network.loads
    chosen = np.array([label in limits for label in loads.label], dtype=bool)
    moved = loads.take(chosen)
    ranges = np.array([limits[label] for label in moved.label]).reshape(-1, 4).T
    added: dict[str, Any] = dict(zip(("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"), ranges, strict=True))
    p_mw = -drawn_mva(network).real[chosen]
    generators = Generators(label=moved.label, node=moved.node, p_mw=p_mw, **added).columns()
    joined: dict[str, Any] = {name: [*own, *generators[name]] for name, own in network.generators.columns().items()}
    return replace(network, loads=loads.take(~chosen), generators=Generators(**joined))
