"""The manual's pages on case files name every key, and their examples run."""

import json
import re
import typing
from pathlib import Path

import pytest
from pydantic import BaseModel

from scenarios.cases.dispatch.case import DispatchCase
from scenarios.cases.loadability import LoadabilityCase
from scenarios.cases.opf.case import OpfCase

REFERENCE = Path(__file__).parents[3] / "docs" / "reference"


def page(name):
    return (REFERENCE / f"{name}.md").read_text(encoding="utf-8")


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(keys(field.annotation) for field in fields.values()))
    return set().union(*map(keys, typing.get_args(annotation)))


@pytest.mark.parametrize(
    ("names", "case", "elsewhere"),
    [
        (["case-files", "opf"], OpfCase, None),
        (["dispatch"], DispatchCase, OpfCase),
        (["loadability"], LoadabilityCase, OpfCase),
    ],
)
def test_every_key_is_described(names, case, elsewhere):
    named = re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", "".join(map(page, names)))))
    assert not keys(case) - keys(elsewhere) - set(named)


@pytest.mark.parametrize("command", ["opf", "dispatch", "loadability"])
def test_the_examples_run(cli, command):
    examples = re.findall(r"```toml\n(.*?)```", page(command), re.DOTALL)
    assert examples
    for text in examples:
        Path("case.toml").write_text(text, encoding="utf-8")
        run = cli(command, "case.toml", "--json")
        assert run.status == 0, run.err
        assert json.loads(run.out)["objective"] > 0
