"""Local controllers, which sense only what is at their own pole. All is per unit on 1 MVA.

After each change of load the inverters settle first. Then, of the controllers that want to move, the one with the
shortest delay takes one step, and so on until none wants to. OpenDSS's static control mode does the same.
"""

from typing import Literal, NamedTuple

from network.arrays import Complexes, Floats, Ints
from network.model.balanced import BranchEnd, BusId

Sensed = Literal["kvar", "current", "voltage"]


class BankControl(NamedTuple):
    """Stages close in their order and open in the reverse one. A *position* is the number that are closed.

    A stage closes where the vars or the current are above its `on`, and opens below its `off`; under voltage control it
    closes below `on`, and opens above `off`. The thresholds of a later stage are never more eager.
    """

    sensed: Sensed
    end: BranchEnd | None  # at the bank's bus: the vars that this branch brings there, or its current there
    on: Floats  # [stage]
    off: Floats
    kva: Complexes  # [position]: as `Compensator.kva`
    delay_s: float


class TapControl(NamedTuple):
    """It steps while `|v - z_ldc i|` is further than half the `band` from the `set_point`.

    `v` and `i` are on the side of the loads, and `i` flows towards them.
    """

    bus: BusId  # whose voltage it senses
    end: BranchEnd  # at that bus, where it senses the current
    # A line regulator at the source's end of its branch senses the branch's side: the bus's voltage over its ratio.
    before_branch: bool
    set_point: float
    band: float
    z_ldc: complex  # line-drop compensation
    lowest: int
    ratios: Floats  # for each position from `lowest`
    raises: bool  # whether a higher position raises the sensed voltage
    delay_s: float
    phases: tuple[int, ...] = (1, 2, 3)  # these two are of its port at `bus`, of which it senses the first leg
    connection: Literal["wye", "delta"] = "wye"


class Follower(NamedTuple):
    """A tap changer that moves with a parallel one. The arrays have an entry for each position of that `leader`."""

    leader: str  # its name
    positions: Ints
    ratios: Floats


class VoltVar(NamedTuple):
    """The vars that an inverter supplies: linear in its voltage between the points, and level beyond them."""

    vm_pu: Floats  # [point], rising
    q_kvar: Floats  # [point], never rising
    least_kvar: Floats  # [case]: what it can do beside its active power
    most_kvar: Floats
