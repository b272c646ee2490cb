"""The two promises of CONTRIBUTING.md: their fixtures never change, and leave out nothing that was released."""

import ast
import hashlib
import inspect
import json
import re
import shlex
import sys
from collections import defaultdict
from pathlib import Path

import pytest

import planner

FIXTURES = Path(__file__).parent / "fixtures"
PROGRAM = FIXTURES / "release-0.1"
RELEASED = json.loads((PROGRAM / "interface.json").read_text(encoding="utf-8"))
NODES = [node for path in PROGRAM.glob("*.py") for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))]
TEXTS = {node.value for node in NODES if isinstance(node, ast.Constant) and isinstance(node.value, str)}
CALLS = [node for node in NODES if isinstance(node, ast.Call)]
LINES = [shlex.split(text)[1:] for text in TEXTS if text.startswith("planner ")]
LIBRARIES = {"distributed", "matplotlib", "numpy", "openpyxl", "pandapower", "pandas", "pytest"}

# If a file no longer has its digest, restore the file. A new format or release gets a new folder.
DIGESTS = """
format-1/comparison.json
    8a4b9f4db9773c7b488a313c504a353efd95a8be8fd575247b67f7e6c5f932d4
format-1/dispatch-network.toml
    4bc2bf63f37576e516db2da79519a37685f4ea96e2bdc64c0c4c9fc7bf9be09e
format-1/dispatch-units.toml
    cb9d5401649b414736b0f1d501232719770595718d2c98e3451cd808ea641cd5
format-1/loadability-case.toml
    d75e5283035451b2ba570aa200d51794373f19e72d79d8f42f91926f360a4277
format-1/opf-case.toml
    b3feb6012bbc083ce12706b760aec01a920cbd8ba20fc90ec12b2f7216b0d1d8
format-1/plan-every-section.json
    ec6095fe2ff4b19a6f8ccb46b2c262534ef3cab99352fd606489d31b224eadd9
format-1/plan.toml
    47e5be7c591bd3c5fc61aafde69aa5909ef7b1805a969e34bbb17595c88930ae
format-1/result-profile.json
    d8d4f4827ac0090cf23cab5e0ac0888bd317d69da0f81988daf8ba5c98cbae08
format-1/result.json
    b57c74825157a9fd8f0f937efaaaf0eb0aead41bf64fbde791691ba2f9df42de
format-1/study-profile.csv
    cc0dcb2d36821a0e7f6ecdecbd9d7e97e1b352a639d953c3f810493c8ed219c5
format-1/study-profile.toml
    859ea41e5456da9e7e69a1866fdc05b702371d177ad5e820c1e79bf2a4ce0016
format-1/study.toml
    655765b9c74d1ddfaac47cd73e5757a97665f97eb2b4c66ef23252a9d7d3c200
format-1/sweep/runs/7b/7b7979b1a495293c1bb7df2b9844510e-1.json
    41acb2933b71cef9e726fa438bd0332bfc907cdd1b4606af333fe2aa25c902b2
format-1/sweep/runs/9e/9e22da5547e1d75660cac4c5f9c6cc1a-1.failed.json
    f014b8ece2cead6b4211e5f56e5cd5bf88a9a81d23d24e35cbf562bc708b70b4
format-1/sweep/sweep-index.json
    40d9cb0baee57c843cd30f056ef5693c0847b6e50adc521aac18ff6047a0bdc9
format-1/sweep/sweep.toml
    926fa4cbc3a67d8b5ea8882eebea4aa914eef37b3af7fd0cfc5958de0558ffd8
release-0.1/README.md
    2d533078c0bd76f5208131db085185c2300e388ede1cc35dcde2fef762f484bb
release-0.1/conftest.py
    e67d49bc479dd29c63758be566624ed0ef3adb25079e77f786298da8a74174c7
release-0.1/inputs/feeder.csv
    203f7eab447fcf83db68a18671ba1b3324b02e0da1b51977a1904eae9adfc9c2
release-0.1/inputs/hard-limits.toml
    18841b59112f6447ada45c9b528029ce4ea6c52cf0e4019346205546df99d817
release-0.1/inputs/low-voltage.toml
    a8b6e461b80aacd0af4ae4ba51e467de253164a91949a47b162ca1504436d119
release-0.1/inputs/plan.toml
    8d4e287a57f6f35bc71e6073987ecc410e00a82d017ccaeb140835d8491690e8
release-0.1/inputs/queue.toml
    5329fc05fcef70c0f318270912422c76db104b842afb9b4d6c9a79bfd2ce9b90
release-0.1/inputs/soft-limits.toml
    0d71e3017721793dc56eb53f6d0162eb1dbd19ae6ffdf1fbd46ea02d2610e5eb
release-0.1/inputs/study.toml
    9db1bac9b95b6aaad86573a5dd9106e320ca4f84bc2ec53857d1593ca4c12e59
release-0.1/inputs/sweep.toml
    e328a925c6b54f1148045b1aa4c6acaecd2b0c17b5aca2a3bd900b396d2caf0b
release-0.1/interface.json
    d195de71710ac53e0e908536ecc71d1afdb64250f67fc6823174d69565032470
release-0.1/outputs.json
    879cd36a01c2c334033e6dc642a08b3206f6753608ca0f2c0be152d34b4cd382
release-0.1/test_commands.py
    05ffbf11e4fcf32d89b535b507463d42b2e741b6aaf2242d30e2996d9f1e6881
release-0.1/test_ctrl_c.py
    36e12cd01001a8817ca71d77dd91f6cf4992514138f24b3441ddea280e595a90
release-0.1/test_library.py
    0bfbfecdeec09a237a64460618cd3d4397d2113ad8d4ee7626c4becdc8f839d4
release-0.1/test_stored_files.py
    f3c3c23bdc1d6b5ecc6fdba6977b9b1aa74b5582f4ce29ca2c092b0e8ca407ac
release-0.2/README.md
    2660cd66173179807601cbe38fc4f227acd4116c44d03481ee86dde2389e8d33
release-0.2/test_new_names.py
    11f70994ad009d77e801a9a8caa33bfb6c4c00e2e127b883c08243b5cca20926
"""


def _files(folder):
    """Without what Python, editors and file managers leave behind."""
    found = (path.relative_to(FIXTURES) for path in (FIXTURES / folder).rglob("*") if path.is_file())
    return [path for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts)]


def _digest(path):
    """Git may check text out with either line ending."""
    return hashlib.sha256((FIXTURES / path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


@pytest.mark.parametrize("folder", ["format-1", "release-0.1", "release-0.2"])
def test_no_frozen_file_is_changed_added_or_removed(folder):
    words = DIGESTS.split()
    frozen = {name: digest for name, digest in zip(words[::2], words[1::2], strict=True) if name.startswith(folder)}
    assert {path.as_posix(): _digest(path) for path in _files(folder)} == frozen


def test_every_later_name_is_in_a_later_program():
    later = "".join(path.read_text(encoding="utf-8") for path in FIXTURES.glob("release-*/*.py"))
    assert [name for name in planner.__all__ if not re.search(rf"\bplanner\.{name}\b", later)] == []


def test_every_name_is_still_exported():
    assert set(RELEASED["names"]) <= set(planner.__all__)
    assert all(callable(getattr(planner, name)) for name in RELEASED["names"])


@pytest.fixture(scope="module")
def owners():
    """What the released calls are made on, by the names that the frozen program gives them."""
    study = planner.load_study(PROGRAM / "inputs" / "study.toml")
    comparison = planner.compare(study, methods=["greedy"])
    result = planner.load_result(FIXTURES / "format-1" / "result.json")
    return {"planner": planner, "study": study, "result": result, "comparison": comparison, "choice": comparison.choice}


@pytest.mark.parametrize("call", RELEASED["calls"])
def test_every_argument_is_still_taken_with_its_place_and_default(call, owners):
    owner, *names = call.split(".")
    function = owners[owner]
    for name in names:
        function = getattr(function, name)
    offered = inspect.signature(function).parameters
    for place, released in enumerate(RELEASED["calls"][call]):
        parameter = offered[released["name"]]
        if released["kind"] == "keyword_only":
            assert parameter.kind in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD), parameter
        else:
            assert (parameter.kind.name.lower(), list(offered).index(parameter.name)) == (released["kind"], place)
        if "default" in released:
            assert parameter.default == released["default"], parameter
    needed = {
        name
        for name, parameter in offered.items()
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }
    assert needed <= {released["name"] for released in RELEASED["calls"][call] if released["required"]}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_every_flag_is_still_offered(command, cli):
    run = cli(command, "--help")
    assert run.status == 0
    assert set(RELEASED["commands"][command]["flags"]) <= set(re.findall(r"--[\w-]+", run.out))


def test_the_program_reaches_only_what_is_public():
    imported = {alias.name for node in NODES if isinstance(node, ast.Import) for alias in node.names}
    sources = {node.module for node in NODES if isinstance(node, ast.ImportFrom)}
    foreign = sys.stdlib_module_names | LIBRARIES
    assert {name for name in imported if name.partition(".")[0] not in foreign} == {"planner"}
    assert {name for name in sources if name.partition(".")[0] not in foreign} == set()


def test_the_program_uses_every_name_and_no_other():
    used = {node.attr for node in NODES if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "planner"}
    assert used == set(RELEASED["names"])


@pytest.mark.parametrize("call", RELEASED["calls"])
def test_the_program_passes_every_argument_by_keyword_and_by_position(call):
    made, parameters = [node for node in CALLS if ast.unparse(node.func) == call], RELEASED["calls"][call]
    assert made
    by_keyword = {keyword.arg for node in made for keyword in node.keywords}
    assert {one["name"] for one in parameters if "keyword" in one["kind"]} <= by_keyword
    assert max(len(node.args) for node in made) >= sum("positional" in one["kind"] for one in parameters)


def test_the_program_reads_the_members_of_every_kind_of_object():
    """Its `test_every_member_can_be_read` takes each released member from one of these specimens."""
    (fixture,) = (node for node in NODES if isinstance(node, ast.FunctionDef) and node.name == "specimens")
    assert {key.value for key in fixture.body[-1].value.keys} == set(RELEASED["members"])


def test_the_program_draws_every_kind_of_plot():
    plots = [node for node in CALLS if ast.unparse(node.func).endswith(".plot") and node.args]
    assert set(RELEASED["plots"]) <= {node.args[0].value for node in plots}


def test_the_program_gives_every_flag_that_needs_no_command():
    assert set(RELEASED["flags"]) <= {line[0] for line in LINES}


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_the_program_gives_every_flag_and_each_of_its_values(command):
    lines, given = [line for line in LINES if line[0] == command], defaultdict(set)
    assert lines
    for line in lines:
        for word, following in zip(line, [*line[1:], ""], strict=True):
            given[word].update(following.split(","))
    flags = RELEASED["commands"][command]["flags"]
    assert [flag for flag, values in flags.items() if flag not in given or not given[flag] >= set(values)] == []


def test_the_program_names_every_stored_file():
    """Only the profile's series is reached through another file, its study."""
    names = {path.relative_to("format-1").as_posix() for path in _files("format-1")} - {"study-profile.csv"}
    assert {f"stored/{name}" for name in names} <= {word for text in TEXTS for word in text.split()}


def test_the_program_checks_every_recorded_output():
    recorded = json.loads((PROGRAM / "outputs.json").read_text(encoding="utf-8"))
    patterns = []
    for label in (node.args[0] for node in CALLS if ast.unparse(node.func) == "lost"):
        parts = label.values if isinstance(label, ast.JoinedStr) else [label]
        patterns.append("".join(re.escape(part.value) if isinstance(part, ast.Constant) else ".+" for part in parts))
    assert [name for name in recorded if not re.fullmatch("|".join(patterns), name)] == []
