"""The compiled controllers. `network.model.controllers` gives their rules, and `layout` the shapes and units."""

from network.arrays import Floats
from network.powerflow.cases import FlowBatch
from network.powerflow.control.layout import (
    ADMITTANCE_SHUNT,
    CURRENT,
    INJECTION,
    KVAR,
    NONE,
    RATIO,
    Devices,
    Pending,
    Runs,
    Trajectory,
    Variants,
)
from network.powerflow.jit import Kernel, part

_MOST_ROUNDS = 200  # of the inverters, before they count as hunting
_LEAST_REACH = 1e-12  # pu, so that a curve can be met at a source, whose voltage no vars move


@Kernel
def local_controllers(
    devices: Devices,
    variants: Variants,
    runs: Runs,
    trajectory: Trajectory,
    flows: FlowBatch,
    pending: Pending,
    count: int,
    tolerance: float,
) -> int:
    """Let each of the `count` pending runs answer its flow, if `flows` has any. List those that go on, and count them.

    A run ends early where it comes to rest at the positions that the trajectory has already, since all that follows is
    then the same too. An inverter is at rest once its next step would move its voltage by less than `tolerance` pu.
    """
    going = 0
    for case in range(count):
        run = pending.run[case]
        if len(flows.iterations) > 0:
            _answer(devices, variants, runs, trajectory, flows, case, run, tolerance)
        if runs.moment[run] < runs.stop[run]:
            _list(devices, variants, runs, pending, going, run)
            going += 1
    return going


@part
def _answer(
    devices: Devices,
    variants: Variants,
    runs: Runs,
    trajectory: Trajectory,
    flows: FlowBatch,
    case: int,
    run: int,
    tolerance: float,
) -> None:
    hunting = False
    if flows.iterations[case] > 0:  # Where the flow diverges there is nothing to sense.
        if len(variants.least_kvar) > 0 and _follow_curves(devices, variants, runs, flows, case, run, tolerance):
            runs.rounds[run] += 1
            if runs.rounds[run] < _MOST_ROUNDS:
                return
            hunting = True
        elif _step(devices, variants, runs, flows, case, run):
            runs.rounds[run] = 0
            if not _came_back(runs, run):
                return
            hunting = True
    variant, moment, known = runs.variant[run], runs.moment[run], True
    for device in range(len(devices.role)):
        known &= trajectory.position[variant, moment, device] == runs.position[run, device]
        trajectory.position[variant, moment, device] = runs.position[run, device]
        trajectory.moves[variant, moment, device], runs.moves[run, device] = runs.moves[run, device], 0
        trajectory.value[variant, moment, device] = _value(devices, variants, runs, run, device)
    trajectory.hunting[variant, moment] = hunting
    trajectory.loss_mw[variant, moment], trajectory.excess[variant, moment] = flows.loss_mw[case], flows.excess[case]
    for source in range(flows.supply_mva.shape[1]):
        trajectory.supply_mva[variant, moment, source] = flows.supply_mva[case, source]
    runs.moment[run] = runs.stop[run] if known and len(devices.role) > 0 else moment + 1
    runs.actions[run] = runs.rounds[run] = 0


@part
def _step(devices: Devices, variants: Variants, runs: Runs, flows: FlowBatch, case: int, run: int) -> bool:
    """Move the first controller that wants to. With `s` the power into the sensed branch end, and `v` real:

    vars = -Im(s);  current = |s| / v;  voltage = |v - z_ldc i|, with i = -conj(s) / v towards the loads
    """
    variant = runs.variant[run]
    for device in devices.order:
        position, vm = runs.position[run, device], flows.vm_pu[case, variants.vm_column[variant, device]]
        column = variants.power_column[variant, device]
        delivered = -flows.power_mva[case, column] if column != NONE else 0j
        if variants.sensed[variant, device] == KVAR:
            sensed = delivered.imag
        elif variants.sensed[variant, device] == CURRENT:
            sensed = abs(delivered) / vm
        else:
            if variants.before_branch[variant, device]:
                vm, delivered = vm / variants.stepped[variant, device, position].real, -delivered
            sensed = abs(vm - variants.z_ldc[variant, device] * delivered.conjugate() * (1 / vm))
        sensed *= variants.sign[variant, device]
        move = int(sensed > variants.up[variant, device, position])
        move -= int(sensed < variants.down[variant, device, position])
        if move != 0:
            runs.position[run, device] += move
            runs.moves[run, device] += 1
            return True
    return False


@part
def _came_back(runs: Runs, run: int) -> bool:
    """Brent's test for a cycle: compare with the positions after the last action whose number is a power of two."""
    runs.actions[run] += 1
    actions, same = runs.actions[run], True
    for device in range(runs.position.shape[1]):
        same &= runs.seen[run, device] == runs.position[run, device]
        if actions & (actions - 1) == 0:
            runs.seen[run, device] = runs.position[run, device]
    return same and actions > 1


@part
def _follow_curves(
    devices: Devices, variants: Variants, runs: Runs, flows: FlowBatch, case: int, run: int, tolerance: float
) -> bool:
    """Move each inverter to where its curve meets `v = vm + reactance (q - its q now)`, unless all are there."""
    variant, moment, restless = runs.variant[run], runs.moment[run], False
    for moving in (False, True):
        for device in range(len(devices.role)):
            points = variants.points[variant, device]
            if points > 0 and moving == restless:
                now, reactance = _value(devices, variants, runs, run, device).imag, devices.reactance[device]
                bare = flows.vm_pu[case, variants.vm_column[variant, device]] - reactance * now
                curve_vm, curve_kvar = variants.curve_vm[variant, device], variants.curve_kvar[variant, device]
                q = _meeting(curve_vm, curve_kvar, points, bare, reactance)
                q = min(
                    max(q, variants.least_kvar[variant, moment, device]), variants.most_kvar[variant, moment, device]
                )
                if moving:
                    runs.q_kvar[run, device] = q
                elif abs(q - now) * max(reactance, tolerance) > tolerance:
                    restless = True
    return restless


@part
def _meeting(vm: Floats, kvar: Floats, points: int, bare: float, reactance: float) -> float:
    """The kvar on the curve at which `bare + reactance kvar` is the curve's own voltage."""
    before = vm[0] - reactance * kvar[0]
    if bare <= before:
        return kvar[0]
    for point in range(1, points):
        after = vm[point] - reactance * kvar[point]
        if bare <= after:
            return kvar[point - 1] + (kvar[point] - kvar[point - 1]) * (bare - before) / max(
                after - before, _LEAST_REACH
            )
        before = after
    return kvar[points - 1]


@part
def _value(devices: Devices, variants: Variants, runs: Runs, run: int, device: int) -> complex:
    variant, moment = runs.variant[run], runs.moment[run]
    leader = devices.leader[device]
    if leader != NONE:
        return variants.stepped[variant, device, runs.position[run, leader]]
    value = variants.scheduled[variant, moment, device]
    if variants.points[variant, device] > 0:
        least, most = variants.least_kvar[variant, moment, device], variants.most_kvar[variant, moment, device]
        return complex(value.real, min(max(runs.q_kvar[run, device], least), most))
    return value


@part
def _list(devices: Devices, variants: Variants, runs: Runs, pending: Pending, case: int, run: int) -> None:
    """Write the run's next flow as a case. A power that a device's role lacks stays 0."""
    pending.run[case], pending.moment[case] = run, runs.moment[run]
    for device in range(len(devices.role)):
        role, column, value = devices.role[device], devices.column[device], _value(devices, variants, runs, run, device)
        if role == RATIO:
            pending.ratio[case, column] = value.real
        elif role == INJECTION:
            pending.p_kw[case, column], pending.q_kvar[case, column] = value.real, value.imag
        elif role == ADMITTANCE_SHUNT:
            pending.g_kw[case, column], pending.b_kvar[case, column] = value.real, value.imag
        else:
            pending.g_kw[case, column], pending.q_kvar[case, column] = value.real, value.imag
