from planner.decisions.generators.search.moves import UnitChanges
from results.records.plan import Plan
from tests.planner.decisions.problems import context_of, plans_of

UNITS = [{"name": name, "cost": kw, "p_max_kw": kw, "price_per_mwh": 0} for name, kw in (("S", 200), ("L", 500))]


def proposals(owned):
    context = context_of(new_generators={"buses": [14, 24, 30], "max_units": 2, "catalogue": UNITS})
    plan = Plan(generators=[{"bus": bus, "unit": unit, "p_kw": 0} for bus, unit in owned.items()])
    batch = UnitChanges(context).propose(context.problem.encoding.genes_of(plan))
    return {" ".join(f"{one.unit}{one.bus}" for one in plan.generators) for plan in plans_of(context, batch)}


def test_the_empty_plan_buys_each_unit_at_each_site():
    assert proposals({}) == {"S14", "S24", "S30", "L14", "L24", "L30"}


def test_one_unit_is_moved_exchanged_dropped_or_joined():
    joined = {"S14 S24", "L14 S24", "S24 S30", "S24 L30"}
    assert proposals({24: "S"}) == proposals({}) | {""} | joined


def test_two_units_trade_places_and_no_third_is_bought():
    found = proposals({14: "S", 30: "L"})
    assert {"L14 S30", "S14", "L30", "S24 L30"} <= found
    assert max(len(plan.split()) for plan in found) == 2
