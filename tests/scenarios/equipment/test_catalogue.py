from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from network.errors import InputError
from scenarios.equipment.catalogue import NamedBanks
from tests.scenarios.studies import BANKS, study_with


def catalogue(**keys):
    return study_with(capacitors={"buses": [18]} | keys).catalogue


@pytest.mark.parametrize(
    ("switching", "counts", "fixed", "switched", "cost"),
    [
        ("stepped", [0, 0, 0], 0, 0, 0),
        ("stepped", [2, 2, 3], 600, 300, 18 + 20),
        ("stepped", [0, 1, 3], 0, 900, 45),
        ("on-off", [0, 1, 3], 0, 900, 20 + 35),
        ("on-off", [3, 1, 2], 300, 600, 10 + 20 + 20),
    ],
)
def test_modules_split_into_fixed_and_switched_banks(switching, counts, fixed, switched, cost):
    bought = catalogue(**BANKS, switching=switching).purchase([300 * count for count in counts])
    assert (bought.fixed_kvar, bought.switched_kvar, bought.cost) == (fixed, switched, cost)


@pytest.mark.parametrize(
    ("kvar", "cause"),
    [([450], "not a whole number"), ([1200], "no price for fixed 1200"), ([0, 300], "no switched_cost")],
)
def test_modules_that_cannot_be_built(kvar, cause):
    with pytest.raises(ValueError, match=cause):
        catalogue(module_kvar=300, fixed_cost=[10, 18, 24]).purchase(kvar)


@pytest.mark.parametrize("seed", range(8))
def test_named_banks_cost_the_least_of_all_combinations(seed):
    rng, most_banks, most_kvar = np.random.default_rng(seed), 1 + seed % 3, 900
    steps = [(100 * rng.integers(1, 5, count)).tolist() for count in (1, 1, 1, 2, 3)]
    banks = [
        {"name": f"bank {at}", "cost": int(rng.integers(10, 40))}
        | ({"kvar": kvar[0]} if at < 2 else {"steps_kvar": kvar})
        for at, kvar in enumerate(steps)
    ]
    offers = []
    for count in range(most_banks + 1):
        for chosen in combinations_with_replacement(range(5), count):
            states = [(kvar,) if at < 2 else (0, kvar) for at in chosen for kvar in steps[at]]
            if max(gives := set(map(sum, product(*states)))) <= most_kvar:
                offers.append((sum(banks[at]["cost"] for at in chosen), gives))
    named = catalogue(catalogue=banks, max_banks_per_bus=most_banks, max_kvar_per_bus=most_kvar)
    assert set(named.sizes_kvar) == set().union(*(gives for _, gives in offers))
    for wanted in combinations_with_replacement(range(0, 1001, 100), 3):
        if costs := [cost for cost, gives in offers if gives.issuperset(wanted)]:
            assert named.purchase(wanted).cost == min(costs)
        else:
            with pytest.raises(ValueError, match="no set of the catalogue's banks"):
                named.purchase(wanted)


def test_a_limit_on_the_voltage_step_prefers_small_blocks():
    banks = [{"name": "whole", "cost": 1, "steps_kvar": [600]}, {"name": "halves", "cost": 2, "steps_kvar": [300, 300]}]
    named = study_with(capacitors={"buses": [18], "catalogue": banks}, limits={"max_voltage_step_percent": 2}).catalogue
    assert [named.purchase([0, 600], block).items[0].name for block in (600, 400)] == ["whole", "halves"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give module_kvar and fixed_cost, or a catalogue"),
        (BANKS | {"switched_cost": [5]}, "switched_cost: is too short: .* fixed_cost goes up to 3 modules"),
        (BANKS | {"max_kvar_per_bus": 100}, "is below one module"),
        (BANKS | {"catalogue": [{"name": "a", "cost": 1, "kvar": 1}]}, "cannot stand beside a catalogue"),
        ({"catalogue": [{"name": "a", "cost": 1}]}, "give either kvar"),
        ({"catalogue": [{"name": "a", "cost": 1, "kvar": 1}] * 2}, "bank a is listed 2 times"),
        ({"catalogue": [{"name": "a", "cost": 1, "steps_kvar": [300.01, 600]}]}, "more than 4000 sizes; round them"),
    ],
)
def test_faults(keys, message):
    with pytest.raises(InputError, match=message):
        catalogue(**keys)


@pytest.mark.parametrize(
    ("kvar", "passed"),
    [([100, 1000], [100, 400, 700, 1000]), ([700, 400], [400, 700]), ([400, 400], [400]), ([0], [0])],
)
def test_named_banks_pass_every_sum_of_their_stages_between_the_least_and_the_most(kvar, passed):
    banks = [{"name": "base", "cost": 1, "kvar": 100}, {"name": "binary", "cost": 2, "steps_kvar": [300, 600]}]
    assert catalogue(catalogue=banks, max_banks_per_bus=2).sizes_passed(kvar) == passed


def test_a_dearer_bank_that_skips_a_size_is_kept_on_request():
    banks = [{"name": "halves", "cost": 1, "steps_kvar": [300, 300]}, {"name": "whole", "cost": 2, "steps_kvar": [600]}]
    section = study_with(capacitors={"buses": [18], "catalogue": banks}).spec.capacitors
    named = NamedBanks(section, by_block=False, by_reach=True)
    assert [named.purchase([0, 600], avoided_kvar=avoided).cost for avoided in ([], [300], [600])] == [1, 2, 1]
