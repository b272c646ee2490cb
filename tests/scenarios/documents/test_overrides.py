import re
import tomllib
from pathlib import PureWindowsPath

import pytest

from network.errors import InputError
from scenarios.documents.overrides import overridden, parse_settings
from scenarios.study.study import load_study

DOCUMENT = {"limits": {"low": 1}, "levels": [{"name": "light", "hours": 1}, {"name": "peak", "hours": 2}]}


def test_values_are_toml_or_else_text():
    settings = ["a=1", "b = 0.5", "c=[1, 2]", "d=false", "e=baran-wu-33", 'f="7"', "g=none", "h=x=y"]
    assert list(parse_settings(settings).values()) == [1, 0.5, [1, 2], False, "baran-wu-33", "7", None, "x=y"]


@pytest.mark.parametrize("setting", ["years", "=3", "years="])
def test_a_setting_needs_a_key_and_a_value(setting):
    with pytest.raises(InputError, match="expected key=value"):
        parse_settings([setting])


@pytest.mark.parametrize(
    ("key", "hours"), [("levels[1].hours", [9, 2]), ("levels.peak.hours", [1, 9]), ("levels.*.hours", [9, 9])]
)
def test_entries_of_a_list(key, hours):
    assert [level["hours"] for level in overridden(DOCUMENT, {key: 9}, "study")["levels"]] == hours
    assert [level["hours"] for level in DOCUMENT["levels"]] == [1, 2]


def test_keys_are_added_and_removed():
    changed = overridden(DOCUMENT, {"search.population": 5, "limits.low": None}, "study")
    assert (changed["search"], changed["limits"]) == ({"population": 5}, {})


def test_every_bad_key_is_named():
    with pytest.raises(InputError) as refused:
        overridden(DOCUMENT, {"levels[0].hours": 1, "limits.low.x": 1, "generators[1].bus": 1}, "study")
    assert refused.value.faults == (
        "study: levels[0].hours: this list has no entry 0; use 1 to 2, light, peak or *",
        "study: limits.low.x: x cannot be set inside the value 1",
        "study: generators[1].bus: this list has no entry 1; it is empty",
    )


def test_changing_a_study_is_loading_it_changed():
    study, overrides = load_study("three-banks-33"), {"capacitors.max_sites": None, "levels.peak.load_factor": 0.8}
    changed = study.changed(overrides)
    assert changed.spec == load_study("three-banks-33", overrides).spec != study.spec
    assert changed.network_as_read is study.network_as_read
    assert len(study.changed({"network.source": "baran-wu-69"}).bank_sites) == 68


@pytest.mark.parametrize("value", ["3", "none"])
def test_a_misspelt_override_is_refused(cli, value):
    run = cli("check", "pereira-69", "--set", f"economics.yeras={value}")
    assert run.status == 2
    assert "economics.yeras: unknown key; did you mean years?" in run.err


def test_none_restores_a_default_whether_or_not_the_key_was_given():
    study = load_study("three-banks-33", {"limits.vm_min_pu": None, "limits.reverse_flow": None, "search": None})
    assert (study.spec.limits.vm_min_pu, study.spec.limits.reverse_flow) == (0.95, True)


def test_a_path_set_on_a_bundled_study_is_from_the_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,1,1,100,50\n")
    (tmp_path / "year-profile.csv").write_text("not the bundled one")
    mine = {"network.source": "mine.csv", "network.base_kv": 11, "capacitors.buses": "all"}
    for study in (load_study("three-banks-33", mine), load_study("three-banks-33").changed(mine)):
        assert study.network.bus_ids == (1, 2)
    assert len(load_study("year-profile", mine | {"new_generators": None, "generators": None}).profile.series) == 8760
    with pytest.raises(InputError, match=re.escape(str(tmp_path / "year-profile.csv"))):
        load_study("year-profile", {"profile.source": "year-profile.csv"})


@pytest.mark.parametrize("path", [r"C:\Users\me\feeder.csv", r"C:\temp\feeder.csv", r"data\new.csv"])
def test_a_windows_path_is_shown_as_it_must_be_written(tmp_path, path):
    (tmp_path / "study.toml").write_text(f'format = 1\n[network]\nsource = "{path}"  # mine\n')
    with pytest.raises(InputError, match="line 3") as refused:
        load_study(tmp_path / "study.toml")
    slashed, literal = map(tomllib.loads, str(refused.value).partition("so write ")[2].split(" or "))
    assert literal["source"] == path and slashed["source"] == PureWindowsPath(path).as_posix()
    assert parse_settings([f"a={path}", f'b="{path}"', f"c='{path}'"]) == dict.fromkeys("abc", path)
