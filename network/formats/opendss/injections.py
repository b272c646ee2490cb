"""Loads, generators and shunts: all that hangs on one bus and has no controller in the script."""

import numpy as np

from network.formats.opendss.buses import Buses
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes
from network.model import GENERATION, Network
from network.model.devices import Compensator, Injection, balanced_node

_POWER, _IMPEDANCE, _VOLTAGE, _CURRENT = 1, 2, 3, 5  # OpenDSS's models, by what they hold constant
_ANY_VOLTAGE = {"vminpu": 0.01, "vmaxpu": 10}  # Outside these OpenDSS turns an element into an impedance.


class Injections:
    def __init__(self, script: Script, network: Network, buses: Buses, shapes: Shapes) -> None:
        self._script, self._network, self._buses, self._shapes = script, network, buses, shapes

    def write_loads(self) -> None:
        loads = self._network.loads
        for row, (label, node) in enumerate(zip(loads.label, loads.node.tolist(), strict=True)):
            power, shape = 1e3 * loads.s_power[row], self._shapes.of_load(row)
            parts = [("current", _CURRENT, loads.s_current[row]), ("impedance", _IMPEDANCE, loads.s_impedance[row])]
            if loads.role[row] == GENERATION:
                self._generator(label, node, -power, shape)
            elif power or not any(mva for _, _, mva in parts):
                self._load(label, node, power, _POWER, shape)
            for word, model, mva in parts:
                if mva:
                    self._load(f"{label} {word}", node, 1e3 * mva, model, shape)

    def write_generators(self) -> None:
        """Those that hold their voltage."""
        network, generators = self._network, self._network.generators
        for row, (label, node) in enumerate(zip(generators.label, generators.node.tolist(), strict=True)):
            kw, shape = 1e3 * generators.p_mw[row], self._shapes.of_generators()
            least, most = 1e3 * generators.q_min_mvar[row], 1e3 * generators.q_max_mvar[row]
            if node in network.sources.node or least == most:
                self._generator(label, node, complex(kw, np.clip(0, least, most)), shape)
                continue
            reach = 1e3 * 0.5 * 1e-7 / self._buses.least_z[node]
            limits = {"minkvar": max(least, -reach), "maxkvar": min(most, reach)}
            power = {"kw": kw, "model": _VOLTAGE, "vpu": generators.vm_pu[row], **limits}
            self._script.new("Generator", label, **self._at(node), **power, **_ANY_VOLTAGE, yearly=shape)

    def write_injection(self, device: Injection) -> None:
        if device.control:
            self._script.warn(f"{device.name}: follows the vars that its volt-var curve gave in the replay, as a shape")
        kva, shape = self._shapes.following(device.name, device.p_kw + 1j * device.q_kvar)
        self._generator(device.name, balanced_node(self._network, device.port), kva, shape)

    def write_compensator(self, device: Compensator) -> None:
        """One that is fixed or keeps a schedule."""
        node, drawn = balanced_node(self._network, device.port), device.kva.conj()
        if device.control:
            self._script.warn(
                f"{device.name}: a CapControl cannot switch constant power, so it follows the replay as a load shape"
            )
        if not drawn.any():
            self.write_shunt(device.name, node, device.step_kva[0] * device.max_steps, on=False)
        elif not device.constant_power and (drawn == drawn[0]).all():
            self.write_shunt(device.name, node, device.kva[0])
        else:
            parts = [(device.name, _IMPEDANCE, drawn)]
            if device.constant_power:
                parts = [(device.name, _POWER, 1j * drawn.imag), (f"{device.name} losses", _IMPEDANCE, drawn.real + 0j)]
            for label, model, values in parts:
                if values.any():
                    kva, shape = self._shapes.following(label, values)
                    self._load(label, node, kva, model, shape)

    def write_shunt(self, label: str, node: int, kva: complex, *, on: bool = True) -> None:
        """`kva` is kW drawn + j kvar supplied. Its losses are a load, since they are no branch's."""
        if kva.imag:
            kind = "Capacitor" if kva.imag > 0 else "Reactor"
            self._script.new(kind, label, **self._at(node), kvar=abs(kva.imag), enabled=None if on else "no")
        if kva.real and on:
            self._load(f"{label} losses", node, complex(kva.real), _IMPEDANCE, None)
        elif not kva.imag:
            self._script.comment(f"{label} draws nothing.")

    def _load(self, label: str, node: int, kva: complex, model: int, shape: str | None) -> None:
        power = {"kw": kva.real, "kvar": kva.imag, "model": model}
        self._script.new("Load", label, **self._at(node), **power, vlowpu=0, **_ANY_VOLTAGE, yearly=shape)

    def _generator(self, label: str, node: int, kva: complex, shape: str | None) -> None:
        power = {"kw": kva.real, "kvar": kva.imag, "model": _POWER}
        self._script.new("Generator", label, **self._at(node), **power, **_ANY_VOLTAGE, yearly=shape)

    def _at(self, node: int) -> dict[str, object]:
        return {"bus1": self._buses.name(node), "kv": self._buses.kv(node)}
