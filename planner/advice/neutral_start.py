"""How much of a saving rests on where the feeder's own regulators start.

A regulator stops anywhere in its dead band, so the tap that it comes from decides the one that it rests at.
"""

from network.model.multiphase import MultiphaseNetwork
from network.powerflow.multiphase import with_taps_at_neutral
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.variants import variant
from results.records.advice import NeutralStart
from results.records.evaluation import Evaluation
from scenarios.study.study import Study


def neutral_start(study: Study, plan: Evaluation, baseline: Evaluation) -> NeutralStart | None:
    """None without such regulators, without a saving to test, or if a flow does not converge."""
    network = study.network
    if not isinstance(network, MultiphaseNetwork) or plan.plan == baseline.plan:
        return None
    if plan.total_cost is None or baseline.total_cost is None:
        return None
    by_plan = {control.tap_row for control in study.controls}
    if all(control.tap in by_plan for control in network.circuit.regulators):
        return None
    other = variant(study, {})
    other.network = with_taps_at_neutral(network)
    after, before = evaluate_plan(other, plan.plan), evaluate_plan(other, baseline.plan)
    if after.total_cost is None or before.total_cost is None:
        return None
    return NeutralStart(
        total_cost=after.total_cost,
        baseline_total_cost=before.total_cost,
        breaks_a_limit=plan.feasible and not after.feasible,
        saving=before.total_cost - after.total_cost,
        saving_as_given=baseline.total_cost - plan.total_cost,
    )
