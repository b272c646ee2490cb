"""The exact method: the best plan that it finds, and a cost that no feasible plan is below."""

import math
import time
from dataclasses import dataclass

from network.errors import InputError
from planner.analysis.branch_flow.errors import DeadlinePassed, SolverFailed, TooLarge
from planner.decisions.kind import Unsupported
from planner.evaluation.suitability import why_not_modelled
from planner.methods.exact import notes
from results.records.plan import Plan
from results.records.result import Bound
from scenarios.study.study import Study


@dataclass(frozen=True)
class Exact:
    """`plan` is the cheapest feasible one known, which may be the start. `proved` says that none is cheaper."""

    plan: Plan | None
    bound: Bound
    proved: bool
    out_of_time: bool


def solve_exactly(study: Study, *, start: Plan | None = None, time_limit: float = 60) -> Exact:
    """Only plans cheaper than a feasible `start` are looked for. Raises `MissingExtra` without PySCIPOpt."""
    began = time.monotonic()
    if not time_limit >= 0:
        raise InputError(f"time_limit: must be 0 or more seconds, not {time_limit:g}")
    if reason := why_not_modelled(study, "the exact method"):
        bound = Bound(lower_bound=None, note=notes.no_bound(reason, []), seconds=0)
        return Exact(None, bound, proved=False, out_of_time=False)
    from planner.methods.exact.model import parts_of
    from planner.methods.exact.proof import Proof

    try:
        parts = parts_of(study).values()
    except Unsupported as kind:
        bound = Bound(lower_bound=None, note=notes.not_modelled(str(kind)), seconds=time.monotonic() - began)
        return Exact(None, bound, proved=False, out_of_time=False)
    # The coarse model goes first if any part wants it, and the full one follows unless any part forgoes it.
    wanted = [part.stages(study) for part in parts]
    stages = [True] * any(True in own for own in wanted) + [False] * all(False in own for own in wanted)
    proof, out_of_time, obstacle = Proof(study, start), False, None
    try:
        for coarse in stages:
            if not proof.complete:
                proof.tighten(began + time_limit, coarse=coarse)
    except DeadlinePassed:
        out_of_time = not proof.complete
    except TooLarge:
        obstacle = notes.too_large(study, (part.size(study) for part in parts))
    except SolverFailed as error:
        obstacle = f"the solver gave up ({error})"

    causes = notes.causes(study) + [part.coarse_cause for part in parts if proof.coarse and part.coarse_cause]
    if proof.bound == math.inf:
        note = notes.INFEASIBLE
    elif proof.complete:
        note = notes.proved(proof.cost, proof.bound)
    elif proof.bound == -math.inf:
        note = notes.no_bound_in_time(time_limit) if out_of_time else notes.no_bound(obstacle, causes)
    elif out_of_time:
        note = notes.out_of_time(time_limit, proof.cost, proof.bound, causes)
    else:
        note = notes.not_tight(proof.cost, proof.bound, causes, proof.broken)
    known = proof.bound if math.isfinite(proof.bound) else None
    bound = Bound(lower_bound=known, note=note, seconds=time.monotonic() - began)
    return Exact(proof.plan, bound, proof.complete and proof.plan is not None, out_of_time)
