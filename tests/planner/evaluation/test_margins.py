"""A plan's loading margins on one reactance X, whose nose is at P = sqrt(1/4 + QX) / X with Q injected at the load."""

import math

import pytest

import planner

STUDY = """format = 1
network = {{ source = "f.csv", base_kv = 10 }}
limits = {{ vm_min_pu = 0.8, vm_max_pu = 1.2, reverse_flow = true }}
economics.operation_factor = 1
levels = [
    {{ name = "night", load_factor = 0.5, hours = 4000, price_per_mwh = 30 }},
    {{ name = "evening", load_factor = {peak}, hours = 760, price_per_mwh = 30 }},
    {{ name = "day", load_factor = 1, hours = 4000, price_per_mwh = 30 }},
]
capacitors = {{ buses = [2], module_kvar = 1000, fixed_cost = [1], switched_cost = [2], model = "{model}" }}
"""


def margins(folder, model="constant-power", peak=2):
    """X is 0.1 pu on 1 MVA, and the bank is on at the peak alone."""
    (folder / "f.csv").write_text("from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,0,10,1000,0\n")
    (folder / "study.toml").write_text(STUDY.format(model=model, peak=peak))
    return planner.evaluate(folder / "study.toml", {"capacitors": [{"bus": 2, "kvar": [0, 1000, 0]}]}).margins


@pytest.mark.parametrize(
    ("model", "most_mw"), [("constant-power", math.sqrt(0.25 + 0.1) / 0.1), ("constant-impedance", 5 / (1 - 0.1))]
)
def test_before_and_after_the_plan_at_the_heaviest_level(tmp_path, model, most_mw):
    found = margins(tmp_path, model)
    assert found.level == "evening"
    assert (found.before_percent, found.after_percent) == pytest.approx((150, 100 * (most_mw / 2 - 1)))


def test_a_level_without_a_power_flow_has_no_margin(tmp_path):
    found = margins(tmp_path, peak=5.2)
    assert found.before_percent is None
    assert found.after_percent == pytest.approx(100 * (math.sqrt(0.35) / 0.52 - 1))
