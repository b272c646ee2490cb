import tomllib

import pytest

import planner
from planner.decisions.generators.display import GeneratorDisplay
from results.display import Room
from results.records.evaluation import Evaluation
from results.records.result import Alternative
from results.tables.plan import equipment, inputs, worth
from tests.results import runs


@pytest.mark.parametrize("run", [runs.awkward, runs.every_section, runs.with_profile])
def test_the_tables_add_up_to_the_result(run):
    result = run()
    tables = result.tables()
    costs, levels = tables["costs"].set_index("item"), tables["levels"]
    assert costs.plan.drop("total").sum() == pytest.approx(result.total_cost, rel=1e-12)
    assert costs.saving.drop("total").sum() == pytest.approx(result.appraisal.npv)
    assert tables["purchases"].cost.sum() == result.investment
    assert tables["voltages"].iloc[:, 2:].min().tolist() == pytest.approx(levels.vm_min_pu.tolist())
    assert tables["voltages_before"].iloc[:, 2:].min().tolist() == pytest.approx(levels.vm_min_pu_before.tolist())
    assert len(tables["dispatch"]) == len(result.generators) * len(levels)
    assert len(tables["taps"]) == len(result.taps) * len(levels)
    assert len(tables["replay"]) == (result.replay.steps if result.replay else 0)


def test_equal_banks_at_a_bus_share_a_row():
    offer = {"buses": [30], "max_banks_per_bus": 3, "catalogue": [{"name": "F300", "kvar": 300, "cost": 70}]}
    result = planner.evaluate(runs.simple_study(capacitors=offer), runs.ONE_BANK)
    assert equipment.purchases_in_brief(result).cells() == [["30", "F300", "fixed bank", "300", "3", "210"]]
    assert len(equipment.purchases(result).rows) == 3


def test_an_alternative_is_told_by_how_it_differs():
    def buying(*banks):
        return planner.evaluate(runs.simple_study(), {"capacitors": [{"bus": bus, "kvar": q} for bus, q in banks]})

    best, other = buying((18, 300), (30, 900)), buying((18, 300), (30, 600))
    alternative = Alternative(**{key: getattr(other, key) for key in Evaluation.model_fields}, avoids=[])
    table = worth.alternatives_in_brief(best.model_copy(update={"alternatives": [alternative]}))
    assert table.rows == [["900 at 30", "600 at 30", 25_000, other.total_cost - best.total_cost]]


@pytest.mark.parametrize("width", [30, 50, 200])
def test_a_schedule_keeps_every_value_however_it_is_split(width):
    result, found = runs.awkward(), {}
    for table in GeneratorDisplay(result, result).schedules(Room(levels=12, width=width)):
        for name, *values in table.rows:
            found |= {frozenset((name, key)): value for key, value in zip(table.keys[1:], values, strict=True)}
    (unit,) = result.generators
    assert found == {
        frozenset((f"generator at <script>, {measure}", level)): value
        for measure, values in (("kW", unit.p_kw), ("kvar", unit.q_kvar))
        for level, value in zip(runs.AWKWARD, values, strict=True)
    }


@pytest.mark.parametrize("run", [runs.awkward, runs.every_section, runs.with_profile])
def test_the_study_in_a_report_is_the_study_that_ran(run):
    spec = run().study.spec
    again = type(spec).model_validate(tomllib.loads(inputs.study_toml(run())))
    assert again.model_dump(exclude={"name"}) == spec.model_dump(exclude={"name"})
