"""Banks that are already installed, whether the study or the network describes them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from network.arrays import Complexes
from network.model import BusId, Network
from network.model.devices import Port
from network.model.multiphase import MultiphaseNetwork
from network.model.phases import Connection, port_at
from scenarios.equipment.capacitors import InstalledBank
from scenarios.equipment.step_tables import step_tables


@dataclass(frozen=True)
class SwitchedShunt:
    name: str
    port: Port
    node: int
    steps: int
    y_step: complex  # per unit; a capacitor's imaginary part is positive. With a `table`, the mean step.
    constant_power: bool = False
    shunt_row: int | None = None  # in `Network.shunts`
    present: float = 0  # the steps that the network's data have switched on
    table: tuple[complex, ...] = ()  # the admittance at each step from 0, where the network lists them

    @property
    def bus(self) -> BusId:
        return self.port.bus

    @property
    def resting(self) -> int:
        return min(max(round(self.present), 0), self.steps)

    def by_step(self, unit: float = 1) -> Complexes:
        """The admittance with 0, 1, 2 ... steps on: per unit, or in kVA for a `unit` of 1000."""
        return unit * np.array(self.table) if self.table else unit * self.y_step * np.arange(self.steps + 1.0)


def switched_shunts(
    banks: Sequence[InstalledBank], network: Network, *, constant_power: bool, connection: Connection | None = None
) -> tuple[SwitchedShunt, ...]:
    found, shunts, seen = [], network.shunts, Counter[BusId]()
    for bank in banks:
        if bank.bus is not None:
            seen[bank.bus] += 1
            name = f"bank at {bank.bus}" + (f" ({seen[bank.bus]})" if seen[bank.bus] > 1 else "")
            y_step = 1e-3j * (bank.step_kvar or 0)
            port = port_at(network, bank.bus, connection)
            found.append(SwitchedShunt(name, port, network.node_of(bank.bus), bank.steps or 1, y_step, constant_power))
        else:
            row = shunts.label.index(bank.shunt_label)
            node, steps = int(shunts.node[row]), bank.steps or int(shunts.max_step[row])
            bus = network.bus_ids[network.buses.node.tolist().index(node)]
            y_step, present, table = complex(shunts.y_step[row]), float(shunts.step[row]), tuple[complex, ...]()
            if listed := step_tables(network).get(shunts.label[row]):
                table, present = listed.up_to(bank.steps), listed.present
                steps, y_step = len(table) - 1, (table[-1] - table[0]) / (len(table) - 1)
            port = network.circuit.shunts[row].port if isinstance(network, MultiphaseNetwork) else Port(bus)
            found.append(SwitchedShunt(shunts.label[row], port, node, steps, y_step, False, row, present, table))
    return tuple(found)
