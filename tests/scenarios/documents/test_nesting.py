import json
import tomllib

import pytest

import planner
from network.errors import InputError
from scenarios.documents.document import read_document
from scenarios.documents.nesting import MAX_DEPTH

KEY = ".".join("a" * 3000)
DOTS = ".".join("a" * 50)


@pytest.mark.parametrize(
    "text",
    [
        f"{KEY} = 1",
        f"[{KEY}]",
        f"[[{KEY}]]",
        f"x = [{{ {KEY} = 1 }}]",
        " . ".join(['"a.\\""', "'b#'", "c-1"] * 1000) + " = 1",
        f'x = {{ y = """a"b\\"""""", {KEY} = 1 }}',
        f"x = {{ y = '''a'b\\'''', {KEY} = 1 }}",
    ],
    ids=range(7),
)
def test_a_deep_key_never_reaches_the_parser(tmp_path, monkeypatch, text):
    (path := tmp_path / "deep.toml").write_text(f"# it's a \"comment\n{text}")
    monkeypatch.delattr(tomllib, "loads")
    with pytest.raises(InputError, match="line 2: a dotted key is nested too deeply"):
        read_document(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.toml", "x = " + "[" * 100 + "]" * 100),
        ("a.toml", "x = " + "[" * 100_000),
        ("a.toml", "x = " + "{a.a.a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200),
        ("a.json", '{"a":' * 500 + "1" + "}" * 500),
    ],
    ids=range(4),
)
def test_deep_values_are_refused(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="nested too deeply"):
        read_document(path)


@pytest.mark.parametrize(
    "text",
    [
        f'x = "{DOTS}"',
        f'x = "\\"{DOTS}"',
        f"x = '{DOTS}'",
        f'x = """\n""\n{DOTS}"""',
        f"x = '''\n''\n{DOTS}'''",
        f"x = 1 # {DOTS}",
        f"x = {[1.5] * 100}",
        ".".join("a" * MAX_DEPTH) + " = 1",
    ],
    ids=range(8),
)
def test_dots_elsewhere_are_read(tmp_path, text):
    (path := tmp_path / "dots.toml").write_text(text)
    assert read_document(path) == tomllib.loads(text)


@pytest.mark.parametrize(
    "setting",
    [f"{KEY}=1", "a" + "[" * 3000 + "=1", f"name={{{KEY}=1}}", "name=" + "[" * 3000, "name=" + "[" * 400 + "]" * 400],
    ids=range(5),
)
def test_a_deep_setting_is_refused_in_a_short_line(cli, setting):
    refused = cli("check", "three-banks-33", "--set", setting)
    assert refused.status == 2 and "nested too deeply" in refused.err and len(refused.err) < 300


@pytest.mark.parametrize("table", ["[set]", "[grid]", "[[cases]]"])
def test_a_sweeps_quoted_key_is_refused(cli, tmp_path, table):
    (tmp_path / "sweep.toml").write_text(f'format = 1\nstudy = "three-banks-33"\n{table}\n{json.dumps(KEY)} = [1]')
    refused = cli("sweep", "sweep.toml", "--dry-run")
    assert refused.status == 2 and "nested too deeply" in refused.err and len(refused.err) < 400


@pytest.mark.parametrize(
    "call",
    [
        lambda deep: planner.load_study({"format": 1, "search": deep}),
        lambda deep: planner.load_study("three-banks-33", {"search": deep}),
        lambda deep: planner.sweep({"study": "three-banks-33", "set": deep}),
    ],
)
def test_a_table_that_holds_itself_is_refused(call):
    deep = {}
    deep["a"] = deep
    with pytest.raises(InputError, match="nested too deeply"):
        call(deep)
