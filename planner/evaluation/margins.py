"""The loading margin at the heaviest level, before and after a plan."""

from network.errors import SolveError
from network.model.multiphase import MultiphaseNetwork
from planner.analysis.stability.margin import loading_margin
from planner.decisions.registry import operation
from planner.evaluation.level import network_at
from results.records.built import as_built
from results.records.evaluation import Evaluation
from results.records.result import Margins
from scenarios.cases.demand import demand_mw
from scenarios.study.study import Study


def margins(study: Study, before: Evaluation, after: Evaluation) -> Margins | None:
    """None for an unbalanced network, which the continuation cannot solve."""
    if isinstance(study.network, MultiphaseNetwork):
        return None
    peak = int((study.scales(study.levels)[0] @ demand_mw(study.network)).argmax())

    def percent(evaluation: Evaluation) -> float | None:
        if not evaluation.levels[peak].converged:
            return None
        built = as_built(study, evaluation.plan)
        try:
            margin = loading_margin(network_at(built, operation(built, evaluation.plan), peak))
        except SolveError:
            return None
        return margin.percent if margin and margin.kind != "none" else None

    return Margins(level=study.levels[peak].name, before_percent=percent(before), after_percent=percent(after))
