"""Loads, generators and shunts: all that hangs on one bus and has no controller in the script."""

import numpy as np

from network.arrays import Floats, Ints
from network.formats.opendss.buses import Buses
from network.formats.opendss.places import Places
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes
from network.model import GENERATION, Network
from network.model.devices import Compensator, Injection

_POWER, _IMPEDANCE, _VOLTAGE, _CURRENT = 1, 2, 3, 5  # OpenDSS's models, by what they hold constant
ANY_VOLTAGE = {"vminpu": 0.01, "vmaxpu": 10}  # Outside these OpenDSS turns an element into an impedance.
_PV_GAIN = 0.5  # the share of their voltage's error that all generators together correct in one iteration


def transfer_impedance(network: Network, nodes: Ints) -> Floats:
    """`[node, node]`, in size and per unit. It tells how hard OpenDSS may correct the vars at those nodes."""
    if not len(nodes):
        return np.empty((0, 0))
    from network.powerflow.solvers import prepared

    return np.abs(prepared(network).transfer_impedance(nodes))


class Equipment:
    """Loads that are `fixed` follow no multiplier, and no shape either."""

    def __init__(self, script: Script, places: Places, shapes: Shapes, *, fixed: bool = False) -> None:
        self._script, self._places, self._shapes, self._status = script, places, shapes, "fixed" if fixed else None

    def write_injection(self, device: Injection) -> None:
        if device.control and (device.control.least_kvar < device.control.most_kvar).any():
            self._script.warn(
                f"{device.name}: a PVSystem cannot have its limits, so it follows the replay's vars as a load shape"
            )
        kva, shape = self._shapes.following(device.name, device.p_kw + 1j * device.q_kvar)
        self._generator(device.name, self._places.at(device.port), kva, shape)

    def write_compensator(self, device: Compensator) -> None:
        """One that is fixed or keeps a schedule."""
        at, drawn = self._places.at(device.port), device.kva.conj()
        if device.control:
            self._script.warn(
                f"{device.name}: a CapControl cannot switch constant power, so it follows the replay as a load shape"
            )
        if not drawn.any():
            self.write_shunt(device.name, at, device.step_kva[0] * device.max_steps, on=False)
        elif not device.constant_power and (drawn == drawn[0]).all():
            self.write_shunt(device.name, at, device.kva[0])
        else:
            parts: list[tuple[str, int, np.ndarray]] = [(device.name, _IMPEDANCE, drawn)]
            if device.constant_power:
                parts = [(device.name, _POWER, 1j * drawn.imag), (f"{device.name} losses", _IMPEDANCE, drawn.real)]
            for label, model, values in parts:
                if values.any():
                    kva, shape = self._shapes.following(label, values)
                    self._load(label, at, kva, model, shape)

    def write_shunt(self, label: str, at: dict[str, object], kva: complex, *, on: bool = True) -> None:
        """`kva` is kW drawn + j kvar supplied. Its losses are a load, since they are no branch's."""
        if kva.imag:
            kind = "Capacitor" if kva.imag > 0 else "Reactor"
            self._script.new(kind, label, **at, kvar=abs(kva.imag), enabled=None if on else "no")
        if kva.real and on:
            self._load(f"{label} losses", at, complex(kva.real), _IMPEDANCE, None)
        elif not kva.imag:
            self._script.comment(f"{label} draws nothing.")

    def _load(self, label: str, at: dict[str, object], kva: complex, model: int, shape: str | None) -> None:
        power = {"kw": kva.real, "kvar": kva.imag, "model": model, "status": self._status}
        self._script.new("Load", label, **at, **power, vlowpu=0, **ANY_VOLTAGE, yearly=shape)

    def _generator(self, label: str, at: dict[str, object], kva: complex, shape: str | None) -> None:
        power = {"kw": kva.real, "kvar": kva.imag, "model": _POWER}
        self._script.new("Generator", label, **at, **power, **ANY_VOLTAGE, yearly=shape)


class Injections(Equipment):
    """Also those of a balanced network itself."""

    def __init__(self, script: Script, network: Network, buses: Buses, shapes: Shapes) -> None:
        super().__init__(script, buses, shapes)
        self._network, self._buses = network, buses

    def write_loads(self) -> None:
        loads = self._network.loads
        for row, (label, node) in enumerate(zip(loads.label, loads.node.tolist(), strict=True)):
            power, shape, at = 1e3 * loads.s_power[row], self._shapes.of_load(row), self._buses.at_node(node)
            parts = [("current", _CURRENT, loads.s_current[row]), ("impedance", _IMPEDANCE, loads.s_impedance[row])]
            if loads.role[row] == GENERATION:
                self._generator(label, at, -power, shape)
            elif power or not any(mva for _, _, mva in parts):
                self._load(label, at, power, _POWER, shape)
            for word, model, mva in parts:
                if mva:
                    self._load(f"{label} {word}", at, 1e3 * mva, model, shape)

    def write_generators(self) -> None:
        """Those that hold their voltage."""
        network, generators, shapes = self._network, self._network.generators, self._shapes
        holds = ~np.isin(generators.node, network.sources.node) & (generators.q_min_mvar < generators.q_max_mvar)
        for fixed in np.flatnonzero(~holds).tolist():
            mvar = np.clip(0, generators.q_min_mvar[fixed], generators.q_max_mvar[fixed])
            kva, shape = shapes.generating(generators.label[fixed], 1e3 * complex(generators.p_mw[fixed], mvar))
            self._generator(generators.label[fixed], self._buses.at_node(int(generators.node[fixed])), kva, shape)
        holding = generators.take(holds)
        for row, z in enumerate(transfer_impedance(network, holding.node)):
            node = int(holding.node[row])
            z = np.maximum(z, self._buses.least_z[node])
            # OpenDSS needs finite limits, and no flow asks for vars as large as the short-circuit power.
            least, most = 1e3 * np.clip([holding.q_min_mvar[row], holding.q_max_mvar[row]], -1 / z[row], 1 / z[row])
            # An iteration adds `2 pvfactor |Y_ii|` times the voltage's error to the vars. The default often diverges.
            pvfactor = _PV_GAIN / z.sum() / (2 * abs(self._buses.y_series[node]))
            voltage = {
                "vpu": holding.vm_pu[row],
                "minkvar": least,
                "maxkvar": most,
                "pvfactor": float(f"{pvfactor:.2g}"),
            }
            power = {"kw": 1e3 * holding.p_mw[row], "kvar": 0, "model": _VOLTAGE, **voltage, **ANY_VOLTAGE}
            self._script.new(
                "Generator", holding.label[row], **self._buses.at_node(node), **power, yearly=shapes.of_generators()
            )
