"""The manual's commands and Python examples run as printed, its links lead somewhere, and no page is lost."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
# The other pages' commands take long or need a cluster.
RUNNABLE = [
    "README.md",
    "docs/tutorial.md",
    "docs/how-to/change-a-study.md",
    "docs/how-to/check-a-plan-in-opendss.md",
    "docs/how-to/check-a-plan-in-pandapower.md",
    "docs/how-to/price-your-own-plan.md",
    "docs/how-to/run-a-sweep.md",
    "docs/reference/plans.md",
    "docs/reference/python.md",
]


@pytest.mark.parametrize("page", RUNNABLE)
def test_the_examples_run(page, cli):
    printed, ran = "", 0
    for name, kind, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if kind in ("csv", "toml"):
            if name:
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


def prose(page):
    """A page without its code blocks, where `#` starts a comment and not a heading."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """The file and the anchor of each link within the project. The anchor may be empty."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_to_files_and_headings(page):
    assert [target for target, _ in links(page) if not target.exists()] == []
    assert [(target, anchor) for target, anchor in links(page) if anchor and anchor not in anchors(target)] == []


def test_every_page_is_reachable_from_the_readme():
    unreached, waiting = set(PAGES), [ROOT / "README.md"]
    while waiting:
        if (page := waiting.pop()) in unreached:
            unreached.remove(page)
            waiting += [target for target, _ in links(page)]
    assert unreached == set()
