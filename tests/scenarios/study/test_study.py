import copy
import math
import tomllib
from pathlib import Path

import pytest

from network.errors import InputError
from scenarios import bundled
from scenarios.study.spec import Spec
from scenarios.study.study import Study, load_study
from tests.network.formats.nets import small_net
from tests.scenarios.studies import BANKS, LEVEL, study_with

STORED = Path(__file__).parents[2] / "fixtures" / "format-1"
PEREIRA = bundled.examples("plan")["pereira-69"].read_text(encoding="utf-8")
MISTAKES = {
    "misspelt key": ("vm_min_pu", "vm_mim_pu", "limits.vm_mim_pu: unknown key; did you mean vm_min_pu?"),
    "unknown bus": ("55, 63]", "55, 70]", "capacitors.buses: bus 70 is not in baran-wu-69 (its buses are 1 to 69)"),
    "negative hours": (
        "hours = 2000",
        "hours = -2000",
        "levels[1].hours: must be greater than or equal to 0, not -2000",
    ),
    "NaN": ("interest_rate = 0.10", "interest_rate = nan", "economics.interest_rate: must be a finite number, not nan"),
    "short cost list": (
        ", 7500, 8075]",
        "]",
        "capacitors.fixed_cost: is too short: it has 3 prices, but max_kvar_per_bus",
    ),
    "missing file": ('"baran-wu-69"', '"feeder.csv"', "network: feeder.csv: no such file"),
    "no format": ("format = 1", "", "format: missing; start the file with format = 1"),
    "later format": ("format = 1", "format = 2", "format: 2 is newer than this release reads"),
    "decimal comma": ("vm_max_pu = 1.05", "vm_max_pu = 1,05", "write numbers with a decimal point"),
    "percentage": ("interest_rate = 0.10", "interest_rate = 10", "(write 10 % as 0.10)"),
    "true as a number": ("years = 4", "years = true", "economics.years: cannot be true or false"),
}


def check(cli, *mistakes):
    text = PEREIRA
    for right, wrong, _ in map(MISTAKES.get, mistakes):
        assert right in text
        text = text.replace(right, wrong, 1)
    Path("study.toml").write_text(text, encoding="utf-8")
    return cli("check", "study.toml")


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_gets_one_clear_line_and_status_2(cli, mistake):
    run = check(cli, mistake)
    (line,) = run.err.splitlines()
    assert (run.status, run.out) == (2, "")
    assert line.startswith("error: study.toml: ")
    assert MISTAKES[mistake][2] in line


@pytest.mark.parametrize(
    "mistakes",
    [
        ("misspelt key", "unknown bus", "negative hours", "NaN", "no format", "true as a number"),
        ("missing file", "misspelt key", "negative hours", "short cost list"),
        ("unknown bus", "short cost list"),
    ],
)
def test_every_fault_is_reported_at_once(cli, mistakes):
    run = check(cli, *mistakes)
    assert len(run.err.splitlines()) == len(mistakes)
    assert all(MISTAKES[mistake][2] in run.err for mistake in mistakes)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_windows_saves_it(tmp_path, encoding):
    text = PEREIRA.replace('name = "light"', 'name = "São João"')
    (tmp_path / "study.toml").write_text(text, encoding=encoding, errors="replace", newline="\r\n")
    study = load_study(tmp_path / "study.toml")
    assert study.levels[0].name == "São João"
    assert any("is not UTF-8" in note for note in study.notes) == (encoding == "cp1252")


def test_a_missing_study(cli):
    run = cli("check", "pereira69")
    assert run.status == 2
    assert "no such file, and no bundled example of that name; did you mean pereira-69?" in run.err


@pytest.mark.parametrize(("row", "cause"), [("2,3,1,1,10,5", "line 4"), ("7,8,1,1,10,5", "7")])
def test_a_duplicated_or_disconnected_branch(cli, row, cause):
    Path("feeder.csv").write_text(f"from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,1,1,10,5\n2,3,1,1,10,5\n{row}\n")
    Path("study.toml").write_text(PEREIRA.replace('"baran-wu-69"', '"feeder.csv"\nbase_kv = 11'), encoding="utf-8")
    run = cli("check", "study.toml")
    assert run.status == 2
    assert cause in run.err.partition("error: study.toml: network: feeder.csv: ")[2]


@pytest.fixture(scope="module")
def stored():
    return load_study(STORED / "study.toml")


def test_format_1_studies_open(stored):
    with_profile = load_study(STORED / "study-profile.toml")
    later = {"controls", "assumed", "switches", "new_regulators", "reconductoring"}
    assert stored.spec.model_fields_set | with_profile.spec.model_fields_set == set(Spec.model_fields) - later
    assert [level.name for level in stored.levels] == ["night, year 1", "day, year 1", "night, year 2", "day, year 2"]
    assert (stored.levels[3].load_factor, stored.levels[3].price_per_mwh) == pytest.approx((0.9 * 1.02, 70.5 * 1.5))
    assert [(one.name, one.lowest) for one in stored.controls] == [("trafo 114", -4), ("regulator 238-109", -8)]
    assert (stored.catalogue.sizes_kvar[-1], stored.generator_sites) == (1800, (29, 30))
    assert not {5, 58, 318} & set(stored.bank_sites)  # excluded, and at 110 kV
    assert [level.load_factor for level in with_profile.levels] == pytest.approx([0.21, 0.255, 0.48, 0.6])


def places(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key)
            yield from places(item, (*path, key))


@pytest.mark.parametrize(
    "odd", [-1, 0, 1e300, 10**400, math.nan, "", "²", True, [], [[1]], {"x": 1}], ids=lambda v: str(v)[:8]
)
def test_no_odd_value_gets_past_the_checks_as_a_crash(stored, odd):
    original, refused = tomllib.loads((STORED / "study.toml").read_text(encoding="utf-8")), 0
    for *path, key in places(original):
        document = holder = copy.deepcopy(original)
        for part in path:
            holder = holder[part]
        holder[key] = odd
        try:
            study = Study.from_document(document, "study.toml", STORED, stored.network_as_read)
        except InputError as error:
            assert all(fault.startswith("study.toml: ") for fault in error.faults)
            refused += 1
        else:
            assert study.scales(study.levels)[0].min() >= 0
            assert (len(study.controls), len(study.switched_shunts)) == (
                len(document["tap_changers"] + document["regulators"]),
                len(document["installed_banks"]),
            )
    assert refused > 50


def test_a_study_in_code_leaves_its_arguments_alone():
    sections = {"economics": {"operation_factor": 1}, "levels": [dict(LEVEL)], "capacitors": BANKS | {"buses": "all"}}
    before = copy.deepcopy(sections)
    study = Study(network=small_net(), **sections)
    assert (study.bank_sites, sections) == ((1, 2), before)
    assert study.changed({"network.slack_vm_pu": 1.03}).network.sources.vm_pu.tolist() == [1.03]
    assert study.network.sources.vm_pu.tolist() == [1]


def test_group_factors_replace_the_load_factor():
    groups = [{"name": "mill", "buses": [24, 25]}]
    study = study_with(load_groups=groups, levels=[LEVEL | {"load_factor": 0.5, "group_factors": {"mill": 2}}])
    kw = 1e3 * study.scales(study.levels)[0] @ study.network.loads.s_power.real
    assert kw == pytest.approx([0.5 * (3715 - 840) + 2 * 840])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"levels": None}, r"levels: missing; .* or a \[profile\]"),
        ({"levels": [LEVEL | {"name": "a"}] * 2}, "the name a is listed 2 times"),
        ({"levels": [LEVEL | {"group_factors": {"mill": 1}}]}, "there is no load group 'mill'"),
        ({"load_groups": [{"name": "a", "buses": [3]}, {"name": "b", "buses": [3]}]}, "bus 3.* is in both a and b"),
        ({"limits": {"vm_min_pu": 1.1}}, r"vm_min_pu \(1.1\) must be below vm_max_pu"),
        ({"capacitors": BANKS | {"voltage_kv": 20}}, r"no bus at 20 kV \(it has 12.66 kV\)"),
        ({"capacitors": BANKS | {"exclude": [18, 30]}}, "no candidate bus is left"),
        ({"generators": [{"bus": 3, "p_max_kw": 9}]}, "give price_per_mvah or price_per_mwh"),
        ({"generators": [{"bus": 3, "p_max_kw": 9, "kind": "wind"}]}, r"needs wind_factor .* levels\[1\] has none"),
        ({"installed_banks": [{"shunt": 0}]}, "has no 'shunt 0' in service"),
        ({"tap_changers": [{"transformer": 0}]}, "has no tap changer on 'trafo 0'"),
        ({"regulators": [{"from_bus": 3, "to_bus": 9}]}, "no branch in service joins buses 3 and 9"),
        ({"regulators": [{"from_bus": 3, "to_bus": 4}] * 2}, "is listed 2 times"),
        ({"levels": [LEVEL] * 1001}, "levels: must have at most 1000 entries"),
        (
            {"levels": [LEVEL] * 11, "economics": {"years": 100, "interest_rate": 0, "load_growth": 0.01}},
            "1100 levels over the horizon are too many",
        ),
        ({"capacitors": BANKS | {"buses": list(range(100, 200))}}, "and 80 more such faults"),
    ],
)
def test_faults_that_span_keys_and_size_limits(sections, message):
    with pytest.raises(InputError, match=message):
        study_with(**sections)


@pytest.mark.parametrize(
    ("sections", "warning"),
    [
        ({"levels": [LEVEL | {"hours": 24}]}, "the hours add up to 24"),
        ({"levels": [LEVEL | {"load_factor": 70}]}, "looks like a percentage"),
        ({"levels": [LEVEL | {"price_per_mwh": 0.06}]}, "looks like a price per kWh"),
        ({"levels": [LEVEL | {"solar_factor": 0.5}]}, "solar_factor has no effect"),
        ({"levels": [LEVEL | {"generation_factor": 0.5}]}, "generation_factor has no effect"),
        ({"capacitors": BANKS | {"module_kvar": 0.3}}, "is 0.3 in kvar?"),
        ({"generators": [{"bus": 3, "p_max_kw": 0.5, "price_per_mwh": 9}]}, "is 0.5 in kW?"),
        ({"economics": {"years": 10, "interest_rate": 0.1, "operation_factor": 3}}, "not the annuity"),
    ],
)
def test_a_likely_slip_gets_a_warning(sections, warning):
    (note,) = study_with(**sections).notes
    assert warning in note
