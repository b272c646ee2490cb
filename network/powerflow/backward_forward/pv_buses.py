"""Voltage-controlled generators in the sweep, by compensation, within their Q limits."""

import math

from network.arrays import Floats
from network.powerflow.backward_forward.lanes import WIDTH
from network.powerflow.backward_forward.layout import ACTIVE, STEP, Held, Work
from network.powerflow.jit import part


@part
def hold_voltages(held: Held, work: Work) -> None:
    """Move each generator's vars towards its set point. One at a limit leaves it when the error changes sign."""
    count, system = len(held.row), work.system
    change, error, free = count, count + 1, count + 2  # the columns after the matrix
    for lane in range(WIDTH):
        if work.real[ACTIVE, lane] == 0:
            continue
        for g in range(count):
            row, q = held.row[g], work.q_held[g, lane]
            short = held.vm[g] - math.sqrt(work.voltage[row, 0, lane] ** 2 + work.voltage[row, 1, lane] ** 2)
            limited = (q >= held.q_max[g] and short > 0) or (q <= held.q_min[g] and short < 0)
            system[g, change], system[g, error], system[g, free] = 0.0, short, not limited
            if not limited:
                work.real[STEP, lane] = max(work.real[STEP, lane], abs(short))
        _solve_within_limits(held, work, lane)
        for g in range(count):
            row = held.row[g]
            q = min(max(work.q_held[g, lane] + system[g, change], held.q_min[g]), held.q_max[g])
            added, work.q_held[g, lane] = q - work.q_held[g, lane], q
            work.power[row, 1, lane] -= added
            re, im = work.voltage[row, 0, lane], work.voltage[row, 1, lane]
            work.current[row, 0, lane] -= added * im / (re * re + im * im)
            work.current[row, 1, lane] += added * re / (re * re + im * im)


@part
def _solve_within_limits(held: Held, work: Work, lane: int) -> None:
    count, system = len(held.row), work.system
    change, error, free = count, count + 1, count + 2
    settled = False
    while not settled:
        for g in range(count):
            for other in range(count):
                system[g, other] = held.reactance[g, other] if system[g, free] else 1.0 * (g == other)
            if system[g, free]:
                system[g, change] = system[g, error]
        _eliminate(system, count)
        settled = True
        for g in range(count):
            q = work.q_held[g, lane]
            allowed = min(max(system[g, change], held.q_min[g] - q), held.q_max[g] - q)
            if system[g, free] and abs(allowed - system[g, change]) > 0:
                system[g, change], system[g, free], settled = allowed, 0.0, False


@part
def _eliminate(system: Floats, count: int) -> None:
    """Gauss-Jordan on the first `count + 1` columns. Reactance matrices are positive definite, so no pivoting."""
    for pivot in range(count):
        for column in range(count, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(count):
            if row != pivot:
                for column in range(count, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]
