"""The immutable bus-branch model that every solver reads.

Quantities are per unit on 1 MVA and each node's rated voltage, so powers read as MW and Mvar. A *bus* is what the user
names; a *node* is what is solved. Closed switches fuse several buses into one node, and star points and open line
ends are nodes without a bus. Only supplied nodes and in-service elements are in the model.
"""

# `column` makes a dataclass field, not a shared default.
# ruff: noqa: RUF009

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from network.arrays import Complexes, Floats, Ints, Texts
from network.model.conductor import Conductor
from network.model.reading import TableReading
from network.model.table import ElementTable, column

BusId = int | str
UNSUPPLIED = -1

# What scales a load row: a level's load factor, its generation factor, or nothing (wards, storage, a plan's shunts).
DEMAND, GENERATION, CONSTANT, COMPENSATION = 0, 1, 2, 3
FROM_END, TO_END = 0, 1
BOTH_ENDS = 2  # where a branch opens that is taken out of service as a whole
CLOSED_SWITCH_PU = 1e-12j  # far too small to move a voltage, and yet it shares out the current around a ring of them
BranchEnd = tuple[int, int]  # a branch's row, and FROM_END or TO_END


@dataclass(frozen=True, eq=False)
class Buses(ElementTable):
    """The user's buses, in the user's order."""

    id: tuple[BusId, ...] = column(object)
    node: Ints = column(int)  # UNSUPPLIED where no source reaches the bus
    name: Texts = column(str, "")
    x: Floats = column(float, np.nan)
    y: Floats = column(float, np.nan)
    vm_min_pu: Floats = column(float, np.nan)  # the file's own limits, for OPF; a study states its own
    vm_max_pu: Floats = column(float, np.nan)


@dataclass(frozen=True, eq=False)
class Branches(ElementTable):
    """Pi sections behind an ideal transformer at the from end, as in MATPOWER.

    With `u = v_from / ratio` and `i = (u - v_to) / z`, the currents into the branch are
    `(i + y_from * u) / conj(ratio)` and `y_to * v_to - i`.
    """

    label: Texts = column(str)  # unique, as the user knows it: "line 12", "trafo 0", "branch 3-4"
    from_node: Ints = column(int)
    to_node: Ints = column(int)
    z: Complexes = column(complex)
    y_from: Complexes = column(complex, 0)
    y_to: Complexes = column(complex, 0)
    ratio: Complexes = column(complex, 1)
    max_i_from: Floats = column(float, np.inf)  # per-unit current, which is MVA at rated voltage
    max_i_to: Floats = column(float, np.inf)
    length_km: Floats = column(float, np.nan, solved=False)  # NaN where it is unknown, or this is no line


@dataclass(frozen=True, eq=False)
class Loads(ElementTable):
    """Power drawn at rated voltage; static generators draw negative power. The three parts add up."""

    label: Texts = column(str)
    node: Ints = column(int)
    s_power: Complexes = column(complex)
    s_current: Complexes = column(complex, 0)  # goes with V
    s_impedance: Complexes = column(complex, 0)  # goes with V²
    role: Ints = column(int, DEMAND)


@dataclass(frozen=True, eq=False)
class Shunts(ElementTable):
    """Admittances to ground of `step * y_step`. A capacitor has a positive imaginary part."""

    label: Texts = column(str)
    node: Ints = column(int)
    y_step: Complexes = column(complex)
    step: Floats = column(float, 1)
    max_step: Ints = column(int, 1)


@dataclass(frozen=True, eq=False)
class Machines(ElementTable):
    """What sources and generators share: at most one voltage set point a node, and limits on output."""

    label: Texts = column(str)
    node: Ints = column(int)
    vm_pu: Floats = column(float, 1)
    p_min_mw: Floats = column(float, -np.inf)
    p_max_mw: Floats = column(float, np.inf)
    q_min_mvar: Floats = column(float, -np.inf)
    q_max_mvar: Floats = column(float, np.inf)


@dataclass(frozen=True, eq=False)
class Sources(Machines):
    """Substations, which hold voltage and angle; at most one a node. Power flows do not apply their limits."""

    va_degree: Floats = column(float, 0)
    z_short_circuit: Complexes = column(complex, 0)  # of the grid behind it at its strongest; 0 where unknown
    z_weakest: Complexes = column(complex, 0, hashed=False)  # the same at its weakest


@dataclass(frozen=True, eq=False)
class Generators(Machines):
    """Generators that hold their voltage until they reach a Q limit. Several can share a node."""

    p_mw: Floats = column(float, 0)


@dataclass(frozen=True, eq=False)
class Taps(ElementTable):
    """Tap changers without phase shift. A branch's data are those at `position`.

    Moving to `n` puts an ideal transformer at the branch's `end`: the node's voltage is
    `(1 + (n - neutral) * step_pu) / (1 + (position - neutral) * step_pu)` times what the branch sees.
    """

    label: Texts = column(str)  # the transformer: "trafo 0", "trafo3w 1"
    branch: Ints = column(int)
    end: Ints = column(int)  # FROM_END or TO_END
    step_pu: Floats = column(float)
    position: Floats = column(float)
    neutral: Floats = column(float)
    lowest: Ints = column(int)
    highest: Ints = column(int)


@dataclass(frozen=True, eq=False)
class Switches(ElementTable):
    """The branches that a plan may open or close. The open end of one is at a node of its own, after all others."""

    label: Texts = column(str)
    branch: Ints = column(int)
    from_node: Ints = column(int)  # the nodes that it joins when it is closed
    to_node: Ints = column(int)
    closed: Ints = column(int)  # 0 or 1
    closed_in_file: Ints = column(int)
    opens_at: Ints = column(int)  # FROM_END or TO_END, where it stays charged from the other, or BOTH_ENDS
    y_from: Complexes = column(complex)  # the branch's, when it is closed
    y_to: Complexes = column(complex)


class Switchgear(NamedTuple):
    """What a file says of switching. No power flow reads it; `with_switches` makes `Switches` of it."""

    # The open branches between supplied buses, as they are when closed. One that is still charged from one end also
    # has a row, of the same label, among the network's branches.
    ties: Branches = Branches()
    own: tuple[tuple[str, int], ...] = ()  # each branch that has a switch, and where it opens; by default, BOTH_ENDS
    not_lines: Texts = ()  # transformers and the like, which cannot be opened unless they have a switch
    unfit: tuple[tuple[str, str], ...] = ()  # ties whose sides differ where the branches do not show it, and how
    couplers: tuple[tuple[str, int, int], ...] = ()  # closed switches that fuse two buses, with the rows of these
    buses_of: tuple[tuple[str, tuple[int, ...]], ...] = ()  # each element at a fused bus, with the rows of its buses


@dataclass(frozen=True, eq=False)
class Network:
    """A balanced three-phase network. Make a changed one with `dataclasses.replace`."""

    name: str
    vn_kv: Floats  # one for each node
    buses: Buses
    branches: Branches
    sources: Sources
    loads: Loads = field(default_factory=Loads)
    shunts: Shunts = field(default_factory=Shunts)
    generators: Generators = field(default_factory=Generators)
    taps: Taps = field(default_factory=Taps)
    notes: Texts = ()  # warnings from reading it, for the user
    pandapower_json: str | None = None  # the net that it was read from, for export
    readings: tuple[TableReading, ...] = ()  # of the tables that it was read from
    open_branches: Texts | None = None  # labels of those that its file has open or out of service, where known
    switchgear: Switchgear = field(default_factory=Switchgear)
    frequency_hz: float = 50  # only turns a new conductor's capacitance into charging
    switches: Switches = field(default_factory=Switches)  # empty, but for `with_switches`
    conductors: tuple[tuple[int, Conductor], ...] = ()  # that `rebuilt` has strung, by the row of their branch

    def __post_init__(self) -> None:
        vn_kv = np.array(self.vn_kv, dtype=float)
        vn_kv.flags.writeable = False
        object.__setattr__(self, "vn_kv", vn_kv)

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches>"

    @property
    def node_count(self) -> int:
        return len(self.vn_kv)

    @property
    def loop_count(self) -> int:
        """A path between two substations counts as one."""
        return len(self.branches) - self.node_count + len(self.sources)

    @property
    def bus_ids(self) -> tuple[BusId, ...]:
        """The user's identifiers, in the order of every per-bus array."""
        return self.buses.id

    @property
    def tables(self) -> dict[str, ElementTable]:
        """Those that a power flow reads."""
        tables = {name: value for name, value in vars(self).items() if isinstance(value, ElementTable)}
        del tables["switches"]
        return tables

    @cached_property
    def hash(self) -> str:
        """SHA-256 of everything that a power flow reads.

        Stored results hold it. It covers each column's name, so a new column must stay out of it where it is unused,
        and altogether if files that have a hash already can fill it.
        """
        return _digest(self.vn_kv.tobytes(), [table.hashed_columns() for table in self.tables.values()])

    @cached_property
    def full_hash(self) -> str:
        """Also covers the columns that `hash` leaves out. Where none of them is used, it is `hash`."""
        extra = [table.extra_columns() for table in self.tables.values()]
        return _digest(self.hash.encode(), extra) if any(extra) else self.hash

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {str(bus): row for row, bus in enumerate(self.buses.id)}

    def bus_row(self, bus: BusId) -> int:
        """The row of a bus, given as 7 or "7". Raises `LookupError` with a cause that users can read."""
        if (row := self._rows.get(str(bus))) is not None:
            return row
        ids = self.buses.id
        numbers = [int(known) for known in ids if isinstance(known, Integral)]
        if len(numbers) == len(ids) and max(numbers) - min(numbers) + 1 == len(ids):
            known = f"{min(numbers)} to {max(numbers)}"
        else:
            known = ", ".join(map(str, ids[:6])) + (f" and {len(ids) - 6} more" if len(ids) > 6 else "")
        raise LookupError(f"bus {bus} is not in {self.name} (its buses are {known})")

    def node_of(self, bus: BusId) -> int:
        """The node of a supplied bus. Raises `LookupError` with a cause that users can read."""
        node = int(self.buses.node[self.bus_row(bus)])
        if node == UNSUPPLIED:
            raise LookupError(f"bus {bus} of {self.name} is not supplied by any substation")
        return node

    def per_bus(self, per_node: np.ndarray) -> np.ndarray:
        """Spread the last axis from nodes to buses, with NaN at unsupplied ones."""
        return np.where(self.buses.node == UNSUPPLIED, np.nan, per_node[..., self.buses.node])

    def with_source_voltage(self, vm_pu: float) -> Network:
        return replace(self, sources=replace(self.sources, vm_pu=np.full(len(self.sources), vm_pu)))

    def with_grid(self, *, weakest: bool) -> Network:
        """With each source's grid at its weakest or its strongest. Where only one is known, it stands for both."""
        strong, weak = self.sources.z_short_circuit, self.sources.z_weakest
        wanted, other = (weak, strong) if weakest else (strong, weak)
        z = np.where(wanted != 0, wanted, other)
        return replace(self, sources=replace(self.sources, z_short_circuit=z, z_weakest=np.zeros_like(z)))

    def with_ratings_scaled(self, share: float) -> Network:
        old = self.branches
        return replace(self, branches=replace(old, max_i_from=share * old.max_i_from, max_i_to=share * old.max_i_to))

    def with_shunts_off(self, rows: Sequence[int]) -> Network:
        step = self.shunts.step.copy()
        step[list(rows)] = 0
        return replace(self, shunts=replace(self.shunts, step=step))

    def scaled(self, load_scale: Floats, generator_scale: Floats) -> Network:
        """With a factor on each load row, and on each generator's active power."""
        loads = self.loads
        loads = replace(
            loads,
            s_power=loads.s_power * load_scale,
            s_current=loads.s_current * load_scale,
            s_impedance=loads.s_impedance * load_scale,
        )
        return replace(
            self, loads=loads, generators=replace(self.generators, p_mw=self.generators.p_mw * generator_scale)
        )


AnyNetwork = TypeVar("AnyNetwork", bound=Network)


def _digest(start: bytes, tables: Sequence[dict[str, Any]]) -> str:
    digest = hashlib.sha256(start)
    for columns in tables:
        for name, values in columns.items():
            digest.update(name.encode())
            digest.update(values.tobytes() if isinstance(values, np.ndarray) else repr(values).encode())
    return digest.hexdigest()
