"""What setting the network's frozen tap changers and shunts would gain."""

from collections.abc import Iterable, Sequence

from planner.decisions.kind import Frozen
from planner.decisions.registry import kinds_of
from planner.evaluation.evaluate import evaluate_plan
from planner.methods.baseline import buys_nothing, with_nothing_on_offer
from planner.methods.setup import completed
from planner.methods.variants import variant
from results.records.advice import FreeMeasures
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from results.tables.plan.inputs import toml_text
from scenarios.documents.document import Document
from scenarios.study.study import Study

# Setting n controls takes about n² power flows a level, and a network can list a tap for every street's transformer.
_MOST_DEVICES = 8
_OFF_THE_OFFER = ("buses", "max_sites", "max_units", "max_kvar_per_bus", "branches", "radial")


def free_measures(
    study: Study, plan: Evaluation, baseline: Evaluation, *, at_best: bool, jobs: int
) -> FreeMeasures | None:
    """The better of buying nothing and of the plan's equipment, with those devices set at their best.

    `at_best` says that the plan's own controls are the best for the levels already.
    """
    frozen = sorted((one for kind in kinds_of(study) for one in kind.frozen()), key=lambda one: -one.kv)
    if not (tried := frozen[:_MOST_DEVICES]):
        return None
    freed = variant(study, _added(tried, study.spec.model_dump(exclude_none=True)))
    bare = evaluate_plan(freed, completed(with_nothing_on_offer(freed), Plan(), jobs))
    free, held = [bare], [plan, baseline]
    # The search can hold only equipment that the study offers.
    if not buys_nothing(study, plan) and not any(one.limit.endswith(_OFF_THE_OFFER) for one in plan.violations):
        free.append(evaluate_plan(freed, completed(freed, plan.plan, jobs)))
        if not at_best:
            held.append(evaluate_plan(study, completed(study, plan.plan, jobs)))
    if study.profile:
        held.append(evaluate_plan(study, completed(with_nothing_on_offer(study), Plan(), jobs)))
    after, before = _cheapest(free), _cheapest(held)
    return FreeMeasures(
        devices=[one.name for one in tried],
        untried=len(frozen) - len(tried),
        toml=toml_text(_added(tried, {})),
        total_cost=after.total_cost if after else None,
        investment=after.investment if after else None,
        saving=max((before.total_cost or 0) - (after.total_cost or 0), 0) if after and before else None,
        makes_feasible=after is not None and before is None,
        nothing_bought_cost=bare.total_cost if bare.feasible else None,
    )


def _added(devices: Sequence[Frozen], document: Document) -> Document:
    """The document's lists that free these devices, with their entries added."""
    lists = {one.section: list(document.get(one.section, ())) for one in devices}
    for one in devices:
        lists[one.section].append(dict(one.entry))
    return lists


def _cheapest(plans: Iterable[Evaluation]) -> Evaluation | None:
    return min((plan for plan in plans if plan.feasible), key=lambda plan: plan.total_cost or 0, default=None)
