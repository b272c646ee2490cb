"""The buses and elements of a user's own script, as a script that adds to it must name them."""

import math

import numpy as np

from network.errors import InputError
from network.formats.opendss.places import Sensing
from network.formats.opendss.syntax import Fault, Word
from network.model import UNSUPPLIED
from network.model.devices import THREE_PHASES, Port
from network.model.multiphase import GROUND, MultiphaseNetwork
from network.model.phases import on_three_wires


class ModelNames:
    def __init__(self, network: MultiphaseNetwork) -> None:
        self._network = network
        buses = zip(network.buses.node.tolist(), network.bus_ids, strict=True)
        self._buses = {node: str(bus) for node, bus in buses if node != UNSUPPLIED}
        spellings = network.script.spellings if network.script else ()
        self._spellings = {name: own.encode("latin-1").decode(errors="surrogateescape") for name, own in spellings}
        self.added: dict[str, str] = {}  # the elements that stand for branches which the user's script lacks

    def element(self, label: str) -> str:
        return self.added.get(label) or self.word(label)

    def word(self, text: str) -> str:
        """One word to OpenDSS, in the bytes that the user's script has for it."""
        return self.path(".".join(self._spellings.get(name, name) for name in text.split(".")))

    def path(self, text: str) -> str:
        try:
            if not set(text) & set("\r\n\0"):
                return str(Word("", text))
        except Fault:
            pass
        raise InputError(f"{self._network.name}: {text!r} cannot be written as a name in OpenDSS")

    def bus(self, node: int) -> str:
        return self._buses[node]

    def terminal(self, nodes: list[int], bus: str | None = None) -> str:
        """These nodes of the circuit, which are at one bus; or the same phases of another `bus`."""
        own = self._network.circuit.nodes
        numbers = [0 if node == GROUND else int(own.phase[node]) for node in nodes]
        return self.word(".".join([bus or self.bus(int(own.bus[max(nodes)])), *map(str, numbers)]))

    def at(self, port: Port) -> dict[str, object]:
        node, count = self._network.node_of(port.bus), len(port.phases)
        kv, bus1 = float(self._network.vn_kv[node]), self.word(".".join(map(str, [port.bus, *port.phases])))
        if port.connection == "delta":
            return {"phases": 3 if count == 3 else 1, "conn": "delta", "bus1": bus1, "kv": kv}
        return {"phases": count, "bus1": bus1, "kv": kv if count > 1 else kv / math.sqrt(3)}

    def sensing(self, port: Port) -> Sensing:
        """The first of the port's voltages to which limits apply."""
        network, node = self._network, self._network.node_of(port.bus)
        gauges, phase = network.circuit.gauges, network.circuit.nodes.phase
        here = np.flatnonzero(gauges.bus == node)
        gauge = next((row for row in here if phase[gauges.node[row]] in port.phases), here[0])
        between = bool(on_three_wires(network)[node]) and phase[gauges.other[gauge]] in THREE_PHASES
        nodes = [gauges.node[gauge], gauges.other[gauge]][: 1 + between]
        return Sensing(self.terminal(nodes), float(gauges.base_volts[gauge]), between)
