import pandapower as pp
import pytest

from network.errors import InputError
from planner.evaluation.evaluate import evaluate_plan
from results.records.plan import Plan
from tests.planner.decisions.two_feeders import REGULATORS, SWITCHES, loss_kw, net, solved, study_of

STUDY = study_of(**REGULATORS, **SWITCHES)


def plan(opened=None, **entry):
    return Plan(open_branches=opened, regulators=[{"branch": "line 2", "unit": "200 A", "position": 5} | entry])


def test_the_flow_is_that_of_pandapower_with_a_nearly_ideal_transformer():
    changed = net()
    changed.line.loc[2, "to_bus"] = behind = pp.create_bus(changed, 11)
    pp.create_transformer_from_parameters(changed, behind, 3, 10, 11, 11 * (1 + 5 * 0.00625), 0, 1e-3, 0, 0)
    found = evaluate_plan(STUDY, plan())
    start = [1 + 5 * 0.00625 * (bus in (3, 4, 5)) for bus in changed.bus.index]  # From a flat one, it diverges.
    solved(changed, init_vm_pu=start, init_va_degree="flat")
    assert found.levels[1].loss_kw == pytest.approx(loss_kw(changed), rel=1e-5)
    assert found.levels[1].vm_pu == pytest.approx(changed.res_bus.vm_pu[:11].tolist(), abs=1e-6)
    assert (found.investment, found.feasible) == (15_000, True)

    small = evaluate_plan(STUDY, plan(unit="50 A"))
    assert [(one.limit, one.where) for one in small.violations] == [("max_loading_percent", "line 2")]
    assert small.violations[0].value == pytest.approx(1e5 * changed.res_line.i_ka[2] / 50, rel=1e-5)


def test_it_stands_away_from_the_substation_in_the_plans_own_topology():
    assert evaluate_plan(STUDY, plan(branch="line 4")).regulators[0].bus == 5
    assert evaluate_plan(STUDY, plan(["line 3", "line 10"], branch="line 4")).regulators[0].bus == 4
    assert evaluate_plan(STUDY, plan(bus=2)).regulators[0].bus == 2


def test_a_controller_schedules_it():
    controller = {"kind": "tap", "device": "new regulator on line 2", "set_point_v": 116, "band_v": 1}
    found = evaluate_plan(STUDY, Plan(regulators=plan(position=[]).regulators, controllers=[controller]))
    assert [120 * state.vm_pu[3] for state in found.levels] == pytest.approx([116, 116], abs=0.5)
    assert found.warnings == []


def test_what_the_study_does_not_offer_is_a_violation():
    study = STUDY.changed({"new_regulators.branches": ["line 1"], "new_regulators.max_units": 0})
    limits = [one.limit for one in evaluate_plan(study, plan()).violations]
    assert limits == ["new_regulators.branches", "new_regulators.max_units"]


def test_no_worse_does_not_excuse_its_rating():
    weak = net()
    weak.line.loc[2, "max_i_ka"] = 0.051
    study = study_of(weak, **REGULATORS, limits={"vm_min_pu": 0.9, "vm_max_pu": 1.1, "existing": "no-worse"})
    assert evaluate_plan(study, plan(position=0)).feasible
    assert [one.bound for one in evaluate_plan(study, plan(position=0, unit="50 A")).violations] == [100]


@pytest.mark.parametrize(
    ("given", "says"),
    [
        (plan(branch="line 9"), r"regulators\[1\].branch: line 9 is open in this plan"),
        (plan(["line 2", "line 9"]), "line 2 is open in this plan"),
        (plan(bus=7), r"regulators\[1\].bus: line 2 joins buses 2 and 3, and not 7"),
        (plan(unit=None), "unit: missing; the catalogue has 50 A, 200 A"),
        (plan(unit="large"), "catalogue has no 'large'"),
        (plan(position=9), "200 A goes from -8 to 8, not to 9"),
        (plan(position=[1, 2, 3]), "has 3 values"),
        (Plan(regulators=2 * plan().regulators), "line 2 is listed 2 times"),
    ],
)
def test_bad_entries(given, says):
    with pytest.raises(InputError, match=says):
        evaluate_plan(STUDY, given)


def test_bad_studies():
    with pytest.raises(InputError, match=r"the study has no \[new_regulators\]"):
        evaluate_plan(study_of(), plan())
    with pytest.raises(InputError, match="new_regulators: give a cost or a catalogue"):
        study_of(new_regulators={})
    own = {"regulators": [{"from_bus": 2, "to_bus": 3}]}
    with pytest.raises(InputError, match=r"new_regulators\.branches: line 2 has regulator 2-3 already"):
        study_of(new_regulators={"cost": 1, "branches": ["line 2"]}, **own)
    assert study_of(new_regulators={"cost": 1}, **own).regulator_sites == (0, 1, 3, 4, 5, 6, 7, 8)
