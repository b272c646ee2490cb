"""Equipment as a network sees it, whatever it is called and costs: injections, shunts and ratios.

Each array has a value for each *case*, which is a load level or a step of a profile. Where a device has a
`control`, they are only where that starts from, until `network.powerflow.control` has run it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from network.arrays import Complexes, Floats, Ints
from network.model.balanced import COMPENSATION, CONSTANT, FROM_END, BranchEnd, Branches, BusId, Loads, Network
from network.model.controllers import BankControl, Follower, TapControl, VoltVar

THREE_PHASES = (1, 2, 3)


class Port(NamedTuple):
    """Where equipment connects."""

    bus: BusId
    phases: tuple[int, ...] = THREE_PHASES
    connection: Literal["wye", "delta"] = "wye"


class Injection(NamedTuple):
    """Constant power into the network."""

    name: str
    port: Port
    p_kw: Floats
    q_kvar: Floats
    control: VoltVar | None = None


class Compensator(NamedTuple):
    """A shunt in steps, which are equal unless it has a `table`."""

    name: str
    port: Port
    step_kva: Complexes  # the admittance of a step, in kW drawn + j kvar supplied at rated voltage
    steps: Ints  # that are on
    max_steps: int
    constant_power: bool  # whether it gives its rated kvar at any voltage
    switched: bool
    shunt_row: int | None = None  # in `Network.shunts`, if the network lists it
    control: BankControl | None = None
    table: Complexes | None = None  # the whole admittance at each step from 0, for a shunt of the network

    @property
    def kva(self) -> Complexes:
        return self.step_kva * self.steps if self.table is None else self.table[self.steps]

    def giving(self, kva: Complexes) -> "Compensator":
        """With these admittances, which must be whole steps unless it has only one."""
        if self.table is not None:
            return self._replace(steps=abs(kva[:, None] - self.table).argmin(axis=1))
        if self.max_steps > 1 or self.shunt_row is not None:
            steps = np.rint(abs(kva) / (abs(self.step_kva[0]) or 1)).astype(np.int64)
            return self._replace(step_kva=np.full(len(kva), self.step_kva[0]), steps=steps)
        return self._replace(step_kva=np.where(kva, kva, self.step_kva[0]), steps=(kva != 0).astype(np.int64))


class RegulatorEnd(NamedTuple):
    """A `BranchEnd` whose ideal transformer is a line regulator.

    That stands outside its branch, whose rating so limits the current behind it. A tap changer is inside its
    transformer, whose rating limits the current at the node.
    """

    branch: int
    end: int


def regulated_end(branch: int, end: int, tap_row: int | None) -> BranchEnd:
    """`tap_row` is that of a tap changer in `Network.taps`; a line regulator has none."""
    return RegulatorEnd(branch, end) if tap_row is None else (branch, end)


class Tap(NamedTuple):
    """An ideal transformer at one end of a branch."""

    name: str
    branch: int
    end: int  # FROM_END or TO_END
    position: Ints
    ratio: Floats  # the node's voltage over the one that the branch sees
    tap_row: int | None = None  # in `Network.taps`, if the network lists it
    control: TapControl | Follower | None = None

    @property
    def at(self) -> BranchEnd:
        return regulated_end(self.branch, self.end, self.tap_row)


Device = Injection | Compensator | Tap


class Controlled(NamedTuple):
    """The parts of a network whose setting comes with each case, and not from the network's own data."""

    shunt_rows: Sequence[int] = ()
    branch_ends: Sequence[BranchEnd] = ()

    @classmethod
    def joined(cls, parts: Sequence["Controlled"]) -> "Controlled":
        return cls(
            [row for part in parts for row in part.shunt_rows], [end for part in parts for end in part.branch_ends]
        )


def balanced_node(network: Network, port: Port) -> int:
    """Wye and delta are alike on a balanced network. Raises `LookupError` with a cause that users can read."""
    if port.phases != THREE_PHASES:
        raise LookupError(f"bus {port.bus}: {network.name} is balanced, so equipment must connect to all three phases")
    return network.node_of(port.bus)


def installed(network: Network, devices: Sequence[Device], case: int) -> Network:
    """The network with the devices as they are set in one case. Those that it does not list become load rows."""
    y_step, step, added = network.shunts.y_step.copy(), network.shunts.step.copy(), list[_LoadRow]()
    for shunt in (device for device in devices if isinstance(device, Compensator)):
        if shunt.table is not None:
            y_step[shunt.shunt_row], step[shunt.shunt_row] = shunt.kva[case] / 1e3, 1
            continue
        if shunt.shunt_row is not None:
            step[shunt.shunt_row] = shunt.steps[case]
            continue
        drawn = -1j * (float(shunt.kva[case].imag) / 1e3)
        power, impedance = (drawn, 0j) if shunt.constant_power else (0j, drawn)
        impedance = complex(shunt.kva[case].real / 1e3, impedance.imag)  # Its losses go with V² in either model.
        added.append(_LoadRow(shunt.name, balanced_node(network, shunt.port), power, impedance, COMPENSATION))
    for source in (device for device in devices if isinstance(device, Injection)):
        drawn = -complex(source.p_kw[case], source.q_kvar[case]) / 1e3
        added.append(_LoadRow(source.name, balanced_node(network, source.port), drawn, 0j, CONSTANT))
    ratios = [(tap.at, float(tap.ratio[case])) for tap in devices if isinstance(tap, Tap)]
    return replace(
        network,
        loads=_with_rows(network.loads, added),
        shunts=replace(network.shunts, y_step=y_step, step=step),
        branches=regulated(network.branches, ratios) if ratios else network.branches,
    )


def regulated(branches: Branches, ratios: Iterable[tuple[BranchEnd, float]]) -> Branches:
    """The branches with an ideal transformer built into some of their ends."""
    ratio, z = np.array(branches.ratio), np.array(branches.z)
    y_from, y_to = np.array(branches.y_from), np.array(branches.y_to)
    max_i = np.array([branches.max_i_from, branches.max_i_to])
    for at, turns in ratios:
        branch, end = at
        if isinstance(at, RegulatorEnd):  # The branch carries `turns` times the node's current.
            max_i[end, branch] /= turns
        if end == FROM_END:
            ratio[branch] *= turns
        else:  # The model's transformer is at the from end, so this one is moved there, through the pi section.
            ratio[branch] /= turns
            z[branch] *= turns**2
            y_from[branch] /= turns**2
            y_to[branch] /= turns**2
    return replace(branches, ratio=ratio, z=z, y_from=y_from, y_to=y_to, max_i_from=max_i[0], max_i_to=max_i[1])


class _LoadRow(NamedTuple):
    label: str
    node: int
    s_power: complex
    s_impedance: complex
    role: int


def _with_rows(loads: Loads, rows: Sequence[_LoadRow]) -> Loads:
    return Loads(
        label=(*loads.label, *(row.label for row in rows)),
        node=np.append(loads.node, [row.node for row in rows]),
        s_power=np.append(loads.s_power, [row.s_power for row in rows]),
        s_current=np.append(loads.s_current, np.zeros(len(rows))),
        s_impedance=np.append(loads.s_impedance, [row.s_impedance for row in rows]),
        role=np.append(loads.role, [row.role for row in rows]),
    )
