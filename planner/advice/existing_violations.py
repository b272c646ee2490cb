"""Whether a study is infeasible only because it must mend limits that are broken already."""

from planner.evaluation.evaluate import evaluate_plan
from planner.methods.variants import variant
from results.records.evaluation import Evaluation
from scenarios.study.study import Study


def feasible_if_no_worse(study: Study, plan: Evaluation, baseline: Evaluation | None) -> bool:
    """Of an infeasible plan. A search's `baseline` may stand in for it, since buying nothing is a plan too."""
    if plan.feasible or study.spec.limits.existing != "fix":
        return False
    lenient = variant(study, {"limits.existing": "no-worse"})
    trials = (evaluate_plan(lenient, one.plan) for one in (plan, baseline) if one)
    return any(trial.feasible and trial.existing_violations for trial in trials)
