import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from scenarios import bundled
from scenarios.study.schema import study_schema
from scenarios.study.study import load_study
from tests.study_reference import DOCS, current_files

STORED = DOCS.parent / "tests" / "fixtures" / "format-1"
STUDIES = [*bundled.examples("plan").values(), STORED / "study.toml", STORED / "study-profile.toml"]
VALIDATOR = Draft7Validator(study_schema())


def test_the_reference_and_the_schema_are_current():
    for path, text in current_files().items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m tests.study_reference"


def test_the_command_prints_a_valid_schema(cli):
    printed = json.loads(cli("schema").out)
    Draft7Validator.check_schema(printed)
    assert printed == study_schema()


def test_every_key_is_described():
    for name, table in study_schema()["definitions"].items():
        assert [key for key, field in table["properties"].items() if not field.get("description")] == [], name


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_valid_studies_pass(path):
    assert list(VALIDATOR.iter_errors(tomllib.loads(path.read_text(encoding="utf-8")))) == []


@pytest.mark.parametrize(
    "change",
    [
        {"limits": {"vm_mim_pu": 0.9}},
        {"economics": {"years": 4, "interest_rate": 10}},
        {"capacitors": {"buses": "some"}},
        {"levels": [{"load_factor": 1, "hours": -1, "price_per_mwh": 1}]},
        {"profile": {"source": "beside the levels.csv"}},
    ],
)
def test_mistakes_fail(change):
    assert not VALIDATOR.is_valid(tomllib.loads((STORED / "study.toml").read_text(encoding="utf-8")) | change)


def test_the_tutorials_example_is_a_study_without_warnings(tmp_path):
    tutorial = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"`([\w.]+)`:\n\n```(?:csv|toml)\n(.*?)```", tutorial, re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert load_study(tmp_path / "study.toml").notes == ()
