import json
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest

from network.errors import InputError
from scenarios import bundled
from scenarios.study.storage import study_document, study_from
from scenarios.study.study import load_study
from tests.scenarios.studies import profile_study, table
from tests.synthetic_year import year_text

EXAMPLE = bundled.examples("plan")["year-profile"]
YEAR = pd.read_csv(EXAMPLE.with_suffix(".csv"), skiprows=1)


@pytest.fixture(scope="module")
def orphan(tmp_path_factory):
    """The example, read from a folder that is then removed."""
    folder = tmp_path_factory.mktemp("study")
    for suffix in (".toml", ".csv"):
        shutil.copy(EXAMPLE.with_suffix(suffix), folder)
    study = load_study(folder / EXAMPLE.name)
    shutil.rmtree(folder)
    return study


def test_the_examples_year_is_the_synthetic_one():
    assert EXAMPLE.with_suffix(".csv").read_text() == year_text()


def test_levels_keep_the_years_hours_energy_and_its_cost(orphan):
    levels = [level.stated for level in orphan.levels]
    assert (len(levels), sum(level.hours for level in levels), orphan.notes) == (8, 8760, ())
    assert sum(level.hours * level.load_factor for level in levels) == pytest.approx(YEAR.load_factor.sum())
    assert sum(level.hours * level.solar_factor for level in levels) == pytest.approx(YEAR.solar_factor.sum())
    paid = sum(level.hours * level.load_factor * level.price_per_mwh for level in levels)
    assert paid == pytest.approx(YEAR.load_factor @ YEAR.price_per_mwh, rel=1e-4)


def test_the_extremes_are_real_hours(orphan):
    levels, net = (
        {level.name: level.stated for level in orphan.levels},
        3715 * YEAR.load_factor - 800 * YEAR.solar_factor,
    )
    for name, hour in (("peak", net.idxmax()), ("minimum", net.idxmin()), ("lowest load", YEAR.load_factor.idxmin())):
        kept = levels[name]
        assert (kept.load_factor, kept.solar_factor, kept.hours) == (YEAR.load_factor[hour], YEAR.solar_factor[hour], 1)


def test_plain_clusters_are_found(tmp_path):
    load = np.repeat([0.3, 0.6, 0.9], [100, 200, 65]) + np.random.default_rng(0).uniform(-0.01, 0.01, 365)
    study = profile_study(tmp_path, table("load", load), keys={"step_minutes": 1440, "levels": 5})
    assert [level.hours / 24 for level in study.levels] == [1, 99, 200, 64, 1]
    assert [level.load_factor for level in study.levels] == pytest.approx([0.3, 0.3, 0.6, 0.9, 0.9], abs=0.01)


def test_a_flat_profile_has_no_more_levels_than_it_needs(tmp_path):
    study = profile_study(tmp_path, "load\n" + "0.5\n" * 8760)
    assert sorted((level.load_factor, level.hours) for level in study.levels) == [(0.5, 1), (0.5, 8759)]


@pytest.mark.parametrize(("generators", "prices"), [(None, 1), ([{"bus": 9, "p_max_kw": 900, "price_per_mwh": 60}], 2)])
def test_prices_split_levels_only_where_a_generator_answers_them(tmp_path, generators, prices):
    text = table("load,price", [0.5] * 364 + [1], [20, 100] * 182 + [100])
    study = profile_study(tmp_path, text, keys={"step_minutes": 1440}, generators=generators)
    assert len({level.price_per_mwh for level in study.levels if level.hours > 24}) == prices


def test_each_step_follows_the_nearest_level(orphan):
    steps = YEAR[["load_factor", "solar_factor"]].to_numpy() * [3715, 800]
    levels = np.array([[level.load_factor, level.stated.solar_factor] for level in orphan.levels]) * [3715, 800]
    distances = np.linalg.norm(steps[:, None] - levels, axis=2)
    assert distances[range(8760), orphan.profile.level_of_each_step()] == pytest.approx(distances.min(axis=1))


def test_the_same_content_gives_the_same_levels_and_fingerprint(orphan):
    again = load_study("year-profile", {"name": "another title"})
    assert (again.levels, again.fingerprint) == (orphan.levels, orphan.fingerprint)
    edited = YEAR.assign(load_factor=YEAR.load_factor.where(YEAR.index != 5000, 0.5))
    others = [orphan.changed({"profile.source": edited}), orphan.changed({"profile.levels": 4})]
    assert len({study.fingerprint for study in (orphan, *others)}) == 3


def test_a_shipped_study_changes_without_its_file(orphan):
    shipped = pickle.loads(pickle.dumps(orphan))
    assert shipped.changed({"economics.years": 3}).profile.levels is shipped.profile.levels
    assert len(shipped.changed({"profile.levels": 5}).levels) == 5
    with pytest.raises(InputError, match=r"year-profile\.csv: no such file"):
        shipped.changed({"profile.columns.solar": "sun"})


def test_a_stored_study_keeps_its_series_and_its_levels(tmp_path):
    times = (
        pd.date_range("2023-10-27", "2023-11-01", freq="h", tz="Europe/Berlin").tz_localize(None).delete(range(5, 15))
    )
    text = table("time,load", times, np.random.default_rng(1).uniform(0.3, 1, len(times)))
    study = profile_study(tmp_path, text, keys={"long_gaps": "skip"})
    (tmp_path / "year.csv").unlink()
    document = json.loads(json.dumps(study_document(study)))
    stored = study_from(document, "result.json")
    assert (stored.levels, stored.fingerprint) == (study.levels, study.fingerprint)
    assert (stored.profile.series.clock == times).all()
    document["profile"]["levels"][0]["hours"] = 7  # as if another release had clustered it
    assert study_from(document, "result.json").changed({"limits.vm_min_pu": 0.9}).levels[0].hours == 7
    document["profile"]["columns"]["load"]["values"][3] = 0.123
    with pytest.raises(InputError, match=r"result\.json: profile: is damaged"):
        study_from(document, "result.json")
