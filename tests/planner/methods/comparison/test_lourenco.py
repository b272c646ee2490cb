"""The worked examples and the São Vicente figures of Lourenço (2012), chapter 4."""

from importlib.resources import files

import numpy as np
import pytest

from planner.decisions.banks.placement.configurations import BankConfigurations
from planner.methods.bank_sizing import rounding
from planner.methods.bank_sizing.continuous import ContinuousSizing
from scenarios.study.study import load_study
from tests.planner.methods.comparison.small import small_study, trial_of
from tests.scenarios.studies import study_with

BUSES = (40, 41, 49, 51)
PRINTED_MVAR = (0.190, 0.127, 0.185, 0.099)  # Table A.A.1, at a price of 2


@pytest.fixture(scope="module")
def island():
    return load_study("sao-vicente")


def configurations_of(*banks, **limits):
    catalogue = [{"name": str(steps), "steps_kvar": steps, "cost": 1} for steps in banks]
    return BankConfigurations(small_study(banks={"catalogue": catalogue, **limits}).catalogue)


def in_kvar(configurations, banks):
    return {site + 1: configurations.kvar[sizes].tolist() for site, sizes in banks.items()}


def mvar_at(study, level, price, buses):
    kvar = dict(zip(study.bank_sites, ContinuousSizing(trial_of(study), level).kvar(price), strict=True))
    return [kvar[bus] / 1e3 for bus in buses]


def test_table_4_i_gives_one_bank_of_15_kvar_in_steps_of_5(island):
    configurations = BankConfigurations(island.catalogue)
    wanted = rounding.wanted_at_every_level(np.array([[15.2, 10.4, 5.2], [3.1, 1.0, 0.0], [2.6, 0.0, 0.0]]))
    assert wanted.any(axis=1).tolist() == [True, False, False]
    assert in_kvar(configurations, rounding.rounded(configurations, wanted[:, 0], wanted)) == {1: [15, 10, 5]}
    assert [item.name for item in island.catalogue.purchase([15, 10, 5]).items] == ["LO150400"]


def test_tables_4_ii_and_4_iii_give_banks_of_15_and_10_kvar(island):
    configurations, wanted = BankConfigurations(island.catalogue), np.array([[14.7, 9.7], [10.4, 4.6]])
    assert in_kvar(configurations, rounding.rounded(configurations, wanted[:, 0], wanted)) == {1: [15, 10], 2: [10, 5]}


@pytest.mark.parametrize(
    ("sizes", "most_banks", "wanted", "bought"),
    [((10, 15), 1, 12, 10), ((17.5, 20, 30, 40), 2, 37, 37.5), ((7.5,), 1, 3, 0), ((7.5,), 1, 3.8, 7.5)],
)
def test_the_rounding_rules_of_section_4_2_2(sizes, most_banks, wanted, bought):
    configurations = configurations_of(*([size] for size in sizes), max_banks_per_bus=most_banks)
    assert configurations.kvar[configurations.nearest(wanted)] == bought


def test_a_bank_is_off_where_that_is_nearer_than_its_least_step():
    configurations = configurations_of([5, 10])
    assert configurations.kvar[configurations.steps(configurations.nearest(15), [2, 3, 14])].tolist() == [0, 5, 15]


def test_the_6_3_kv_part_alone(tmp_path, island):
    """The expected values are from an independent OPF of this part, fed at bus 1 at 1.05 pu."""
    rows = [line.split("\t") for line in (files("network") / "data/sao-vicente.m").read_text("utf-8").splitlines()]
    rows = [[cell.rstrip(";") for cell in row[1:14]] for row in rows if len(row) >= 14]
    buses = [["1", "3", *row[2:]] if row[0] == "1" else row for row in rows if row[9] == "6.3"]
    kept = {row[0] for row in buses}
    branches = [row for row in rows if row[-1] == "360" and {*row[:2]} <= kept]
    tables = {"bus": buses, "gen": [["1 0 0 99 -99 1.05 100 1 99 0"]], "branch": branches}
    text = "".join(f"mpc.{name} = [{';'.join(map(' '.join, table))}];\n" for name, table in tables.items())
    (tmp_path / "part.m").write_text(f"function mpc = part\nmpc.version = '2';\nmpc.baseMVA = 100;\n{text}")
    study = study_with(
        network=str(tmp_path / "part.m"),
        levels=[{"load_factor": 1, "hours": 8760, "price_per_mwh": 192.2}],
        capacitors=island.spec.capacitors.model_dump(exclude_none=True),
    )
    mvar = mvar_at(study, 0, 2, BUSES)
    assert mvar == pytest.approx([0.188, 0.124, 0.187, 0.102], abs=0.0005)
    assert mvar == pytest.approx(PRINTED_MVAR, rel=0.035)


def test_the_whole_island_is_near_the_printed_figures(island):
    assert mvar_at(island, 2, 2, BUSES) == pytest.approx(PRINTED_MVAR, rel=0.035)


def test_the_top_prices_are_those_of_section_4_5_1(island):
    """The thesis steps the price by 1, so it knows them no closer."""
    trial = trial_of(island)
    assert [ContinuousSizing(trial, level).top_price for level in range(3)] == pytest.approx([4, 9, 13], abs=1)
