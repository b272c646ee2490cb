"""The feeder's own controls, one lane at a time, in the order of OpenDSS's static mode.

After a flow every control is sampled. One that wishes to move starts its delay, unless that runs already; one that no
longer does stops it. Those with the shortest delay then move, and the flow is solved again. No time passes.
"""

import math

from network.powerflow.jit import inlined, part
from network.powerflow.multiphase.injections import lane_value
from network.powerflow.multiphase.layout import (
    CURRENT,
    GREATEST,
    KVAR,
    MEAN,
    NONE,
    VOLTAGE,
    Controls,
    Grid,
    Regulators,
    Sensors,
    Taps,
    Work,
)

UNSURE, AT_REST, MOVED_BANKS, MOVED_TAPS = range(4)
_SHARE_OF_THE_WAY = 0.7
_FASTEST = 10  # An inverse-time delay is shortened at most so many times.
_LEAST_MVA = 1  # A power or a current is taken to be as uncertain as one of this size.


@inlined
def _volts(sensors: Sensors, phase: int, work: Work, lane: int) -> complex:
    across = lane_value(work.v, sensors.row[phase], lane) - lane_value(work.v, sensors.other[phase], lane)
    return across * sensors.volts[phase]


@inlined
def _current(grid: Grid, conductor: int, work: Work, lane: int) -> complex:
    terms, total = grid.currents, 0j
    for term in range(terms.start[conductor], terms.start[conductor + 1]):
        turns = work.per_ratio[terms.near[term], lane] * work.per_ratio[terms.far[term], lane]
        total += terms.y[term] * lane_value(work.v, terms.row[term], lane) * turns
    return total


@inlined
def _size(value: complex) -> float:
    return math.sqrt(value.real**2 + value.imag**2)


@inlined
def _picked(grid: Grid, sensors: Sensors, sensor: int, of_current: bool, work: Work, lane: int) -> tuple[float, int]:
    """The volts or the amperes, and the phase that has them."""
    first, last, pick = sensors.start[sensor], sensors.start[sensor + 1], sensors.pick[sensor]
    total, best, chosen = 0.0, 0.0, first
    for phase in range(first, last):
        if of_current:
            size = _size(_current(grid, sensors.conductor[phase], work, lane)) * sensors.amperes[phase]
        else:
            size = _size(_volts(sensors, phase, work, lane))
        total += size
        if phase == first or (size > best if pick == GREATEST else size < best):
            best, chosen = size, phase
    return total / (last - first) if pick == MEAN else best, chosen


@inlined
def _tap_wish(regulators: Regulators, at: int, step: float, sensed: float, local: float) -> int:
    too_high = regulators.limit[at] > 0 and local > regulators.limit[at]
    if not too_high and abs(regulators.set_point[at] - sensed) <= regulators.band[at] / 2:
        return 0
    lacking = regulators.limit[at] - local if too_high else regulators.set_point[at] - sensed
    needed = round(lacking / regulators.step_volts[at])
    # By way of the tap's own step, since 0.7 times ten of them can round to either side of seven.
    steps = min(max(int(_SHARE_OF_THE_WAY * abs(needed * step) / step), 1), regulators.max_move[at])
    return steps if needed > 0 else -steps if needed < 0 else 0


@inlined
def _sample_regulator(grid: Grid, controls: Controls, at: int, doubt: float, work: Work, lane: int) -> bool:
    """Set its wish and its delay. Tell whether a relative error of `doubt` in what it senses would leave the wish."""
    regulators, sensors = controls.regulators, controls.sensors
    volts, phase = _picked(grid, sensors, regulators.sensor[at], False, work, lane)
    sensed = local = volts / regulators.pt_ratio[at]
    if regulators.local[at] != NONE:
        local = _picked(grid, sensors, regulators.local[at], False, work, lane)[0] / regulators.pt_ratio[at]
    if regulators.ldc[at] != 0 or regulators.ldc_z[at] != 0:
        amperes = _current(grid, sensors.conductor[phase], work, lane) * sensors.amperes[phase]
        if regulators.ldc_z[at] != 0:
            sensed = abs(sensed - regulators.ldc_z[at] * _size(amperes))
        else:
            sensed = _size(
                _volts(sensors, phase, work, lane) * (1 / regulators.pt_ratio[at]) + regulators.ldc[at] * amperes
            )
    step, less, more = abs(controls.taps.step[regulators.tap[at]]), 1 - doubt, 1 + doubt
    work.wish[at, lane] = wish = _tap_wish(regulators, at, step, sensed * less, local * less)
    work.delay[at] = regulators.delay[at]
    if wish and regulators.inverse_time[at]:
        work.delay[at] /= min(_FASTEST, 2 * abs(regulators.set_point[at] - sensed) / regulators.band[at])
        return doubt == 0
    return wish == _tap_wish(regulators, at, step, sensed * more, local * more)


@inlined
def _sample_bank(grid: Grid, controls: Controls, at: int, doubt: float, work: Work, lane: int) -> bool:
    """As for a regulator. `need` is above `on` where it should close, and below `off` where it should open."""
    banks, sensors, control = controls.banks, controls.sensors, len(controls.regulators.tap) + at
    sensor, kind, step = banks.sensor[at], banks.sensed[at], work.step[banks.shunt[at], lane]
    on, off, may_close = banks.on[at], banks.off[at], step < grid.shunts.last_step[banks.shunt[at]]
    sure = True
    if kind == VOLTAGE:
        need, on, off = -_picked(grid, sensors, sensor, False, work, lane)[0], -on, -off
        error = -doubt * need
    elif kind == CURRENT:
        need = _picked(grid, sensors, sensor, True, work, lane)[0]
        error = doubt * (need + _LEAST_MVA * sensors.amperes[sensors.start[sensor]])
    else:
        kva = 0j
        for phase in range(sensors.start[sensor], sensors.start[sensor + 1]):
            conductor = sensors.conductor[phase]
            volts = lane_value(work.v, grid.currents.own_row[conductor], lane)
            kva += 1e3 * volts * _current(grid, conductor, work, lane).conjugate()
        need, error = kva.imag, doubt * (_size(kva) + 1e3 * _LEAST_MVA)
        if kind != KVAR:
            cosine = abs(kva.real) / _size(kva) if kva != 0 else 1.0
            need, on, off = -(2 - cosine if kva.imag < 0 else cosine), -on, -off
            may_close, sure = may_close and kva.imag > banks.least_kvar[at], doubt == 0
    wish = -1 if step > 0 and need < off else 1 if may_close and need > on else 0
    sure = sure and not ((step > 0 and abs(need - off) < error) or (may_close and abs(need - on) < error))
    if banks.override[at] != NONE:
        sensed = _picked(grid, sensors, banks.override[at], False, work, lane)[0]
        beyond = sensed - banks.v_max[at] if step > 0 else banks.v_min[at] - sensed
        if beyond > 0:
            wish, sure = -1 if step > 0 else 1, True
        sure = sure and abs(beyond) >= doubt * sensed
    work.wish[control, lane] = wish
    work.delay[control] = (
        banks.off_delay[at] if wish < 0 else banks.on_delay[at] + work.opened[at, lane] * banks.dead_time[at]
    )
    return sure


@inlined
def set_tap(taps: Taps, tap: int, position: float, work: Work, lane: int) -> None:
    work.position[tap, lane] = position
    before, ratio = (
        1 + (taps.position[tap] - taps.neutral[tap]) * taps.step[tap],
        len(work.per_ratio) - len(taps.step) + tap,
    )
    work.per_ratio[ratio, lane] = before / (1 + (position - taps.neutral[tap]) * taps.step[tap])


@part
def settle(grid: Grid, controls: Controls, doubt: float, work: Work, lane: int) -> int:
    """One round. A flow that has not yet converged will do, unless its `doubt` could change any control's wish."""
    regulators, taps, banks = controls.regulators, controls.taps, controls.banks
    first_bank, count = len(regulators.tap), len(regulators.tap) + len(banks.shunt)
    for at in range(first_bank):
        if not _sample_regulator(grid, controls, at, doubt, work, lane):
            return UNSURE
    for at in range(count - first_bank):
        if not _sample_bank(grid, controls, at, doubt, work, lane):
            return UNSURE
    soonest = math.inf
    for control in range(count):
        wish = work.wish[control, lane]
        if control < first_bank:
            tap = regulators.tap[control]
            position = work.position[tap, lane]
            wish = wish if (position < taps.highest[tap] if wish > 0 else position > taps.lowest[tap]) else 0
        if wish == 0:
            work.due[control, lane] = math.inf
        elif work.due[control, lane] == math.inf:
            work.due[control, lane] = work.delay[control]
        soonest = min(soonest, work.due[control, lane])
    if soonest == math.inf:
        return AT_REST
    outcome = MOVED_BANKS
    for control in range(count):
        if work.due[control, lane] > soonest:
            continue
        work.due[control, lane], wish = math.inf, work.wish[control, lane]
        if control < first_bank:
            tap, outcome = regulators.tap[control], MOVED_TAPS
            position = min(max(work.position[tap, lane] + wish, taps.lowest[tap]), taps.highest[tap])
            set_tap(taps, tap, position, work, lane)
        else:
            shunt = banks.shunt[control - first_bank]
            work.step[shunt, lane] = min(max(work.step[shunt, lane] + wish, 0), grid.shunts.last_step[shunt])
            work.opened[control - first_bank, lane] |= work.step[shunt, lane] == 0
    return outcome
