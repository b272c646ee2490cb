"""The manual's commands and Python examples run as printed, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_the_examples_run(page, cli):
    printed, ran = "", 0
    for name, kind, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if kind in ("csv", "toml"):
            Path(name).write_text(text, encoding="utf-8")
        elif kind == "text":
            assert " ".join(text.split()) in " ".join(printed.split())
        elif kind == "python":
            exec(text, {})
            ran += 1
        else:
            for command in re.findall(r"(?:^|/bin/)planner (.*)", text, re.MULTILINE):
                run = cli(*shlex.split(command, comments=True))
                assert run.status == 0, run.err
                printed, ran = run.out, ran + 1
    assert ran >= 2


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"\.venv/bin/(python -m pytest.*)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    assert command in (ROOT / ".ci/run").read_text().splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
