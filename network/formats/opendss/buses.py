"""The buses of a script: their names, their bases, and the switches that stand for no impedance."""

import math

import numpy as np

from network.formats.faults import listed
from network.formats.opendss.names import Names
from network.formats.opendss.places import Sensing
from network.formats.opendss.script import Script
from network.model import UNSUPPLIED, Network
from network.model.devices import Port, balanced_node
from network.model.graph import ROOT, spanning_tree

# OpenDSS inverts every impedance. This share of the one between a node and its source moves a voltage by about
# 1e-8 pu, and leaves nine digits of the admittances beside it.
_NEGLIGIBLE_SHARE = 1e-7
_NEGLIGIBLE_DROP = 1e-8  # pu at full load, for a node at a source


class Buses:
    """A node takes the name of its first bus."""

    def __init__(self, network: Network) -> None:
        self._network, self._names = network, Names()
        self._of_rows = self._names.each([str(bus) for bus in network.buses.id])
        self._of_nodes: dict[int, str] = {}
        self._written: dict[str, tuple[int, int | None]] = {}  # the node of each, and the row that it stands at
        for row, node in enumerate(network.buses.node.tolist()):
            if node != UNSUPPLIED:
                self._of_nodes.setdefault(node, self._of_rows[row])
                self._written[self._of_rows[row]] = node, row
        loads, upstream = network.loads, np.zeros(network.node_count)
        for node, step in spanning_tree(network).items():
            if step.parent != ROOT:
                upstream[node] = upstream[step.parent] + abs(network.branches.z[step.edge])
        full_load = abs(loads.s_power + loads.s_current + loads.s_impedance).sum()
        self.least_z = np.maximum(_NEGLIGIBLE_SHARE * upstream, _NEGLIGIBLE_DROP / max(full_load, 1))  # [node], pu
        self.y_series = np.zeros(network.node_count, complex)  # [node], pu: of all that is written there so far

    def name(self, node: int) -> str:
        if node not in self._of_nodes:
            self._of_nodes[node] = self._names.new(f"inner {node}")
            self._written[self._of_nodes[node]] = node, None
        return self._of_nodes[node]

    def other_than(self, name: str) -> str:
        return next(other for other in self._written if other != name)

    def kv(self, node: int) -> float:
        return float(self._network.vn_kv[node])

    def at_node(self, node: int) -> dict[str, object]:
        return {"bus1": self.name(node), "kv": self.kv(node)}

    def at(self, port: Port) -> dict[str, object]:
        return self.at_node(balanced_node(self._network, port))

    def sensing(self, port: Port) -> Sensing:
        node = balanced_node(self._network, port)
        return Sensing(f"{self.name(node)}.1", 1e3 * self.kv(node) / math.sqrt(3))

    def amperes(self, node: int) -> float:
        """Of one per unit."""
        return 1e3 / math.sqrt(3) / self.kv(node)

    def metered(self, script: Script, node: int, label: str) -> tuple[str, str]:
        """A new bus, and the switch from it to the node. A branch that ends there has its flow measured in it."""
        name = self._names.new(f"{self.name(node)} ct")
        self._written[name] = node, self._written[self.name(node)][1]
        return name, self._switch(script, f"ct {label}", name, node)

    def write_fused(self, script: Script) -> None:
        for name, node in zip(self._of_rows, self._network.buses.node.tolist(), strict=True):
            if node != UNSUPPLIED and name != self.name(node):
                self._switch(script, f"switch {name}", name, node)

    def write_bases(self, script: Script) -> None:
        buses = self._network.buses
        script.command("Set", voltagebases=sorted({self.kv(node) for node, _ in self._written.values()}))
        script.command("CalcVoltageBases")
        script.comment("That takes the base nearest to the voltage without load, which a tap can mislead.")
        for name, (node, row) in self._written.items():
            known_as = []
            if row is not None and name == self._of_rows[row]:
                known_as = [f"bus {buses.id[row]}"] * (name != str(buses.id[row])) + [buses.name[row]]
            script.command("SetkVBase", ", ".join(filter(None, known_as)), bus=name, kVLL=self.kv(node))
        for name, (_, row) in self._written.items():
            if row is not None and np.isfinite([buses.x[row], buses.y[row]]).all():
                script.command("SetBusXY", bus=name, x=buses.x[row], y=buses.y[row])
        if dead := [bus for bus, node in zip(buses.id, buses.node, strict=True) if node == UNSUPPLIED]:
            script.warn(f"buses that no substation supplies are left out: {listed(dead)}")
        if inner := [name for name, (_, row) in self._written.items() if row is None]:
            script.warn(f"no voltage limit applies to these points inside equipment: {listed(inner)}")

    def _switch(self, script: Script, label: str, start: str, node: int) -> str:
        self.y_series[node] -= 1j / self.least_z[node]
        ohm = self.least_z[node] * self.kv(node) ** 2
        impedance = {"r1": 0, "x1": ohm, "r0": 0, "x0": ohm, "c1": 0, "c0": 0, "length": 1, "normamps": 0}
        return script.new("Line", label, bus1=start, bus2=self.name(node), switch="yes", **impedance, emergamps=0)
