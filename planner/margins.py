"""The loading margin at the heaviest level, before and after a plan."""

from network.errors import SolveError
from planner.stability.margin import loading_margin
from results.installed import network_at
from results.result import Margins
from results.verdict import Verdict
from scenarios.cases.demand import demand_mw
from scenarios.study import Study


def margins(study: Study, before: Verdict, after: Verdict) -> Margins:
    peak = int((study.scales(study.levels)[0] @ demand_mw(study.network)).argmax())

    def percent(verdict: Verdict) -> float | None:
        if not verdict.levels[peak].converged:
            return None
        try:
            margin = loading_margin(network_at(study, verdict.plan, peak))
        except SolveError:
            return None
        return margin.percent if margin and margin.kind != "none" else None

    return Margins(level=study.levels[peak].name, before_percent=percent(before), after_percent=percent(after))
