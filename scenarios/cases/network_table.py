"""The `[network]` table of a case file: a file or bundled name, or per-unit tables as papers print them."""

import cmath
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import model_validator
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from network.errors import InputError
from network.formats.labels import distinct_labels
from network.formats.load import BUNDLED, load_network
from network.model import Branches, Buses, Generators, Loads, Network, Shunts, Sources
from network.model.phases import refuse_unbalanced
from scenarios.cases.rows import BranchRow, BusRow, GeneratorRow, Positive, Voltage
from scenarios.table_keys import TableKeys


class CaseNetwork(TableKeys):
    source: str | None = None
    """A bundled network's name, or a file relative to the case file. Without it, give the three tables."""
    base_kv: Positive | None = None
    """The rated voltage of a feeder table, or of the buses that state none (default 1)."""
    slack_vm_pu: Voltage | None = None
    base_mva: Positive | None = None
    """The base of the three tables (default 100), or of a feeder table's per-unit columns."""
    buses: tuple[BusRow, ...] = ()
    branches: tuple[BranchRow, ...] = ()
    generators: tuple[GeneratorRow, ...] = ()
    """With a source, these are added to its own."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        inline = sorted(self.model_fields_set & {"buses", "branches"})
        if self.source is not None and inline:
            raise ValueError(f"give either source or tables, not source and {inline[0]}")
        if self.source is None and (
            keys := sorted(self.model_fields_set & TableKeys.model_fields.keys() - {"base_mva"})
        ):
            raise ValueError(f"{keys[0]} is for a feeder table, and needs a source")
        if self.source is None and not (self.buses and self.generators):
            raise ValueError("give source, or the tables buses, branches and generators")
        return self

    @property
    def inline_mva(self) -> float:
        return self.base_mva or 100

    @property
    def is_matpower(self) -> bool:
        return Path(self.source or "").suffix.lower() in (".m", ".mat")

    @property
    def rating(self) -> Literal["mva", "current"]:
        """What the ratings of its branches limit."""
        return "mva" if self.source is None or self.is_matpower else "current"

    def located(self, case_file: Path) -> Path | str | None:
        """The source as `load_network` takes it."""
        if self.source is None:
            return None
        beside = case_file.parent / self.source
        return self.source if self.source in BUNDLED and not os.path.isfile(beside) else beside  # noqa: PTH113

    def build(self, case_file: Path) -> Network:
        """The network. Machines of inline tables are labelled "generator 2" by their bus, branches "branch 1-2"."""
        if (source := self.located(case_file)) is not None:
            try:
                read = load_network(source, base_kv=self.base_kv, **self.table_options(case_file.parent))
            except InputError as error:
                place = "" if case_file.name == self.source else f"{case_file}: network: "
                raise InputError(*(place + fault for fault in error.faults)) from None
            refuse_unbalanced(read, "each of opf, dispatch and loadability", case_file)
            network = _with_generators(read, self, case_file)
        elif faults := [f"{case_file}: network.{fault}" for fault in self._faults()]:
            raise InputError(*faults)
        else:
            network = _assemble(self, case_file.stem)
            if cut_off := _unsupplied(network):
                raise InputError(f"{case_file}: network.branches: no path joins bus {cut_off[0]} to a slack generator")
        return network if self.slack_vm_pu is None else network.with_source_voltage(self.slack_vm_pu)

    def _faults(self) -> Iterator[str]:
        known = Counter(str(row.bus) for row in self.buses)
        yield from (f"buses: bus {bus} is listed {count} times" for bus, count in known.items() if count > 1)
        for number, branch in enumerate(self.branches, 1):
            start, end = ends = str(branch.from_bus), str(branch.to_bus)
            yield from (f"branches[{number}]: bus {bus} is not in network.buses" for bus in ends if bus not in known)
            if start == end:
                yield f"branches[{number}]: joins bus {start} to itself"
        set_points: dict[str, float] = {}
        for number, unit in enumerate(self.generators, 1):
            if str(unit.bus) not in known:
                yield f"generators[{number}]: bus {unit.bus} is not in network.buses"
            if set_points.setdefault(str(unit.bus), unit.vm_pu) != unit.vm_pu:
                yield f"generators[{number}]: vm_pu differs from that of another generator at bus {unit.bus}"
        slacks = Counter(str(unit.bus) for unit in self.generators if unit.slack)
        if not slacks:
            yield "generators: none has slack = true"
        yield from (f"generators: bus {bus} has {count} slack generators" for bus, count in slacks.items() if count > 1)


def _assemble(case: CaseNetwork, name: str) -> Network:
    node = {str(row.bus): place for place, row in enumerate(case.buses)}
    loads = [row for row in case.buses if row.p_mw or row.q_mvar]
    shunts = [row for row in case.buses if row.shunt_mvar]
    labels = distinct_labels([f"generator {unit.bus}" for unit in case.generators])
    units = Generators(**_machines(case.generators, labels, [node[str(unit.bus)] for unit in case.generators]))
    slack = np.array([unit.slack for unit in case.generators])
    charging = np.array([0.5j * row.b_pu * case.inline_mva for row in case.branches])
    rating = np.array([_or(row.max_mva, math.inf) for row in case.branches])
    return Network(
        name=name,
        vn_kv=np.array([row.base_kv or case.base_kv or 1.0 for row in case.buses]),
        buses=Buses(
            id=tuple(row.bus for row in case.buses),
            node=np.arange(len(node)),
            vm_min_pu=np.array([_or(row.vm_min_pu, math.nan) for row in case.buses]),
            vm_max_pu=np.array([_or(row.vm_max_pu, math.nan) for row in case.buses]),
        ),
        branches=Branches(
            label=distinct_labels([f"branch {row.from_bus}-{row.to_bus}" for row in case.branches]),
            from_node=np.array([node[str(row.from_bus)] for row in case.branches]),
            to_node=np.array([node[str(row.to_bus)] for row in case.branches]),
            z=np.array([complex(row.r_pu, row.x_pu) / case.inline_mva for row in case.branches]),
            y_from=charging,
            y_to=charging,
            ratio=np.array([cmath.rect(row.ratio, math.radians(row.shift_degree)) for row in case.branches]),
            max_i_from=rating,
            max_i_to=rating,
        ),
        sources=Sources(**{key: column for key, column in units.take(slack).columns().items() if key != "p_mw"}),
        generators=units.take(~slack),
        loads=Loads(
            label=tuple(f"load {row.bus}" for row in loads),
            node=np.array([node[str(row.bus)] for row in loads]),
            s_power=np.array([complex(row.p_mw, row.q_mvar) for row in loads]),
        ),
        shunts=Shunts(
            label=tuple(f"shunt {row.bus}" for row in shunts),
            node=np.array([node[str(row.bus)] for row in shunts]),
            y_step=np.array([1j * row.shunt_mvar for row in shunts]),
        ),
    )


def _machines(units: Sequence[GeneratorRow], labels: Sequence[str], nodes: list[int]) -> dict[str, Any]:
    limits = {"p_min_mw": -math.inf, "p_max_mw": math.inf, "q_min_mvar": -math.inf, "q_max_mvar": math.inf}
    return {
        "label": labels,
        "node": nodes,
        "vm_pu": [unit.vm_pu for unit in units],
        "p_mw": [unit.p_mw for unit in units],
        **{key: [_or(getattr(unit, key), none) for unit in units] for key, none in limits.items()},
    }


def _with_generators(network: Network, case: CaseNetwork, case_file: Path) -> Network:
    if not case.generators:
        return network
    own, nodes, faults = (network.sources, network.generators), [], []
    set_points = {node: vm for table in own for node, vm in zip(table.node, table.vm_pu, strict=True)}
    for number, unit in enumerate(case.generators, 1):
        try:
            nodes.append(network.node_of(unit.bus))
            if unit.slack:
                raise LookupError(f"cannot be a slack: {network.name} has its own")
            if set_points.setdefault(nodes[-1], unit.vm_pu) != unit.vm_pu:
                raise LookupError(f"vm_pu differs from the {set_points[nodes[-1]]:g} already held at bus {unit.bus}")
        except LookupError as error:
            faults.append(f"{case_file}: network.generators[{number}]: {error}")
    if faults:
        raise InputError(*faults)
    taken = [label for table in own for label in table.label]
    labels = distinct_labels(taken + [f"generator {unit.bus}" for unit in case.generators])[len(taken) :]
    added = _machines(case.generators, labels, nodes)
    columns: dict[str, Any] = {key: [*column, *added[key]] for key, column in network.generators.columns().items()}
    return replace(network, generators=Generators(**columns))


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _unsupplied(network: Network) -> list[int | str]:
    branches, size = network.branches, network.node_count
    links = sparse.coo_array((np.ones(len(branches)), (branches.from_node, branches.to_node)), shape=(size, size))
    _, island = connected_components(links, directed=False)
    return [network.bus_ids[node] for node in np.flatnonzero(~np.isin(island, island[network.sources.node]))]
