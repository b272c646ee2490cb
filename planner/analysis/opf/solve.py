"""Solving an OPF, and saying what stands in the way when it has no solution."""

import numpy as np

from network.errors import SolveError
from planner.analysis.opf.ipopt import Infeasible
from planner.analysis.opf.outcome import result_of
from planner.analysis.opf.problem import formulate
from planner.analysis.opf.sensitivity import violations
from results.records.opf import OpfResult
from scenarios.cases.demand import drawn_mva
from scenarios.cases.opf.question import OpfQuestion

_STATE = ("vm", "va", "p", "q", "p series", "q series", "shed", "cancelled", "capacitors", "reactors")
_VIOLATIONS_SHOWN = 4


def solve_opf(question: OpfQuestion) -> OpfResult:
    """A local optimum. Raises `SolveError`, with the limits that cannot be met where it can tell them."""
    problem = formulate(question)
    try:
        return result_of(problem, problem.program.solve())
    except SolveError as error:
        failure = error
    relaxed = formulate(question, least_violation=True)
    try:
        nearest = relaxed.program.solve()
    except SolveError:
        raise type(failure)(f"{failure}; {_supply(question)}") from None
    limits = question.limits
    soft = {"vm_min_pu": limits.soft_voltage, "vm_max_pu": limits.soft_voltage, "max_mva": limits.soft_branches}
    if broken := [item for item in violations(relaxed, nearest) if not soft[item.limit]]:
        shown = "; ".join(map(str, broken[:_VIOLATIONS_SHOWN]))
        more = f" (and {len(broken) - _VIOLATIONS_SHOWN} more)" if len(broken) > _VIOLATIONS_SHOWN else ""
        raise Infeasible(
            f"{question.origin}: no operating point within the limits was found. At the nearest one, {shown}{more}. "
            "Soft limits or load shedding give an answer in such a case."
        )
    # There is a feasible point after all, so start from it.
    start = {name: nearest[name] for name in _STATE}
    return result_of(problem, problem.program.solve(start=start))


def _supply(question: OpfQuestion) -> str:
    network, fixed = question.fleet.network, question.fixed_p_mw
    lowest, highest = (
        np.where(np.isnan(fixed), np.r_[getattr(network.sources, name), getattr(network.generators, name)], fixed).sum()
        for name in ("p_min_mw", "p_max_mw")
    )
    load = drawn_mva(network).real.sum()
    if not lowest <= load <= highest:
        return f"the load is {load:g} MW, and the machines can supply {lowest:g} to {highest:g} MW"
    return "without voltage and branch limits it fails too: check the load and the machines' limits and set points"
