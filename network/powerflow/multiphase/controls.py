"""A feeder's own controls as the kernel's arrays."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, TypeVar

import numpy as np

from network.model import BranchEnd
from network.model.feeder_controls import CapacitorControl, NodePair, Pick, RegulatorControl
from network.model.multiphase import GROUND, MultiphaseNetwork
from network.powerflow.multiphase import layout
from network.powerflow.multiphase.layout import NONE, Banks, Controls, Regulators, Sensors, Taps
from network.powerflow.multiphase.structure import Structure

_PICKS = {"mean": layout.MEAN, "max": layout.GREATEST, "min": layout.LEAST}
_SENSED = {
    "kvar": layout.KVAR,
    "current": layout.CURRENT,
    "voltage": layout.VOLTAGE,
    "power factor": layout.POWER_FACTOR,
}
_Table = TypeVar("_Table", Regulators, Banks)
_KINDS = {"tap": int, "sensor": int, "local": int, "ldc": complex, "max_move": int, "inverse_time": bool}
_KINDS |= {"shunt": int, "sensed": int, "override": int}


def end_of(network: MultiphaseNetwork, tap: int) -> BranchEnd:
    return int(network.taps.branch[tap]), int(network.taps.end[tap])


def moving_taps(network: MultiphaseNetwork, regulated: Sequence[BranchEnd]) -> list[int]:
    """The rows of the taps that the feeder's controls move. One whose ratio comes with each case is not theirs."""
    taps = dict.fromkeys(control.tap for control in network.circuit.regulators if control.max_move)
    return [tap for tap in taps if end_of(network, tap) not in regulated]


class _SensorList:
    def __init__(self, structure: Structure) -> None:
        self._structure, self._picks, self._start = structure, list[int](), [0]
        self._phases: list[tuple[int, int, float, int, float]] = []

    def add(self, pick: Pick, volts: Sequence[NodePair], branch: int = NONE, conductors: Sequence[int] = ()) -> int:
        """Its number; NONE if it has no phase."""
        structure = self._structure
        for pair, own in zip_longest(volts, conductors):
            node, other = pair or (GROUND, GROUND)
            conductor = 0 if own is None else structure.first_conductor[branch] + own
            amperes = 0 if own is None else structure.amperes(structure.nodes[conductor])
            base = structure.base_volts[[node, other]].max()
            self._phases.append((structure.row[node], structure.row[other], base, conductor, amperes))
        if len(self._phases) == self._start[-1]:
            return NONE
        self._picks.append(_PICKS[pick])
        self._start.append(len(self._phases))
        return len(self._picks) - 1

    def packed(self) -> Sensors:
        kinds = np.int64, np.int64, float, np.int64, float
        columns = (np.array([phase[at] for phase in self._phases], kind) for at, kind in enumerate(kinds))
        return Sensors(np.array(self._start), np.array(self._picks, np.int64), *columns)


def controls_of(network: MultiphaseNetwork, structure: Structure, moving: Sequence[int], *, active: bool) -> Controls:
    """Unless they are `active`, the `moving` taps and the capacitors stay where they are."""
    circuit, sensors, taps = network.circuit, _SensorList(structure), network.taps

    def regulator(control: RegulatorControl) -> dict[str, Any]:
        branch = int(taps.branch[control.tap])
        return control._asdict() | {
            "tap": moving.index(control.tap),
            "sensor": sensors.add(control.pick, control.volts, branch, control.conductors),
            "local": sensors.add("max", [control.local] if control.local else []),
            "ldc": control.ldc / control.ct_amperes,
            "ldc_z": control.ldc_z / control.ct_amperes,
            "delay": control.delay_s,
        }

    def bank(control: CapacitorControl) -> dict[str, Any]:
        volts, conductors = (control.volts, ()) if control.sensed == "voltage" else ((), control.conductors)
        return control._asdict() | {
            "sensed": _SENSED[control.sensed],
            "sensor": sensors.add(control.pick, volts, control.branch, conductors),
            "override": sensors.add(control.override_pick, control.override_volts),
            "on_delay": control.on_delay_s,
            "off_delay": control.off_delay_s,
            "dead_time": control.dead_time_s,
        }

    regulators = [regulator(one) for one in circuit.regulators if active and one.max_move and one.tap in moving]
    banks = [bank(one) for one in circuit.capacitor_controls if active]
    columns = taps.position, taps.neutral, taps.step_pu, taps.lowest, taps.highest
    own = Taps._make(column[list(moving)].astype(float) for column in columns)
    return Controls(sensors.packed(), _table(Regulators, regulators), own, _table(Banks, banks))


def _table(kind: type[_Table], rows: Sequence[dict[str, Any]]) -> _Table:
    """A control that senses nothing live never moves."""
    rows = [row for row in rows if row["sensor"] != NONE]
    return kind._make(np.array([row[name] for row in rows], _KINDS.get(name, float)) for name in kind._fields)
