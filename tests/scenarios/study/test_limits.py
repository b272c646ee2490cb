import numpy as np
import pytest

from scenarios.study.limits import Limits

LIMITS = Limits(vm_min_pu=0.9, vm_max_pu=1.1, max_loading_percent=80, reverse_flow=False).operating
ACTIVE_SUPPLY, REACTIVE_SUPPLY = LIMITS.supply


def test_each_limit_has_its_key_its_unit_and_its_bound_per_unit():
    assert [(limit.key, limit.quantity, limit.unit, limit.bound, limit.bound_pu) for limit in LIMITS.each()] == [
        ("vm_min_pu", "voltage", "pu", 0.9, 0.9),
        ("vm_max_pu", "voltage", "pu", 1.1, 1.1),
        ("max_loading_percent", "loading", "%", 80, 0.8),
        ("reverse_flow", "active supply", "kW", 0, 0),
        ("reverse_flow", "reactive supply", "kvar", 0, 0),
    ]


def test_by_default_power_may_flow_back():
    assert [limit.bound for limit in Limits().operating.each()] == [0.95, 1.05, 100]


@pytest.mark.parametrize(
    ("limit", "values", "margins"),
    [
        (LIMITS.low_voltage, [0.88, 1], [-0.02, 0.1]),
        (LIMITS.high_voltage, [1.13, 1], [-0.03, 0.1]),
        (LIMITS.loading, [95, 50], [-15, 30]),
        (ACTIVE_SUPPLY, [-40, 700], [-40, 700]),
    ],
)
def test_a_margin_is_negative_beyond_the_bound(limit, values, margins):
    assert limit.margin(np.array(values)) == pytest.approx(margins)


@pytest.mark.parametrize(
    ("limit", "allowance", "tolerated_pu"),
    [
        (LIMITS.low_voltage, -1e-6, 0.899999),
        (LIMITS.high_voltage, 1e-6, 1.100001),
        (LIMITS.loading, 1e-4, 0.800001),
        (ACTIVE_SUPPLY, -1e-3, -1e-6),
        (REACTIVE_SUPPLY, -1e-3, -1e-6),
    ],
)
def test_a_limit_is_kept_up_to_a_millionth_per_unit_beyond_it(limit, allowance, tolerated_pu):
    values = limit.bound + allowance * np.array([-1e3, 0, 0.99, 1.01, np.nan])
    assert limit.is_broken(values).tolist() == [False, False, False, True, False]
    assert limit.tolerated_pu == pytest.approx(tolerated_pu, abs=1e-15)
