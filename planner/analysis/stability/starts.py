"""Solving the loadability OPF from two starts, since its switches make local optima and can stall the solver."""

from contextlib import suppress

import numpy as np

from network.errors import SolveError
from network.model import Network
from network.powerflow.newton import newton_flow
from network.powerflow.newton.flow import flow_of
from network.powerflow.newton.limits import types_of
from planner.analysis.stability.continuation import Continuation
from planner.analysis.stability.operating_limits import KINDS, Watch
from planner.analysis.stability.optimum import Optimum, Start
from planner.analysis.stability.stage import Stage
from scenarios.cases.loadability import Growth, Method


def best_optimum(network: Network, method: Method, growth: Growth, watch: Watch) -> tuple[Optimum, list[str]]:
    """The method's own, from the stated demand as in the paper, unless the second is higher; a note then says so."""
    stated = second = None
    with suppress(SolveError):
        stated = Start(newton_flow(network), 1)
    with suppress(SolveError):
        second = Optimum(network, None, growth, watch, _end_of_even_growth(network, watch))
    try:
        own = Optimum(network, method, growth, watch, stated)
    except SolveError as error:
        if second is None:
            raise SolveError(f"{error}{_breach_at_the_start(network, watch)}") from None
        outcome = "found no solution"
    else:
        if second is None or second.solution.objective <= own.solution.objective * (1 + 1e-6):
            return own, []
        outcome = f"stopped {second.solution.objective - own.solution.objective:,.4g} MW lower"
    return second, [f"the {method} form {outcome}; this optimum started from the bus types of a continuation"]


def _breach_at_the_start(network: Network, watch: Watch) -> str:
    """The tail of a message that says what is wrong at the stated demand, if anything is."""
    try:
        stage, state = Stage(network).settled(1.0)
    except SolveError:
        return "; the stated demand has no power flow"
    types = types_of(stage.equations.limits(state), state)
    breaches = [
        watch.describe(kind, stage, types, state)
        for kind in KINDS
        if watch.room(kind, stage, types, state).min(initial=0) < 0
    ]
    return f"; at the stated demand {' and '.join(breaches)}; widen [limits], or use continuation" if breaches else ""


def _end_of_even_growth(network: Network, watch: Watch) -> Start:
    """The nose, or the first breach of an operating limit."""
    run = Continuation(network, watch=watch)
    breach = min((event["factor"] for event in run.events if event["kind"] in KINDS), default=None)
    stage, types, (state, _) = next((at for at in run.visits if at.point.state.factor == breach), run.visits[run.nose])
    # The continuation fuses the nodes that ideal branches join; the OPF does not.
    nodes = np.unique(np.r_[network.sources.node, network.generators.node])
    rows = [stage.equations.row_of(node) for node in stage.fusion.group[nodes]]
    return Start(flow_of(stage.fusion, stage.equations, state, 0), state.factor, types[rows])
