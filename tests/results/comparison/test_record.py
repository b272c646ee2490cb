import json

import pytest

from network.errors import InputError
from planner import evaluate
from results.files.comparison_file import comparison_text, load_comparison
from results.records.comparison import Figures


def test_format_1_opens_and_is_written_again_unchanged(stored, fixture_path, tmp_path):
    (tmp_path / "comparison.json").write_text(comparison_text(stored), encoding="utf-8")
    assert load_comparison(tmp_path) == stored
    written, original = (json.loads(path.read_bytes()) for path in (tmp_path / "comparison.json", fixture_path))
    assert written.keys() >= original.keys() >= {"format", "lower_bound", "methods"}
    assert written["methods"][0].keys() >= {"method", "total_cost", "feasible", "seconds"}


def test_the_stored_study_and_plan_give_the_stored_cost(stored):
    assert evaluate(stored.study, stored.best.plan).total_cost == pytest.approx(stored.best.total_cost)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda document: document.update(format=2), "format"),
        (lambda document: document.pop("methods"), "is not a comparison"),
        (lambda document: document["methods"][0].update(seconds="soon"), "seconds"),
    ],
)
def test_a_damaged_file_is_refused(fixture_path, tmp_path, change, fault):
    change(document := json.loads(fixture_path.read_bytes()))
    (tmp_path / "comparison.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=f"comparison.json: .*{fault}"):
        load_comparison(tmp_path)


@pytest.mark.parametrize(
    ("wishes", "investment"),
    [
        ({}, 12_000),
        ({"budget": 11_999}, 6_000),
        ({"budget": 4_000}, 4_000),
        ({"budget": 3_999}, 0),
        ({"budget": 7_000, "loss_target_percent": 20}, 6_000),
        ({"budget": 7_000, "loss_target_percent": 25}, None),
        ({"budget": 7_000, "tan_phi_target": 0.25}, 6_000),
        ({"tan_phi_target": 0.1}, None),
    ],
)
def test_the_choice_is_the_best_plan_that_meets_the_wishes(stored, wishes, investment):
    chosen = stored.choose(**wishes).chosen
    assert (chosen and chosen.investment) == investment


def test_a_target_can_call_for_a_dearer_plan_but_never_an_infeasible_one(stored):
    def with_row(**changes):
        extra = stored.methods[0].model_copy(update={"method": "extra", "tan_phi": 0.05, **changes})
        return stored.model_copy(update={"methods": [*stored.methods, extra]})

    assert with_row(total_cost=1e9).choose().method == "ga"
    assert with_row(total_cost=1e9).choose(tan_phi_target=0.1).method == "extra"
    assert with_row(total_cost=1, feasible=False).choose(tan_phi_target=0.1).chosen is None
    assert not stored.choose().admits(Figures())
