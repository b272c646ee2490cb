"""The `[network]` table of a case file: a file or bundled name, or per-unit tables as papers print them."""

import cmath
import math
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from network.errors import InputError
from network.model import Branches, Buses, Generators, Loads, Network, Shunts, Sources
from scenarios.document import Section


def _identifier(value: object) -> object:
    if type(value) not in (int, str):
        raise ValueError(f"must be a whole number or a name in quotes, not {repr(value)[:60]}")
    return value


Bus = Annotated[int | str, BeforeValidator(_identifier)]
Number = Annotated[float, Field(strict=True, ge=-1e12, le=1e12)]
Positive = Annotated[float, Field(strict=True, gt=0, le=1e12)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e12)]
Voltage = Annotated[float, Field(strict=True, gt=0, le=2)]


def check_order(section: Section, *pairs: tuple[str, str]) -> None:
    """Refuse a lower limit above its upper limit."""
    for low, high in pairs:
        lower, upper = getattr(section, low), getattr(section, high)
        if lower is not None and upper is not None and lower > upper:
            raise ValueError(f"{low} ({lower:g}) is above {high} ({upper:g})")


class BusRow(Section):
    bus: Bus
    p_mw: Number = 0
    """Load."""
    q_mvar: Number = 0
    shunt_mvar: Number = 0
    """Supplied at 1 pu; positive for a capacitor."""
    vm_min_pu: Voltage | None = None
    vm_max_pu: Voltage | None = None
    base_kv: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("vm_min_pu", "vm_max_pu"))
        return self


class BranchRow(Section):
    from_bus: Bus
    to_bus: Bus
    r_pu: NonNegative = 0
    x_pu: Number
    b_pu: Number = 0
    """The whole charging susceptance; half stands at each end."""
    ratio: Positive = 1
    """Of an ideal transformer at the from end."""
    shift_degree: Number = 0
    max_mva: Positive | None = None


class GeneratorRow(Section):
    bus: Bus
    slack: StrictBool = False
    """It holds the angle and supplies the balance."""
    vm_pu: Voltage = 1
    p_mw: Number = 0
    p_min_mw: Number | None = None
    p_max_mw: Number | None = None
    q_min_mvar: Number | None = None
    q_max_mvar: Number | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        check_order(self, ("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar"))
        return self


class CaseNetwork(Section):
    source: str | None = None
    """A bundled network's name, or a file relative to the case file. Without it, give the three tables."""
    base_kv: Positive | None = None
    """The rated voltage of a feeder table, or of the buses that state none (default 1)."""
    slack_vm_pu: Voltage | None = None
    base_mva: Positive = 100
    buses: tuple[BusRow, ...] = ()
    branches: tuple[BranchRow, ...] = ()
    generators: tuple[GeneratorRow, ...] = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        inline = sorted(self.model_fields_set & {"base_mva", "buses", "branches", "generators"})
        if self.source is not None and inline:
            raise ValueError(f"give either source or tables, not source and {inline[0]}")
        if self.source is None and not (self.buses and self.generators):
            raise ValueError("give source, or the tables buses, branches and generators")
        return self

    def build(self, case_file: Path) -> Network:
        """The network. Machines of inline tables are labelled "generator 2" by their bus, branches "branch 1-2"."""
        if self.source is not None:
            from network.readers.load import load_network

            beside = case_file.parent / self.source
            source = beside if os.path.exists(beside) else self.source  # noqa: PTH110 (Path.exists raises on long names)
            network = load_network(source, base_kv=self.base_kv)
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
            ends = str(branch.from_bus), str(branch.to_bus)
            yield from (f"branches[{number}]: bus {bus} is not in network.buses" for bus in ends if bus not in known)
            if ends[0] == ends[1]:
                yield f"branches[{number}]: joins bus {ends[0]} to itself"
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
    labels = _unique([f"generator {unit.bus}" for unit in case.generators])

    def machines(slack: bool) -> dict[str, list]:
        units = [unit for unit in case.generators if unit.slack == slack]
        limits = {"p_min_mw": -math.inf, "p_max_mw": math.inf, "q_min_mvar": -math.inf, "q_max_mvar": math.inf}
        return {
            "label": [label for label, unit in zip(labels, case.generators, strict=True) if unit.slack == slack],
            "node": [node[str(unit.bus)] for unit in units],
            "vm_pu": [unit.vm_pu for unit in units],
            **({} if slack else {"p_mw": [unit.p_mw for unit in units]}),
            **{key: [_or(getattr(unit, key), none) for unit in units] for key, none in limits.items()},
        }

    charging = np.array([0.5j * row.b_pu * case.base_mva for row in case.branches])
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
            label=_unique([f"branch {row.from_bus}-{row.to_bus}" for row in case.branches]),
            from_node=np.array([node[str(row.from_bus)] for row in case.branches]),
            to_node=np.array([node[str(row.to_bus)] for row in case.branches]),
            z=np.array([complex(row.r_pu, row.x_pu) / case.base_mva for row in case.branches]),
            y_from=charging,
            y_to=charging,
            ratio=np.array([cmath.rect(row.ratio, math.radians(row.shift_degree)) for row in case.branches]),
            max_i_from=rating,
            max_i_to=rating,
        ),
        sources=Sources(**machines(True)),  # type: ignore[arg-type]
        generators=Generators(**machines(False)),  # type: ignore[arg-type]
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


def _or(value: float | None, default: float) -> float:
    return default if value is None else value


def _unique(labels: list[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    numbered = []
    for label in labels:
        seen[label] += 1
        numbered.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return tuple(numbered)


def _unsupplied(network: Network) -> list[int | str]:
    branches, size = network.branches, network.node_count
    links = sparse.coo_array((np.ones(len(branches)), (branches.from_node, branches.to_node)), shape=(size, size))
    _, island = connected_components(links, directed=False)
    return [network.bus_ids[node] for node in np.flatnonzero(~np.isin(island, island[network.sources.node]))]
