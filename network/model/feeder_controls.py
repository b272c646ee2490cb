"""The controls that an unbalanced feeder has of its own, as OpenDSS's RegControl and CapControl define them.

Voltages are in volts and currents in amperes, on the primary side of their instrument transformers.
"""

from typing import Literal, NamedTuple

Pick = Literal["mean", "max", "min"]  # among several phases
NodePair = tuple[int, int]  # the voltage of the first over the second, which may be GROUND


class RegulatorControl(NamedTuple):
    """It moves a tap while `|V / pt_ratio + ldc I / ct_amperes|` is over half a band from `set_point`.

    Each move is 0.7 of the steps that seem needed: at least one, and at most `max_move`.
    """

    label: str
    tap: int  # its row in `Network.taps`
    volts: tuple[NodePair, ...]  # the sensed phase, or each of those among which it picks
    conductors: tuple[int, ...]  # for each of `volts`, the transformer's conductor whose inward current is I
    pick: Pick  # "max" or "min"
    pt_ratio: float
    set_point: float  # volts behind the potential transformer, as are `band`, `ldc` and `limit`
    band: float
    step_volts: float  # what one step up is expected to add there; negative if the tap is on the other winding
    ldc: complex = 0  # R + jX; 0 where it senses a remote bus
    ldc_z: float = 0  # in place of `ldc`: the drop is `ldc_z |I| / ct_amperes`
    ct_amperes: float = 1
    limit: float = 0  # on the voltage of `local`; 0 for none
    local: NodePair | None = None  # by default the phase that is picked
    max_move: int = 16
    delay_s: float = 15
    inverse_time: bool = False


class CapacitorControl(NamedTuple):
    """It closes a step above `on` and opens one below `off`; under voltage control, below `on` and above `off`.

    Under "power factor" it does as under voltage control, on a scale from 0 to 2 on which leading is above 1, and
    closes only where the vars are at least `least_kvar`.
    """

    label: str
    shunt: int  # its row in `Network.shunts`
    sensed: Literal["kvar", "current", "voltage", "power factor"]
    branch: int  # whose conductors it senses; -1 if it senses only a voltage
    conductors: tuple[int, ...]  # all of one terminal for power; for a current, those among which it picks
    volts: tuple[NodePair, ...]  # for voltage control, those among which it picks
    pick: Pick
    on: float  # kvar, amperes, volts or the power factor
    off: float
    override_volts: tuple[NodePair, ...] = ()  # If there are any, it closes below `v_min` and opens above `v_max`.
    override_pick: Pick = "mean"
    v_min: float = 0
    v_max: float = 0
    least_kvar: float = 0
    on_delay_s: float = 15
    off_delay_s: float = 15
    dead_time_s: float = 300  # It waits this much longer to close after it has opened.
