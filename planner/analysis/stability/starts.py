"""Solving the loadability OPF from two starts, since its switches make local optima and can stall the solver."""

from contextlib import suppress

import numpy as np

from network.errors import SolveError
from network.model import Network
from network.powerflow.newton import newton_flow
from network.powerflow.newton.flow import flow_of
from network.powerflow.newton.limits import types_of
from planner.analysis.stability.commitment import Commitment
from planner.analysis.stability.continuation import Continuation
from planner.analysis.stability.operating_limits import KINDS, LoadabilityLimits
from planner.analysis.stability.optimum import Optimum, Start
from scenarios.cases.loadability import Growth, LoadabilityMethod

_SAME_OPTIMUM = 1e-6  # relative; two solutions this close differ by the solver's tolerance alone


def best_optimum(
    network: Network, method: LoadabilityMethod, growth: Growth, operating_limits: LoadabilityLimits
) -> tuple[Optimum, list[str]]:
    """The method's own, from the stated demand as in the paper, unless the second is higher; a note then says so."""
    stated = second = None
    with suppress(SolveError):
        stated = Start(newton_flow(network), 1)
    with suppress(SolveError):
        second = Optimum(network, None, growth, operating_limits, _end_of_even_growth(network, operating_limits))
    try:
        own = Optimum(network, method, growth, operating_limits, stated)
    except SolveError as error:
        if second is None:
            raise SolveError(f"{error}{_breach_at_the_start(network, operating_limits)}") from None
        outcome = "found no solution"
    else:
        if second is None or second.solution.objective <= own.solution.objective * (1 + _SAME_OPTIMUM):
            return own, []
        outcome = f"stopped {second.solution.objective - own.solution.objective:,.4g} MW lower"
    return second, [f"the {method} form {outcome}; this optimum started from the bus types of a continuation"]


def _breach_at_the_start(network: Network, operating_limits: LoadabilityLimits) -> str:
    """The tail of a message that says what is wrong at the stated demand, if anything is."""
    try:
        commitment, state = Commitment(network).solved_at(1.0)
    except SolveError:
        return "; the stated demand has no power flow"
    types = types_of(commitment.equations.limits(state), state)
    breaches = [
        operating_limits.describe(kind, commitment, types, state)
        for kind in KINDS
        if operating_limits.headroom(kind, commitment, types, state).min(initial=0) < 0
    ]
    return f"; at the stated demand {' and '.join(breaches)}; widen [limits], or use continuation" if breaches else ""


def _end_of_even_growth(network: Network, operating_limits: LoadabilityLimits) -> Start:
    """The nose, or the first breach of an operating limit."""
    run = Continuation(network, operating_limits=operating_limits)
    breach = min((event.factor for event in run.events if event.kind in KINDS), default=None)
    at_breach = (at for at in run.trace if at.point.state.factor == breach)
    commitment, types, point = next(at_breach, run.trace[run.nose])
    state = point.state
    # The continuation fuses the nodes that ideal branches join; the OPF does not.
    nodes = np.unique(np.r_[network.sources.node, network.generators.node])
    rows = [commitment.equations.row_of(node) for node in commitment.fusion.group[nodes]]
    return Start(flow_of(commitment.fusion, commitment.equations, state, 0), state.factor, types[rows])
