"""Setting the taps of a user's own script, and putting regulators and current transformers into its branches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from network.errors import InputError
from network.formats.opendss.controls import VOLTS, ct_rating, regulating
from network.formats.opendss.model_names import ModelNames
from network.formats.opendss.names import Names
from network.formats.opendss.script import Script
from network.model import BranchEnd
from network.model.controllers import Follower, TapControl
from network.model.devices import Port, Tap
from network.model.multiphase import GROUND, MultiphaseNetwork

_NEGLIGIBLE_PU = 1e-7  # on 1 MVA: the reactance of what stands for an ideal regulator, or for a current transformer


class _Tapped(NamedTuple):
    transformer: str  # its name
    winding: int  # from 1
    ratio: float  # the tap at which the plan's ratio is 1


class ModelBranches:
    def __init__(self, script: Script, network: MultiphaseNetwork, names: ModelNames) -> None:
        assert network.script
        self._script, self._network, self._names, self._windings = script, network, names, network.script.tap_windings
        self._buses = Names()
        for bus in network.bus_ids:
            if str(bus).startswith("plan"):
                self._buses.new(str(bus))
        self._outer: dict[BranchEnd, str] = {}  # the bus at which a branch now ends
        self._added: dict[str, float] = {}  # the kV of each new bus
        self._meters: dict[BranchEnd, str] = {}
        self._tapped: dict[str, _Tapped] = {}

    def _own(self, row: int) -> _Tapped:
        taps = self._network.taps
        ratio = 1 + (taps.position[row] - taps.neutral[row]) * taps.step_pu[row]
        return _Tapped(taps.label[row].partition(".")[2], self._windings[row], float(ratio))

    def _edit(self, tapped: _Tapped, **properties: object) -> None:
        label = self._names.word(f"transformer.{tapped.transformer}")
        self._script.command(f"Edit {label}", wdg=tapped.winding, **properties)

    def write_own_taps(self) -> None:
        for tapped in map(self._own, range(len(self._network.taps))):
            self._edit(tapped, tap=tapped.ratio)

    def write_tap(self, tap: Tap) -> None:
        """At its first position."""
        if tap.tap_row is None:
            tapped = self._regulator(tap)
        else:
            tapped = self._own(tap.tap_row)
            for control in self._network.circuit.regulators:
                if control.tap == tap.tap_row:
                    self._script.command(f"Disable {self._names.word(control.label)}")
        self._tapped[tap.name] = tapped
        if tap.control:
            ratios = tapped.ratio * tap.control.ratios
            self._edit(tapped, mintap=float(ratios.min()), maxtap=float(ratios.max()), numtaps=len(ratios) - 1)
        self._edit(tapped, tap=tapped.ratio * float(tap.ratio[0]))

    def _regulator(self, tap: Tap) -> _Tapped:
        inner, outer, count, kv = self._cut(tap.name, (tap.branch, tap.end))
        size = {"kvs": [kv, kv], "kvas": [1000, 1000], "xhl": 100 * _NEGLIGIBLE_PU, "pct_rs": [0, 0], "ppm": 0}
        name = self._script.new("Transformer", f"plan {tap.name}", phases=count, windings=2, **size)
        tapped = _Tapped(name, 2, 1.0)
        self._edit(tapped._replace(winding=1), bus=inner)
        self._edit(tapped, bus=outer, mintap=0.5, maxtap=1.5)
        return tapped

    def meter(self, end: BranchEnd) -> str:
        """The line into which flows what the branch brings to its bus."""
        if end not in self._meters:
            label = f"ct {self._network.branches.label[end[0]]}"
            inner, outer, count, kv = self._cut(label, end)
            ohm = _NEGLIGIBLE_PU * kv**2
            wire = {"r1": 0, "x1": ohm, "r0": 0, "x0": ohm, "c1": 0, "c0": 0, "length": 1, "normamps": 0}
            self._meters[end] = self._script.new("Line", f"plan {label}", phases=count, bus1=inner, bus2=outer, **wire)
        return self._meters[end]

    def _cut(self, label: str, end: BranchEnd) -> tuple[str, str, int, float]:
        """Move a branch's end to a new bus. Returns the two terminals to join, their conductors' number, and the kV."""
        network, names, (branch, side) = self._network, self._names, end
        element, own = network.circuit.branches[branch], network.branches.label[branch]
        nodes = element.nodes[element.terminal == side].tolist()
        live = list(dict.fromkeys(node for node in nodes if node != GROUND))
        if not live or element.terminal.max() > 1 or not network.circuit.nodes.phase[live].all():
            raise InputError(
                f"{network.name}: {label}: cannot be put into {own}, which has three windings or a dead phase"
            )
        bus, kv = self._buses.new(f"plan {label}"), float(network.vn_kv[network.circuit.nodes.bus[live[0]]])
        moved = names.terminal(nodes, bus)
        where = {"wdg": side + 1, "bus": moved} if own.startswith("transformer.") else {f"bus{side + 1}": moved}
        self._script.command(f"Edit {names.element(own)}", **where)
        outer = names.terminal(live, self._outer.get((branch, side)))
        self._outer[branch, side], self._added[bus] = bus, kv
        return names.terminal(live, bus), outer, len(live), kv / math.sqrt(3) if len(live) == 1 else kv

    def write_control(self, tap: Tap, control: TapControl, followers: Sequence[Tap], delay: float) -> None:
        """OpenDSS has no follower, so each gets a controller that senses the same, and has the same delay."""
        for one in (tap, *followers):
            self._reg_control(one, control, delay)
            if isinstance(one.control, Follower):
                self._script.warn(
                    f"{one.name}: has its own controller in OpenDSS, and can fall out of step with {tap.name}"
                )

    def _reg_control(self, tap: Tap, control: TapControl, delay: float) -> None:
        network, tapped = self._network, self._tapped[tap.name]
        sensing = self._names.sensing(Port(control.bus, control.phases, control.connection))
        node = network.node_of(control.bus)
        ends = [network.branches.from_node[tap.branch], network.branches.to_node[tap.branch]]
        remote: dict[str, object] = {}
        if tap.tap_row is None:
            winding = 1 if control.before_branch else 2
            if sensing.between_phases:
                self._script.warn(f"{tap.name}: in OpenDSS it senses a phase to ground, so its taps can differ")
                sensing = sensing._replace(base_volts=sensing.base_volts / math.sqrt(3))
        elif node in ends:
            winding = tapped.winding if ends.index(node) == tap.end else ends.index(node) + 1
        else:
            winding, remote = tapped.winding, {"bus": sensing.nodes}
        amperes = 1e3 / (math.sqrt(3) * float(network.vn_kv[node])) * 3 / len(control.phases)
        self._script.new(
            "RegControl",
            f"plan {tap.name}",
            transformer=self._names.word(tapped.transformer),
            winding=winding,
            tapwinding=tapped.winding,
            vreg=VOLTS * control.set_point,
            band=VOLTS * control.band,
            ptratio=sensing.base_volts / VOLTS,
            **remote,
            **regulating(complex(control.z_ldc), ct_rating(math.inf), amperes, delay),
        )

    def write_bases(self) -> None:
        if self._added:
            self._script.command("MakeBusList")
        for bus, kv in self._added.items():
            self._script.command("SetkVBase", bus=bus, kVLL=kv)
