"""Greedy placement: the best change at one site, again and again; then each purchase is taken out and placed anew."""

from planner.decisions.registry import kinds_of
from planner.methods.context import MethodContext, Trial
from planner.search.candidates import Candidate, Placement

# Under a budget the best first purchase would take it all, so a second pass starts with only the best returns.
_SURCHARGES = (15, 7, 3, 1, 0.4, 0)


def run(context: MethodContext) -> None:
    trial = Trial(context)
    start = trial.nothing
    for placement in _placements(trial):
        start = placement.start(start)
    eased = _replace_each(trial, _grown(trial, trial.offer(start)))
    if trial.nothing.violation:
        for placement in _placements(trial):
            eased = placement.ease(eased, trial.nothing)
        _replace_each(trial, _grown(trial, eased))
    if context.study.spec.economics.budget is not None:
        candidate = trial.nothing
        for surcharge in _SURCHARGES:
            candidate = _grown(trial, candidate, surcharge)
        _replace_each(trial, candidate)


def _placements(trial: Trial, surcharge: float = 0) -> list[Placement]:
    offered = (kind for kind in kinds_of(trial.context.study) if kind.offered)
    return [placement for kind in offered if (placement := kind.placement(trial.candidates, surcharge))]


def _grown(trial: Trial, candidate: Candidate, surcharge: float = 0) -> Candidate:
    placements = _placements(trial, surcharge)
    while True:
        changed = [placement.change(candidate) for placement in placements]
        best = min(changed, key=lambda option: option.merit(surcharge), default=candidate)
        if not best.beats(candidate, surcharge):
            return trial.offer(candidate)
        candidate = trial.offer(best)


def _replace_each(trial: Trial, candidate: Candidate) -> Candidate:
    for placement in _placements(trial):
        while (moved := placement.relocate(candidate)) is not None:
            candidate = _grown(trial, trial.offer(moved))
    return candidate
