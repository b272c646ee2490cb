import json
import pickle
import shutil
from collections import Counter

import numpy as np
import pytest

from network.errors import InputError
from scenarios import bundled
from scenarios.study.study import load_study
from scenarios.sweeps.resolve import load_sweep


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "sweep.toml").write_text(f'format = 1\nstudy = "pereira-69"\n{text}')
        return load_sweep(tmp_path / "sweep.toml")

    return read


def studies(sweep):
    return [sweep.bases[one.variant.base].changed(json.loads(one.variant.changes)) for one in sweep.combinations]


@pytest.mark.parametrize("name", bundled.examples("sweep"))
def test_bundled_sweeps_are_valid(name):
    assert load_sweep(name).notes == ()


def test_each_case_meets_each_point_of_the_grid(read):
    sweep = read("""
        set = { "search.preset" = "paper" }
        [grid]
        economics.budget = [5000, "none"]
        "levels.peak.hours" = [900, 1000]
        [[cases]]
        generators = "none"
        [[cases]]
        name = "large"
        search.population = 50
    """)
    assert [one.case for one in sweep.combinations] == ["case 1"] * 4 + ["large"] * 4
    expected = [
        load_study(
            "pereira-69", {"search.preset": "paper", "economics.budget": budget, "levels[3].hours": hours} | case
        )
        for case in ({"generators": None}, {"search.population": 50})
        for budget in (5000, None)
        for hours in (900, 1000)
    ]
    assert [study.spec for study in studies(sweep)] == [study.spec for study in expected]


def test_search_settings_share_a_problem(read):
    sweep = read("[grid]\neconomics.price_scale = [1, 2]\nsearch.population = [10, 20]")
    assert [one.variant.problem for one in sweep.combinations] == [0, 0, 1, 1]


def test_a_latin_hypercube_puts_one_point_in_each_stratum(read):
    text = "[sample]\nsize = 20\n[sample.ranges]\nsearch.mutation_rate = [0, 1]\nsearch.population = [10, 19]"
    rates, sizes = zip(*(one.parameters.values() for one in read(text).combinations), strict=True)
    assert sorted(int(20 * rate) for rate in rates) == list(range(20))
    assert Counter(sizes) == dict.fromkeys(range(10, 20), 2)
    assert read(text).combinations == read(text).combinations != read(text.replace("20", "20\nseed = 1")).combinations


def test_python_can_give_arrays_and_ranges():
    sweep = load_sweep({"study": "pereira-69", "seeds": range(3, 5), "grid": {"economics.years": np.arange(4, 6)}})
    assert sweep.spec.seeds == (3, 4)
    assert [study.spec.economics.years for study in studies(sweep)] == [4, 5]


def test_variants_need_no_files_and_follow_their_profile(tmp_path):
    example = bundled.examples("plan")["year-profile"]
    shutil.copy(example, tmp_path)
    text = example.with_suffix(".csv").read_text()
    (tmp_path / "year-profile.csv").write_text(text)
    head, _, last = text.rstrip().rpartition(",")
    (tmp_path / "other.csv").write_text(f"{head},{float(last) + 0.1}\n")
    grid = {"profile.source": ["year-profile.csv", "other.csv"], "economics.years": [5, 10]}
    sweep = pickle.loads(pickle.dumps(load_sweep({"study": tmp_path / example.name, "grid": grid})))
    for file in tmp_path.iterdir():
        file.unlink()
    fingerprints = [one.variant.fingerprint for one in sweep.combinations]
    assert [study.fingerprint for study in studies(sweep)] == fingerprints
    assert (len(set(fingerprints)), len(sweep.bases)) == (4, 2)


def test_every_distinct_fault_is_reported_once(read):
    with pytest.raises(InputError) as refusal:
        read("[grid]\neconomics.years = [4, 0]\ncapacitors.buses = [[11], [70], [18]]")
    buses, years = refusal.value.faults
    assert "with economics.years = 4, capacitors.buses = [70]" in buses
    assert "economics.years: must be greater than or equal to 1" in years


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = 0", "seeds: must be a count"),
        ("seeds = true", "seeds: cannot be true"),
        ("seeds = [1, 1]", "seed 1 is listed 2 times"),
        ("seed = 3", "did you mean seeds"),
        ("[grid]\nseeds = [1, 2]", "use seeds, at the top"),
        ("[grid]\neconomics.yeers = [1]", "did you mean years"),
        ("[grid]\neconomics.years = 4", "must be a list of values"),
        ("[grid]\neconomics.years = []", "must be a list of values"),
        ("[grid]\neconomics.years = [4, 4]", "4 is listed 2 times"),
        ("[grid]\neconomics.years = [2020-01-01]", "a varied value must be"),
        ("[grid]\neconomics.budget = [nan]", "finite"),
        ("[grid]\neconomics.years = [4]\n[[cases]]\neconomics.years = 5", "vary it in one of"),
        ("[set]\neconomics.years = 4\n[grid]\neconomics.years = [5]", "is also in set"),
        ("[[cases]]\nname = 'a'\n[[cases]]\nname = 'a'", "the name a is listed 2 times"),
        ("seeds = 1000000\n[grid]\neconomics.years = [4, 5]", "2,000,000 runs of 2 combinations are too many"),
        ("[sample]\nsize = 3\nranges.economics.years = [5, 4]", "low, high"),
        ("[set]\neconomics.years = 0", "study: pereira-69: economics.years"),
        ("[cluster]\njobs = 1\ncores = 1\nmemory_gb = 1\nqueue = 'a'\nwalltime = '2h'", "walltime: must be"),
        ('[cluster]\njobs = 1\ncores = 1\nmemory_gb = 1\nqueue = "a\\nb"', "one line"),
    ],
)
def test_mistakes_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_file_that_is_not_utf_8_is_warned_of(tmp_path):
    (tmp_path / "sweep.toml").write_text('format = 1\nname = "Preço"\nstudy = "pereira-69"', encoding="cp1252")
    sweep = load_sweep(tmp_path / "sweep.toml")
    assert (sweep.name, "is not UTF-8" in sweep.notes[0]) == ("Preço", True)


def test_a_key_that_the_study_overrules_is_warned_of(read):
    assert "operation_factor (3.169) is used" in read("[grid]\neconomics.years = [4, 10]").notes[0]


def test_overrides_come_after_the_files_own_and_cannot_fix_a_varied_key():
    sweep = {"study": "three-banks-33", "set": {"search.population": 9}, "grid": {"economics.budget": [200]}}
    assert load_sweep(sweep, {"search.population": 12}).bases[0].spec.search.population == 12
    with pytest.raises(InputError, match=r"economics\.budget cannot be set for all runs"):
        load_sweep(sweep, {"economics.budget": 1})
