"""What the exact method tells the user about its bound."""

import math
from collections.abc import Iterable

from planner.analysis.branch_flow.errors import MAX_VARIABLES
from scenarios.study.study import Study

INFEASIBLE = "proved: no plan can meet the study's limits"


def proved(cost: float, bound: float) -> str:
    if cost - bound < 0.005:
        return "proved optimal"
    return f"proved optimal; the gap of {cost - bound:,.2f} comes from the tolerances on limits and in the solver"


def out_of_time(time_limit: float, cost: float, bound: float, causes: list[str]) -> str:
    return f"stopped at the time limit of {time_limit:g} s; {_gap(cost, bound)}{_maybe_loose(causes)}"


def no_bound_in_time(time_limit: float) -> str:
    return f"no bound is known: the time limit of {time_limit:g} s came before the first one"


def no_bound(obstacle: str | None, causes: list[str]) -> str:
    return f"no bound is known: {obstacle or 'the cost has no floor'}{_maybe_loose(causes)}"


def too_large(study: Study, sizes: Iterable[str]) -> str:
    *first, last = [f"{len(study.levels)} levels", f"{len(study.network.branches)} branches", *filter(None, sizes)]
    return f"the model would have over {MAX_VARIABLES:,} variables, for {', '.join(first)}, and {last}"


def not_modelled(noun: str) -> str:
    return f"no bound is known: the exact method does not model {noun}"


def not_tight(cost: float, bound: float, causes: list[str], broken: list[str]) -> str:
    if broken:
        causes = [*causes, f"its best plan breaks {' and '.join(broken)} in a true power flow"]
    return f"the relaxation is not tight{_because(causes)}; the bound holds, and {_gap(cost, bound)}"


def _gap(cost: float, bound: float) -> str:
    if cost == math.inf:
        return "no feasible plan was found"
    return f"no plan can save more than {cost - bound:,.2f} on the best one known"


def _maybe_loose(causes: list[str]) -> str:
    return f"; the relaxation can also be loose{_because(causes)}" if causes else ""


def _because(causes: list[str]) -> str:
    return f" ({'; '.join(causes)})" if causes else ""


def causes(study: Study) -> list[str]:
    """What in a study can keep the bound below its best plan."""
    network, z = study.network, study.network.branches.z
    found = {
        "it lets power divide freely around loops and between substations": (
            len(network.branches) > network.node_count - len(network.sources)
        ),
        "a negative price rewards losses": any(level.price_per_mwh < 0 for level in study.levels),
        "it draws power from a branch of negative resistance or reactance": (z.real < 0).any() or (z.imag < 0).any(),
        "it only brackets the constant-current loads": network.loads.s_current.any(),
        "it relaxes the vars of voltage-controlled generators": len(network.generators) > 0,
    }
    return [cause for cause, present in found.items() if present]
