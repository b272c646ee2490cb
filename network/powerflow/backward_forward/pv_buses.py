"""PV buses in the backward-forward power flow, by compensation. `layout` gives the shapes and units."""

import math

from network.arrays import Floats
from network.powerflow.backward_forward.layout import ACTIVE, STEP, PVBuses, Work
from network.powerflow.jit import part
from network.powerflow.lanes import IM, RE, WIDTH


@part
def correct_pv_buses(pv: PVBuses, work: Work) -> None:
    """Move each PV bus's q towards its set point. One at a Q limit leaves it when the error changes sign.

    sensitivity @ dq = vm - |v|

    The row then draws `j dq` less power, and `j dq / conj(v)` more current in the backward pass that follows.
    """
    count, system = len(pv.row), work.system
    change, error, free = count, count + 1, count + 2  # the `PV_COLUMNS`
    for lane in range(WIDTH):
        if work.scalars[ACTIVE, lane] == 0:
            continue
        for bus in range(count):
            row, q = pv.row[bus], work.q_pv[bus, lane]
            shortfall = pv.vm[bus] - math.sqrt(work.voltage[row, RE, lane] ** 2 + work.voltage[row, IM, lane] ** 2)
            limited = (q >= pv.q_max[bus] and shortfall > 0) or (q <= pv.q_min[bus] and shortfall < 0)
            system[bus, change], system[bus, error], system[bus, free] = 0.0, shortfall, not limited
            if not limited:
                work.scalars[STEP, lane] = max(work.scalars[STEP, lane], abs(shortfall))
        _solve_within_limits(pv, work, lane)
        for bus in range(count):
            row = pv.row[bus]
            q = min(max(work.q_pv[bus, lane] + system[bus, change], pv.q_min[bus]), pv.q_max[bus])
            added, work.q_pv[bus, lane] = q - work.q_pv[bus, lane], q
            work.power[row, IM, lane] -= added
            re, im = work.voltage[row, RE, lane], work.voltage[row, IM, lane]
            work.current[row, RE, lane] -= added * im / (re * re + im * im)
            work.current[row, IM, lane] += added * re / (re * re + im * im)


@part
def _solve_within_limits(pv: PVBuses, work: Work, lane: int) -> None:
    """Solve for dq. A bus that would pass a limit is fixed at it, and the rest are solved again, until none would."""
    count, system = len(pv.row), work.system
    change, error, free = count, count + 1, count + 2
    settled = False
    while not settled:
        for bus in range(count):
            for other in range(count):
                system[bus, other] = pv.sensitivity[bus, other] if system[bus, free] else 1.0 * (bus == other)
            if system[bus, free]:
                system[bus, change] = system[bus, error]
        _eliminate(system, count)
        settled = True
        for bus in range(count):
            q = work.q_pv[bus, lane]
            allowed = min(max(system[bus, change], pv.q_min[bus] - q), pv.q_max[bus] - q)
            if system[bus, free] and abs(allowed - system[bus, change]) > 0:
                system[bus, change], system[bus, free], settled = allowed, 0.0, False


@part
def _eliminate(system: Floats, count: int) -> None:
    """Gauss-Jordan, in place: column `count` goes from the right-hand side to the solution.

    A reactance matrix is positive definite, so no pivoting is needed.
    """
    for pivot in range(count):
        for column in range(count, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(count):
            if row != pivot:
                for column in range(count, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]
