"""Plan files and stored results, good and bad."""

import json
import math
import re

import numpy as np
import pytest

import planner
from planner.evaluation.evaluate import evaluate_plan
from planner.evaluation.reading import read_plan
from results.files.result_file import result_document
from tests.planner.evaluation.studies import BANKS, FAR, FIXTURES, GENERATOR, bank, verdict_on

NAMED = {"buses": "all", "catalogue": [{"name": "F", "kvar": 250, "cost": 1}]}
INSTALLED = {"installed_banks": [{"bus": FAR, "step_kvar": 100, "steps": 2}]}
GROWING = {"economics": {"years": 3, "interest_rate": 0.1, "load_growth": 0.01}}


def entry(section, **keys):
    return {section: [keys]}


@pytest.mark.parametrize(
    ("plan", "sections", "fault"),
    [
        (bank(300, 99), {}, "capacitors[1].bus: bus 99 is not in random-1 (its buses are 1 to 8)"),
        (bank([300] * 3), {}, "capacitors[1].kvar: has 3 values, but the study has 2 levels"),
        (bank([300] * 3), GROWING, "has 6 levels (2 in each of 3 years)"),
        (bank([]), {}, "capacitors[1].kvar: missing"),
        (bank([300, math.nan]), {}, "capacitors[1].kvar[2]: must be a finite number"),
        (bank(-300), {}, "capacitors[1].kvar[1]: must be greater than or equal to 0"),
        (bank(True), {}, "capacitors[1].kvar: cannot be true or false"),
        (bank(400), {}, f"bus {FAR}: 400 kvar is not a whole number of 300 kvar modules"),
        (bank(1200), {}, "the study has no price for fixed 1200 kvar"),
        (bank([0, 300]), {"capacitors": {**BANKS, "switched_cost": None}}, "the study has no switched_cost"),
        (bank(300), {"capacitors": NAMED}, "no set of the catalogue's banks within the limits of a bus gives 300"),
        (bank(300), {"capacitors": None}, "the study has no [capacitors]"),
        ({"capacitors": [{"bus": FAR, "kvar": 300}, {"bus": str(FAR), "kvar": 300}]}, {}, "is listed 2 times"),
        (entry("capacitors", bus=FAR, kvar=[300, 600], fixed_kvar=600), {}, "fixed_kvar is 600, but"),
        (entry("capacitors", bus=FAR, kvar=0, switched_kvar=300), {}, "switched_kvar is 300, but"),
        (entry("capacitors", bus=FAR, fixed_kvar=300, switched_kvar=300), {}, "kvar: missing"),
        (entry("capacitors", bus=FAR, kvars=300), {}, "capacitors[1].kvars: unknown key; did you mean kvar?"),
        ({"total_cost": 1, "capacitor": []}, {}, "did you mean capacitors?"),
        (entry("generators", bus=FAR, p_kw=100), {}, f"the study has no (further) generator at bus {FAR}"),
        (entry("generators", bus=FAR, p_kw=math.inf), {}, "generators[1].p_kw[1]: must be a finite number"),
        (entry("generators", bus=FAR, p_kw=[]), {"generators": [GENERATOR]}, "p_kw: has 0 values"),
        (entry("generators", bus=FAR, p_kw=1, unit="G"), {}, "generators[1].unit: the study offers no 'G'"),
        (entry("installed_banks", name=f"bank at {FAR}", steps=3), INSTALLED, "goes from 0 to 2, not to 3"),
        (entry("installed_banks", name=f"bank at {FAR}", steps=0.5), INSTALLED, "steps[1]: must be a valid integer"),
        (entry("taps", name="trafo 0", position=1), {}, "taps[1].name: the study has no 'trafo 0' (it has none)"),
        ({"format": 2}, {}, "format: 2 is newer"),
        ([], {}, "not a list"),
    ],
)
def test_a_plan_that_cannot_be_built_is_refused(plan, sections, fault):
    with pytest.raises(planner.InputError, match=re.escape(fault)):
        verdict_on(plan, **sections)


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("plan.toml", "# later\n", "is empty"),
        ("plan.toml", "[[capacitors]\n", "not valid TOML"),
        ("plan.json", '{"capacitors": [{"bus": 2, "kvar": NaN}]}', "capacitors[1].kvar[1]: must be a finite number"),
        ("plan.json", "[]", "expected keys and values"),
    ],
)
def test_a_fault_names_its_file(tmp_path, name, text, fault):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(planner.InputError, match=re.escape(f"{name}: {fault}")):
        verdict_on(tmp_path / name)


def test_what_a_plan_omits_is_filled_in_with_a_warning():
    solar = {"bus": FAR, "kind": "solar", "p_max_kw": 500}
    evaluation = verdict_on({}, generators=[GENERATOR, solar], **INSTALLED)
    assert [unit.p_kw for unit in evaluation.generators] == [[100, 100], [0, 250]]
    assert evaluation.installed_banks[0].steps == [0, 0] and len(evaluation.warnings) == 3


def test_every_form_of_a_plan_gives_one_verdict():
    evaluation = verdict_on(bank([300, 600]))
    forms = [evaluation, evaluation.plan, evaluation.model_dump(), {"capacitors": evaluation.capacitors}]
    forms += [planner.Plan(**bank(np.array([300, 600]), np.int64(FAR))), bank((300, 600), str(FAR))]
    assert all(verdict_on(form) == evaluation for form in forms)


def test_a_format_1_plan_with_every_section_is_read():
    study = planner.load_study(FIXTURES / "study.toml")
    evaluation = evaluate_plan(study, *read_plan(FIXTURES / "plan-every-section.json", study))
    assert evaluation.investment == 5000 + 11_000 + 800_000
    assert [unit.p_kw for unit in evaluation.generators] == [[50, 400] * 2, [0, 480] * 2, [300] * 4]
    assert evaluation.installed_banks[0].kvar == [0, 300] * 2
    assert [tap.position for tap in evaluation.taps] == [[-1, -2] * 2, [1] * 4]


def assert_holds(now, stored):
    """Later releases may add keys, but must lose none."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(now[key], value)
    elif isinstance(stored, list):
        for pair in zip(now, stored, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(stored, rel=1e-12) if isinstance(stored, float) else stored)


def test_a_format_1_result_opens_whole_and_serves_as_a_plan():
    path = FIXTURES / "result.json"
    result = planner.load_result(path)
    assert_holds(json.loads(json.dumps(result_document(result))), json.loads(path.read_text(encoding="utf-8")))
    assert result.search and result.alternatives and result.baseline and result.margins and result.bound
    assert result.total_cost == pytest.approx(3_596_126.14, abs=5)
    for study in (result.study, planner.load_study("pereira-69")):
        assert evaluate_plan(study, *read_plan(path, study)).total_cost == pytest.approx(result.total_cost, abs=1e-4)
