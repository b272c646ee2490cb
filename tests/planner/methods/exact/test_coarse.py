from itertools import product

import numpy as np
import pytest

from planner.decisions.banks.cone.coarse import price_floor
from planner.decisions.banks.cone.parts import BankCones
from scenarios.study.study import load_study
from tests.scenarios.studies import study_with


@pytest.mark.parametrize("switching", ["stepped", "on-off"])
@pytest.mark.parametrize("seed", range(5))
def test_the_floor_is_convex_and_touches_the_prices_from_below(seed, switching):
    fixed, switched = np.random.default_rng(seed).uniform(1, 100, (2, 4))
    section = {"buses": [18], "module_kvar": 50, "fixed_cost": fixed, "switched_cost": switched, "switching": switching}
    catalogue = study_with(capacitors=section).catalogue
    kvar, price = np.array(price_floor(catalogue)).T
    offers = {(max(on), catalogue.purchase(on).cost) for on in product(catalogue.sizes_kvar, repeat=5) if any(on)}
    assert all(np.interp(size, kvar, price) <= cost + 1e-9 for size, cost in offers)
    assert all(any(np.allclose(corner, offer) for offer in offers) for corner in zip(kvar, price, strict=True))
    assert (np.diff(np.diff(price) / np.diff(kvar)) > 0).all()


@pytest.mark.parametrize(
    ("name", "buses", "coarse"),
    [
        ("pereira-69", [11, 63], [False]),
        ("pereira-69", "all", [True, False]),
        ("sao-vicente", [40], [True, False]),
        ("sao-vicente", "all", [True]),
    ],
)
def test_the_coarse_model_comes_first_where_there_are_many_choices(name, buses, coarse):
    assert BankCones.stages(load_study(name, {"capacitors.buses": buses})) == coarse
