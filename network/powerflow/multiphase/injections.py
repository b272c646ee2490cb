"""The currents that are not in the matrix: of loads off their nominal admittance, ports and switched capacitors."""

import math

from network.arrays import Floats
from network.powerflow.jit import inlined, part
from network.powerflow.lanes import (
    IM,
    RE,
    WIDTH,
    Lanes,
    get,
    imag,
    joined,
    larger,
    put,
    real,
    spread,
    sqrt,
    squared,
    where,
)
from network.powerflow.multiphase import layout
from network.powerflow.multiphase.layout import DRAWN, NONE, RUNNING, SPARE, Grid, Loads, Work

_DROPOUT_SLOPE = 500  # per unit of voltage
_LEAST_U2 = (
    0.25  # Below half its rated voltage a port gives less than its power, so that the first iterations stay finite.
)


@inlined
def lane_value(array: Floats, row: int, lane: int) -> complex:
    return complex(array[row, RE, lane], array[row, IM, lane])


@inlined
def set_lane(array: Floats, row: int, lane: int, value: complex) -> None:
    array[row, RE, lane], array[row, IM, lane] = value.real, value.imag


@inlined
def _factor(loads: Loads, curve: int, u: Lanes, per_u: Lanes, figures: Floats) -> Lanes:
    """The table of `Curves`."""
    table = loads.curves
    middle = (per_u * table[curve, layout.PER_U2] + table[curve, layout.PER_U]) * per_u + table[curve, layout.IMPEDANCE]
    if loads.degree[curve] != NONE:
        t = larger((u - table[curve, layout.MIDDLE]) * table[curve, layout.SCALE], -1.0)
        t = where(t - 1.0, spread(1.0), t)
        term = spread(table[curve, layout.POLYNOMIAL + loads.degree[curve]])
        for power in range(loads.degree[curve] - 1, -1, -1):
            term = term * t + table[curve, layout.POLYNOMIAL + power]
        middle = middle + term
    below = per_u * table[curve, layout.BELOW_PER_U] + table[curve, layout.BELOW]
    factor = where(u - table[curve, layout.V_MAX], spread(table[curve, layout.ABOVE]), middle)
    factor = where(u - table[curve, layout.V_MIN], factor, below)
    if table[curve, layout.DROPOUT] > 0:
        put(figures, SPARE, u - table[curve, layout.DROPOUT])
        for lane in range(WIDTH):
            figures[SPARE, lane] = (1 + math.tanh(_DROPOUT_SLOPE * figures[SPARE, lane])) / 2
        factor = factor * get(figures, SPARE)
    return where(u - table[curve, layout.LOW], factor, spread(table[curve, layout.LOWEST]))


@part
def inject(grid: Grid, loads: Loads, port_legs: int, work: Work) -> None:
    """Fill `work.x` from `work.v`, and keep the MW that loads and ports draw in the running lanes."""
    v, x, figures, sources, shunts = work.v, work.x, work.figures, grid.sources, grid.shunts
    drawn, ground = spread(0.0), len(v) - 1
    for leg in range(len(loads.row)):
        row, other = loads.row[leg], loads.other[leg]
        across = get(v, row) if other == ground else get(v, row) - get(v, other)
        size = squared(across)
        u = sqrt(size) * loads.per_base[leg]
        per_u, y = spread(1.0) / u, get(work.y, leg)
        p_factor = _factor(loads, loads.p_curve[leg], u, per_u, figures)
        same = loads.p_curve[leg] == loads.q_curve[leg]
        q_factor = p_factor if same else _factor(loads, loads.q_curve[leg], u, per_u, figures)
        g = real(y) * p_factor
        drawn = drawn + g * size
        current = (joined(g, imag(y) * q_factor) - loads.y_matrix[leg]) * across
        put(x, row, get(x, row) - current)
        if other != ground:
            put(x, other, get(x, other) + current)
    put(figures, DRAWN, where(get(figures, RUNNING), drawn, get(figures, DRAWN)))

    for term in range(len(sources.row)):
        put(x, sources.row[term], get(x, sources.row[term]) + sources.y[term] * sources.emf[term])
    for leg in range(port_legs):
        lane, row, other = work.leg_at[leg, 0], work.leg_at[leg, 1], work.leg_at[leg, 2]
        if figures[RUNNING, lane]:
            volts = lane_value(v, row, lane) - lane_value(v, other, lane)
            volts2 = volts.real**2 + volts.imag**2
            least = _LEAST_U2 / work.leg_values[leg, 2].real
            own = work.leg_values[leg, 1] - work.leg_values[leg, 0].conjugate() * (1 / max(volts2, least))
            figures[DRAWN, lane] = figures[DRAWN, lane] + own.real * volts2
            set_lane(x, row, lane, lane_value(x, row, lane) - own * volts)
            set_lane(x, other, lane, lane_value(x, other, lane) + own * volts)
    for shunt in range(len(shunts.first_step)):
        for lane in range(WIDTH):
            step = work.step[shunt, lane]
            if step != shunts.first_step[shunt]:
                for term in range(shunts.start[shunt], shunts.start[shunt + 1]):
                    change = shunts.y[term, step] - shunts.y[term, shunts.first_step[shunt]]
                    leaving = change * lane_value(v, shunts.other[term], lane)
                    set_lane(x, shunts.row[term], lane, lane_value(x, shunts.row[term], lane) - leaving)
