import pytest

from network.errors import InputError
from planner.evaluation.evaluate import evaluate_plan
from results.records.plan import Plan
from tests.planner.decisions.two_feeders import CONDUCTORS, SWITCHES, loss_kw, net, solved, study_of

STUDY = study_of(**CONDUCTORS)


def plan(*lines, conductor="heavy"):
    return Plan(conductors=[{"branch": f"line {line}", "conductor": conductor} for line in lines])


def test_the_flow_and_the_loading_are_those_of_pandapower():
    changed = net()
    changed.line.loc[[0, 1], ["r_ohm_per_km", "x_ohm_per_km", "max_i_ka"]] = 0.19, 0.35, 0.42
    peak = evaluate_plan(STUDY, plan(1, 0)).levels[1]
    assert peak.loss_kw == pytest.approx(loss_kw(solved(changed)), rel=1e-7)
    assert peak.loading_percent == pytest.approx(changed.res_line.loading_percent[:9].tolist(), abs=1e-5)


@pytest.mark.parametrize(("lines", "km", "jobs"), [((0, 1), 3.5, 1), ((1, 2), 3.5, 2), ((2, 4), 4.5, 2), ((3,), 1, 1)])
def test_each_kilometre_and_each_job_is_paid(lines, km, jobs):
    assert evaluate_plan(STUDY, plan(*lines)).investment == pytest.approx(20_000 * km + 1000 * jobs)


def test_stretches_end_at_junctions_and_where_the_conductor_changes():
    assert STUDY.stretches == ((0, 1), (2, 3, 4), (5, 6), (7, 8))
    assert study_of(**CONDUCTORS, **SWITCHES).stretches == ((0, 1), (2, 3), (4,), (5, 6), (7, 8), (9,), (10,))
    thinner = net()
    thinner.line.loc[4, "r_ohm_per_km"] = 0.9
    assert study_of(thinner, **CONDUCTORS).stretches == ((0, 1), (2, 3), (4,), (5, 6), (7, 8))
    assert STUDY.changed({"reconductoring.stretches": [["line 1", "line 2"]]}).stretches == ((1, 2),)
    assert len(STUDY.changed({"reconductoring.stretches": "branches"}).stretches) == 9


def test_short_stretches_are_not_on_offer():
    study = STUDY.changed({"reconductoring.min_length_km": 3})
    assert study.stretches == ((0, 1), (2, 3, 4))
    limits = [one.limit for one in evaluate_plan(study, plan(0, 2, 3, 7)).violations]
    assert limits == ["min_length_km", "reconductoring.branches"]


def test_bad_input():
    with pytest.raises(InputError, match="reconductoring: needs the lengths of lines, and baran-wu-69 gives none"):
        study_of("baran-wu-69", **CONDUCTORS)
    with pytest.raises(InputError, match=r"the study has no \[reconductoring\]"):
        evaluate_plan(study_of(), plan(0))
    with pytest.raises(InputError, match=r"conductors\[1\].conductor: .* has no 'havy'; did you mean heavy"):
        evaluate_plan(STUDY, plan(0, conductor="havy"))
    with pytest.raises(InputError, match="line 9 is open, and the study cannot close it"):
        evaluate_plan(STUDY, plan(9))
