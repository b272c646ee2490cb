"""The study's own generators in an OPF of one level. Their variables are shares of their rating."""

import numpy as np

from planner.analysis.opf.level import OpfLevel
from planner.analysis.opf.program import casadi
from scenarios.study.study import Study

_ROUNDED_APEX = 1e-4  # The cost of apparent power has a kink at zero.
_INTERIOR = 1e-9  # At full power the circle would leave IPOPT no room for Q.


def relax(study: Study, level: OpfLevel) -> None:
    program = level.program
    for number, unit in enumerate(study.spec.generators):
        if not (rating := unit.rating_kva):
            continue
        name = level.grid.key(f"generator {number}")
        least, most = unit.p_range_kw(study.levels[level.index].stated)
        absorb, inject = (1 if tan == np.inf else min(tan * most / rating, 1) for tan in unit.tan_limits)
        p = program.variable(f"{name} p", lower=least / rating, upper=most / rating, start=most / rating / 2)
        q = program.variable(f"{name} q", lower=-absorb, upper=inject)
        program.at_most(f"{name} circle", p**2 + q**2, 1 + _INTERIOR)
        for side, tan in zip((-1, 1), unit.tan_limits, strict=True):
            if 0 < tan < np.inf and least < most:
                program.at_most(f"{name} power factor {side}", side * q, tan * p)
        level.grid.inject([study.network.node_of(unit.bus)], p * rating / 1e3, q * rating / 1e3)
        apparent = casadi.sqrt(p**2 + q**2 + _ROUNDED_APEX**2)
        level.running_cost += ((unit.price_per_mvah or 0) * apparent + (unit.price_per_mwh or 0) * p) * rating / 1e3
