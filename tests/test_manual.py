"""The manual's examples run as printed and pass mypy, its links lead somewhere, and no page is lost."""

import re
import shlex
import subprocess
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
from pydantic import ValidationError

from ga.stopping import Stopping
from planner import planning
from planner.methods.exact import method, solve
from results.files import comparison, plan, sweep_report
from scenarios.study.spec import Spec
from scenarios.sweeps.spec import SweepSpec

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:`([^`\n]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
# The pages on the method and the architecture quote formulas, benchmarks and the project's own code.
EXAMPLES = {
    page.relative_to(ROOT).as_posix(): blocks
    for page in PAGES
    if "method" not in page.relative_to(ROOT).parts and page.name != "architecture.md"
    if (blocks := BLOCK.findall(page.read_text(encoding="utf-8")))
}
IN_FULL = ("README.md", "docs/tutorial.md")  # The others run in a hurry.
SCHEDULER = "tcp://127.0.0.1:8786"
# The reader's own script: the 13-node feeder, with the bank and the secondary that the manual names.
MASTER = """
New Capacitor.c83 bus1=680 phases=3 kv=4.16 kvar=50
New Transformer.shop phases=3 buses=[680 shop] kvs=[4.16 0.208] kvas=[75 75] xhl=2
Set VoltageBases=[115 4.16 0.48 0.208]
CalcVoltageBases
"""


def hurry(monkeypatch):
    """Searches stop after a few generations, proofs after a moment, and nothing is drawn. Other tests do those."""
    reason = Stopping.reason
    monkeypatch.setattr(Stopping, "reason", lambda own, now: "stall" if now.generation >= 10 else reason(own, now))
    for caller in (planning, method):
        monkeypatch.setattr(caller, "solve_exactly", lambda study, **_: solve.solve_exactly(study, time_limit=0.2))
    for files, drawing in ((plan, "_derived"), (comparison, "_drawn"), (sweep_report, "_report")):
        monkeypatch.setattr(files, drawing, lambda *_, **__: ())


def unknown_keys(kind, document):
    try:
        kind.model_validate(document)
    except ValidationError as error:
        return [fault["loc"] for fault in error.errors() if fault["type"] == "extra_forbidden"]
    return []


def dask_address(stack):
    """In place of the scheduler and workers that the manual starts in the background."""
    private = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "local_directory": "dask"}
    cluster = pytest.importorskip("distributed").LocalCluster(1, threads_per_worker=1, processes=False, **private)
    return stack.enter_context(cluster).scheduler_address


@pytest.mark.parametrize("page", EXAMPLES)
@pytest.mark.usefixtures("quick_tuning")
def test_the_examples_run(page, cli, monkeypatch):
    if page not in IN_FULL:
        hurry(monkeypatch)
    Path("Master.dss").write_text((ROOT / "network/data/ieee-13.dss").read_text(encoding="utf-8") + MASTER)
    printed = ""
    for name, kind, text in EXAMPLES[page]:
        if name and kind in ("csv", "toml"):
            Path(name).write_text(text, encoding="utf-8")
        elif kind == "toml" and "format" in tomllib.loads(text):
            Path("whole.toml").write_text(text, encoding="utf-8")
            assert (run := cli("check", "whole.toml")).status == 0, run.err
        elif kind == "toml":
            assert not all(unknown_keys(one, tomllib.loads(text)) for one in (Spec, SweepSpec))
            if "cluster" in tomllib.loads(text):
                Path("sweep.toml").write_text(f'format = 1\nstudy = "three-banks-33"\n{text}', encoding="utf-8")
        elif kind == "text" and printed:
            assert " ".join(text.split()) in " ".join(printed.split())
        elif kind == "python":
            exec(text, {})
        elif kind == "sh":
            for command in re.findall(r"(?:^|/bin/)planner (.*?)(?: &&|$)", text, re.MULTILINE):
                with ExitStack() as stack:
                    words = shlex.split(command, comments=True)
                    run = cli(*(dask_address(stack) if word == SCHEDULER else word for word in words))
                assert run.status == 0, run.err
                printed = run.out


def test_mypy_accepts_the_python_examples_and_refuses_a_misuse(tmp_path):
    """With the project's own settings, so that its cache serves."""
    for page, blocks in EXAMPLES.items():
        for number, text in enumerate(text for _, kind, text in blocks if kind == "python"):
            (tmp_path / f"{re.sub(r'[^a-z]', '_', page.lower())}_{number}.py").write_text(text, encoding="utf-8")
    (tmp_path / "misuse.py").write_text("import planner\nplanner.plann\nplanner.opf('case').objectiv\n")
    command = [sys.executable, "-m", "mypy", *map(str, tmp_path.glob("*.py"))]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    assert re.findall(r"(\w+\.py:\d+): error", said) == ["misuse.py:2", "misuse.py:3"], said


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
