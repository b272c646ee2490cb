"""The rules of docs/architecture.md that `lint-imports` cannot state."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

from planner.decisions.registry import KINDS
from results.records.evaluation import DECISIONS

ROOT = Path(__file__).parent.parent
PACKAGES = ("planner", "ga", "network", "scenarios", "results")
# The kinds' own modules and the two schemas; what builds a network for the search; a network's own elements; then
# case files, which have generators and capacitors of their own, and no plans.
MAY_NAME_A_KIND = (
    *("planner/decisions/banks", "planner/decisions/generators", "planner/decisions/taps"),
    *("planner/decisions/switches", "planner/decisions/regulators", "planner/decisions/conductors"),
    *("planner/methods/bank_sizing", "planner/starter", "scenarios/study", "scenarios/equipment", "results/records"),
    "planner/search/works.py",
    *("network", "planner/cli/commands/flow.py", "planner/cli/phase_flow.py"),
    *("scenarios/cases", "results/tables/cases", "planner/checking.py"),
    *("planner/analysis/opf", "planner/analysis/dispatch", "planner/analysis/stability"),
)
KIND_WORDS = {
    *DECISIONS,
    *("new_generators", "tap_changers", "regulators", "bank_sites", "generator_sites", "switched_shunts", "catalogue"),
}


def test_no_module_is_in_an_import_cycle_even_through_its_package():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_the_registry_and_the_result_list_the_same_kinds():
    assert {kind.key for kind in KINDS} == set(DECISIONS)


def kinds_named_in(path):
    """As an attribute or a key. A network's `generators` and `taps` are its own elements, and no decisions."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and not ast.unparse(node.value).endswith(("network", "circuit")):
            word = node.attr
        elif isinstance(node, ast.Constant):
            word = node.value
        else:
            continue
        if word in KIND_WORDS:
            yield f"{path.relative_to(ROOT)}:{node.lineno}: {word}"


def test_no_other_module_names_a_kind_of_decision():
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    others = [path for path in paths if not path.relative_to(ROOT).as_posix().startswith(MAY_NAME_A_KIND)]
    assert len(others) > 100
    assert [place for path in others for place in kinds_named_in(path)] == []


def test_the_paths_that_maintainers_are_given_exist():
    page = "docs/architecture.md"
    paths = re.findall(rf"`((?:{'|'.join(PACKAGES)}|tests)/[\w./]*)`", (ROOT / page).read_text("utf-8"))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
