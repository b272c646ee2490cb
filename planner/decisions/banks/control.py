"""The controller of a switched bank: what it can sense at its pole, and how it is tuned."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from network.arrays import Complexes, Floats
from network.errors import suggestion
from network.model import BranchEnd, BusId, Network
from network.model.controllers import BankControl, Sensed
from network.model.devices import Port
from network.model.multiphase import MultiphaseNetwork
from planner.decisions.tunable import BAND_OVER_STEP, Readings, Tunable, base_amperes, dialled
from results.records.controllers import BASE_V, BankController, Stage
from results.records.plan import Plan

_DELAYS_S = 55, 30  # Banks act before taps, and the furthest first, since those nearer the substation sense its vars.
_DIAL_V, _LEAST_BAND_V = 0.1, 0.5
_DIAL_A, _LEAST_BAND_A = 0.1, 0.5
_LEAST_CURRENT_BAND = 0.03  # of the highest current
_DIAL_STEPS = 100  # at least, in the range of the vars or of the current
_OTHER_SENSOR = 0.12  # the chance that a variation starts anew
_SAME_KVAR = 1e-3


class _Sensor(NamedTuple):
    """Its *signal* is the vars, the current, or the voltage with its sign changed: it calls for stages as it rises."""

    sensed: Sensed
    branch: str | None
    signal: Floats  # [level]
    relief: Floats  # [stage]: by how much the signal falls when it closes
    least_band: Floats  # [stage]
    dial: float  # the finest step of a threshold

    @property
    def sign(self) -> int:
        return -1 if self.sensed == "voltage" else 1

    @property
    def span(self) -> float:
        return float(np.ptp(self.signal) + abs(self.relief).sum() + self.least_band.max())


def ends_at(network: Network, bus: BusId) -> dict[str, BranchEnd]:
    """By the label of each branch at the bus."""
    branches, node = network.branches, network.node_of(bus)
    sides = enumerate((branches.from_node, branches.to_node))
    return {branches.label[row]: (row, side) for side, nodes in sides for row in np.flatnonzero(nodes == node).tolist()}


def _senses_current(network: Network) -> bool:
    """A solver gives the power of all phases together, which does not tell the current in one."""
    return not isinstance(network, MultiphaseNetwork)


def controller_faults(network: Network, bus: BusId, controller: BankController) -> list[str]:
    if controller.sensed == "current" and not _senses_current(network):
        return ['sensed: on an unbalanced network, a plan\'s controller can sense "kvar" or "voltage"']
    known = list(ends_at(network, bus))
    if controller.branch is None or controller.branch in known:
        return []
    hint = suggestion(controller.branch, known) or f" (those that do: {', '.join(known[:8]) or 'none'})"
    return [f"branch: a controller senses only at its own pole, and no {controller.branch!r} ends at bus {bus}{hint}"]


def bank_control(network: Network, bus: BusId, controller: BankController, kva: Complexes) -> BankControl:
    """`kva` is the admittance at each of the controller's sizes."""
    unit = {"kvar": 1e3, "current": base_amperes(network, bus), "voltage": BASE_V}[controller.sensed]
    on, off = np.array([(stage.on, stage.off) for stage in controller.stages]).T / unit
    end = ends_at(network, bus)[controller.branch] if controller.branch else None
    return BankControl(controller.sensed, end, on, off, kva, controller.delay_s)


def same_sizes(some: Sequence[float], others: Sequence[float]) -> bool:
    return len(some) == len(others) and np.allclose(some, others, rtol=0, atol=_SAME_KVAR)


class BankTunable(Tunable[BankController]):
    """A bank that passes the rising `sizes_kvar`, and has `kvar` on at the levels."""

    def __init__(
        self, key: str, name: str, port: Port, sizes_kvar: Sequence[float], kvar: Sequence[float], readings: Readings
    ) -> None:
        self.key, self.name, self.steady, self._sizes = key, name, len(set(kvar)) == 1, np.array(sizes_kvar, float)
        self._position = abs(np.array(kvar)[readings.levels, None] - self._sizes).argmin(axis=1)
        self._sensors = {(one.sensed, one.branch): one for one in self._at_its_pole(port, readings)}
        self._delay = float(round(np.interp(readings.remoteness(port.bus), (0, 1), _DELAYS_S)))
        self._starts = [self._fitted(sensor) for sensor in self._sensors.values()]

    def starts(self) -> list[BankController]:
        return self._starts

    def found_in(self, plan: Plan) -> BankController | None:
        found = super().found_in(plan)
        return found if found and same_sizes(found.sizes_kvar, self._sizes.tolist()) else None

    def varied(self, setting: BankController, rng: np.random.Generator, scale: float) -> BankController:
        """Move the thresholds of all stages, of one, or of those from one on or up to it: both alike, or one sort."""
        if rng.random() < _OTHER_SENSOR:
            setting = self._starts[rng.integers(len(self._starts))]
        sensor, stages = self._sensors[setting.sensed, setting.branch], np.arange(len(setting.stages))
        on, off = sensor.sign * np.array([(stage.on, stage.off) for stage in setting.stages]).T
        one = rng.integers(len(stages))
        change = (
            rng.normal(0, scale * sensor.span)
            * (stages >= 0, stages == one, stages >= one, stages <= one)[rng.integers(4)]
        )
        to_on, to_off = ((1, 1), (1, 1), (1, 0), (0, 1), (1, -1))[rng.integers(5)]
        on, off = on + to_on * change, off + to_off * change
        return self._controller(sensor, np.maximum(on, off + sensor.least_band) if not to_on else on, off)

    def _at_its_pole(self, port: Port, readings: Readings) -> Iterator[_Sensor]:
        """The vars on the side of the substation, the current on the side of the loads, and the voltage."""
        solver, kvar = readings.solver, np.diff(self._sizes)
        network, bus, vm = solver.network, port.bus, readings.at(port).vm_pu
        (z,) = solver.short_circuit_impedance(solver.ports([port]))
        rise = max(z.imag, 0) * kvar / 1e3 / min(vm.min(), 1)  # pu
        for label, end in ends_at(network, bus).items():
            (row, side), delivered = end, readings.at(port, end).delivered_mva
            beyond = (network.branches.to_node, network.branches.from_node)[side][row]
            if readings.depth[beyond] <= readings.depth[network.node_of(bus)]:
                yield _Sensor("kvar", label, 1e3 * delivered.imag, kvar, BAND_OVER_STEP * kvar, _dial(kvar.min() * 4))
            elif not _senses_current(network):
                continue
            elif (amperes := abs(delivered) / vm * base_amperes(network, bus)).max() > _LEAST_BAND_A:
                band = (amperes.max() * np.maximum(BAND_OVER_STEP * rise, _LEAST_CURRENT_BAND)).clip(_LEAST_BAND_A)
                dial = max(_dial(amperes.max()), _DIAL_A)
                yield _Sensor("current", label, amperes, amperes.mean() * rise, band, dial)
        band = np.maximum(BAND_OVER_STEP * BASE_V * rise, _LEAST_BAND_V)
        yield _Sensor("voltage", None, -BASE_V * vm, BASE_V * rise, band, _DIAL_V)

    def _fitted(self, sensor: _Sensor) -> BankController:
        """For each stage, the threshold that is wrong at the fewest levels, in the widest gap between two."""
        relieved, on = np.append(0, sensor.relief.cumsum()), []
        for stage, band in enumerate(sensor.least_band):
            signal = sensor.signal + relieved[self._position] - relieved[stage]  # with just the earlier stages closed
            edges = np.concatenate([[signal.min() - 2 * band], np.sort(signal), [signal.max() + 2 * band]])
            between = (edges[1:] + edges[:-1]) / 2
            wrong = ((signal > between[:, None]) != (self._position > stage)).sum(axis=1)
            on.append(between[np.lexsort((-np.diff(edges), wrong))[0]] + (band - sensor.relief[stage]) / 2)
        return self._controller(sensor, np.array(on), np.array(on) - sensor.least_band)

    def _controller(self, sensor: _Sensor, on: Floats, off: Floats) -> BankController:
        """With the thresholds in order, on the dial, a dead band apart, and not far beyond what it will sense."""
        band = np.ceil(sensor.least_band / sensor.dial - 1e-9) * sensor.dial
        least, most = sensor.signal.min() - sensor.span, sensor.signal.max() + sensor.span
        least = 0 if sensor.sensed == "current" else least
        on = np.rint(np.sort(on).clip(least + band.max(), max(most, least + band.max())) / sensor.dial) * sensor.dial
        off = np.minimum(np.rint(np.sort(off).clip(least) / sensor.dial) * sensor.dial, on - band)
        thresholds = sensor.sign * np.column_stack([on, np.minimum.accumulate(off[::-1])[::-1]])
        stages = [
            Stage(kvar=round(kvar, 6), on=dialled(on, sensor.dial), off=dialled(off, sensor.dial))
            for kvar, (on, off) in zip(np.diff(self._sizes).tolist(), thresholds.tolist(), strict=True)
        ]
        return BankController(
            device=self.name,
            sensed=sensor.sensed,
            branch=sensor.branch,
            base_kvar=float(self._sizes[0]),
            stages=tuple(stages),
            delay_s=self._delay,
        )


def _dial(span: float) -> float:
    return 10.0 ** math.floor(math.log10(span / _DIAL_STEPS))
