"""Banks that are already installed, whether the study or the network describes them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from network.model import BusId, Network
from scenarios.equipment.capacitors import InstalledBank


@dataclass(frozen=True)
class SwitchedShunt:
    name: str
    bus: BusId
    node: int
    steps: int
    y_step: complex  # per unit; a capacitor's imaginary part is positive
    constant_power: bool = False
    shunt_row: int | None = None  # in `Network.shunts`
    present: float = 0  # the steps that the network's data have switched on

    @property
    def resting(self) -> int:
        return min(max(round(self.present), 0), self.steps)


def switched_shunts(
    banks: Sequence[InstalledBank], network: Network, *, constant_power: bool
) -> tuple[SwitchedShunt, ...]:
    found, shunts, seen = [], network.shunts, Counter[BusId]()
    for bank in banks:
        if bank.bus is not None:
            seen[bank.bus] += 1
            name = f"bank at {bank.bus}" + (f" ({seen[bank.bus]})" if seen[bank.bus] > 1 else "")
            y_step = 1e-3j * (bank.step_kvar or 0)
            found.append(
                SwitchedShunt(name, bank.bus, network.node_of(bank.bus), bank.steps or 1, y_step, constant_power)
            )
        else:
            row = shunts.label.index(bank.shunt_label)
            node, steps = int(shunts.node[row]), bank.steps or int(shunts.max_step[row])
            bus = network.bus_ids[network.buses.node.tolist().index(node)]
            y_step, present = complex(shunts.y_step[row]), float(shunts.step[row])
            found.append(SwitchedShunt(shunts.label[row], bus, node, steps, y_step, False, row, present))
    return tuple(found)
