"""The arrays that the compiled controllers read and write. All are per unit on 1 MVA unless their name has a unit.

A *moment* is a state of the loads. A *variant* is one setting of all controllers. A *run* takes one variant through
some moments in their order. Runs are independent, so the next power flows of all of them make one batch.

A device's *value* is an injection's kW + j kvar, a shunt's admittance in kVA, or a tap's ratio. Its *position* counts
from 0, and stays there unless a controller moves it in steps.
"""

from typing import NamedTuple

from network.arrays import Bools, Complexes, Floats, Ints

NONE = -1
INJECTION, POWER_SHUNT, ADMITTANCE_SHUNT, RATIO = range(4)  # the roles of devices
KVAR, CURRENT, VOLTAGE = range(3)  # what is sensed


class Devices(NamedTuple):
    """What all variants share; all is `[device]`."""

    role: Ints
    column: Ints  # among a batch's ports, or among its ratios
    leader: Ints  # whose position picks its value: itself, a parallel tap, or NONE
    order: Ints  # only those with a stepping controller, the shortest delay first
    reactance: Floats  # in pu a kvar: the rise of an inverter's voltage if all inverters gave one more


class Variants(NamedTuple):
    """All is `[variant, device]`, with the further axes that are marked."""

    scheduled: Complexes  # [variant, moment, device]: the value where no controller sets it
    stepped: Complexes  # [..., position]: the value there
    sensed: Ints
    vm_column: Ints  # of the flows' `vm_pu`
    power_column: Ints  # of their `power_mva`
    z_ldc: Complexes
    before_branch: Bools
    sign: Floats  # It steps up where `sign * sensed > up`, and down where that is below `down`.
    up: Floats  # [..., position]; infinite at the last
    down: Floats
    points: Ints  # of its volt-var curve; 0 without one
    curve_vm: Floats  # [..., point]
    curve_kvar: Floats
    least_kvar: Floats  # [variant, moment, device]; empty if no variant has a curve
    most_kvar: Floats


class Runs(NamedTuple):
    """All is `[run]`, with the further axes that are marked."""

    variant: Ints
    moment: Ints  # that it is at
    stop: Ints  # the first moment that is not its own
    position: Ints  # [run, device]
    q_kvar: Floats  # [run, device]: of the inverters on a curve
    moves: Ints  # [run, device]: steps moved at this moment
    actions: Ints  # of the stepping controllers at this moment
    rounds: Ints  # of the inverters since the last action
    seen: Ints  # [run, device]: earlier positions at this moment, to which only hunting comes back


class Trajectory(NamedTuple):
    """Where the controllers came to rest. All is `[variant, moment]`, with the further axes that are marked."""

    position: Ints  # [..., device]; NONE until a run has been there
    moves: Ints  # [..., device]: steps moved
    value: Complexes  # [..., device]
    hunting: Bools  # whether they would never come to rest
    loss_mw: Floats  # these three are as in `FlowBatch`, and NaN where the flow diverges
    supply_mva: Complexes  # [..., source]
    excess: Floats


class Pending(NamedTuple):
    """The next batch, with room for every run. Powers are `[case, port]`."""

    run: Ints  # [case]
    moment: Ints
    p_kw: Floats
    q_kvar: Floats
    g_kw: Floats
    b_kvar: Floats
    ratio: Floats  # [case, regulated end]
