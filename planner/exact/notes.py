"""What the exact method tells the user about its bound."""

import math

from planner.exact.limits import MAX_VARIABLES, too_many_sizes
from results.verdict import Verdict
from scenarios.study import Study

INFEASIBLE = "proved: no plan can meet the study's limits"


def proved(cost: float, bound: float) -> str:
    if cost - bound < 0.005:
        return "proved optimal"
    return f"proved optimal; the gap of {cost - bound:,.2f} comes from the tolerances on limits and in the solver"


def out_of_time(study: Study, time_limit: float, cost: float, bound: float) -> str:
    causes = _causes(study)
    loose = f"; more time may not close that gap, as the relaxation can be loose{_because(causes)}" if causes else ""
    return f"stopped at the time limit of {time_limit:g} s; {_gap(cost, bound)}{loose}"


def no_bound_in_time(time_limit: float) -> str:
    return f"no bound is known: the time limit of {time_limit:g} s came before the first one"


def too_large(study: Study) -> str:
    sizes = len(study.catalogue.sizes_kvar) - 1 if study.catalogue else 0
    return (
        f"no bound is known: the model would have over {MAX_VARIABLES:,} variables, for {len(study.levels)} levels,"
        f" {len(study.network.branches)} branches, and {len(study.bank_sites)} candidate buses with {sizes} bank sizes"
    )


def unbounded(study: Study) -> str:
    return f"no bound is known: the relaxation's cost has no floor{_because(_causes(study))}"


def solver_failed(study: Study, error: Exception) -> str:
    return f"no bound is known: the solver gave up on the relaxation{_because([str(error), *_causes(study)])}"


def not_tight(study: Study, cost: float, bound: float, verdict: Verdict | None) -> str:
    """`verdict` is the judge's on the relaxation's best plan, if that can be built."""
    causes = _causes(study)
    if verdict and (broken := sorted({violation.limit for violation in verdict.violations})):
        causes.append(f"its best plan breaks {' and '.join(broken)} in a true power flow")
    return f"the relaxation is not tight{_because(causes)}; the bound holds, and {_gap(cost, bound)}"


def _gap(cost: float, bound: float) -> str:
    if cost == math.inf:
        return "no feasible plan was found"
    return f"no plan can save more than {cost - bound:,.2f} on the best one known"


def _because(causes: list[str]) -> str:
    return f" ({'; '.join(causes)})" if causes else ""


def _causes(study: Study) -> list[str]:
    network, z = study.network, study.network.branches.z
    found = {
        "it lets power divide freely around loops and between substations": (
            len(network.branches) > network.node_count - len(network.sources)
        ),
        "a negative price rewards losses": any(level.price_per_mwh < 0 for level in study.levels),
        "it draws power from a branch of negative resistance or reactance": (z.real < 0).any() or (z.imag < 0).any(),
        "it only brackets the constant-current loads": network.loads.s_current.any(),
        "it relaxes the vars of voltage-controlled generators": len(network.generators) > 0,
        "it lets banks take any size, since the catalogue has so many": too_many_sizes(study),
    }
    return [cause for cause, present in found.items() if present]
