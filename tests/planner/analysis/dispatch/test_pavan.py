"""Pavan's Tables 1 and 2, with the digits of his listing."""

import pytest

from network.errors import SolveError

TABLE_2 = {  # demand: both outputs, losses, price
    250: (100.000, 152.351, 2.351, 8.010),  # The paper prints 8.955, the price of the unit that is at its limit.
    350: (108.260, 246.506, 4.766, 9.035),
    500: (190.220, 319.102, 9.322, 9.840),
    700: (300.385, 417.865, 18.250, 10.959),
    900: (411.599, 518.974, 30.573, 12.133),
    1100: (523.904, 622.540, 46.444, 13.367),
    1175: (604.235, 625.000, 54.235, 14.283),
}
TABLE_1 = {
    250: (100, 150, 7.84),
    350: (100, 250, 8.80),
    500: (182, 318, 9.45),
    700: (291, 409, 10.33),
    900: (400, 500, 11.20),
    1100: (509, 591, 12.07),
    1175: (550, 625, 12.40),
    1250: (625, 625, 13.00),
}


@pytest.mark.parametrize("name", ["pavan-2", "pavan-4"])
def test_dispatch_with_losses(edited, name):
    result = edited(name)
    assert [demand.demand_mw for demand in result.demands] == list(TABLE_2)
    for found, expected in zip(result.chosen, TABLE_2.values(), strict=True):
        plants = [sum(unit.p_mw for unit in found.units[plant::2]) for plant in (0, 1)]
        assert [*plants, found.loss_mw, found.price_per_mwh] == pytest.approx(expected, abs=1e-3)


def test_penalty_factors_and_incremental_costs(edited):
    units = edited("pavan-2", demands=[500]).chosen[0].units
    assert [unit.penalty_factor for unit in units] == pytest.approx([1.0334076, 1.0397837], abs=1e-6)
    assert [unit.incremental_cost for unit in units] == pytest.approx([9.521763, 9.463375], abs=1e-5)


def test_lossless_dispatch(edited):
    result = edited("pavan-2", ("format = 1", 'format = 1\nmethod = "lossless"'), demands=list(TABLE_1))
    for found, (first, second, price) in zip(result.chosen, TABLE_1.values(), strict=True):
        assert [round(unit.p_mw) for unit in found.units] == [first, second]
        assert found.price_per_mwh == pytest.approx(price, abs=0.005)
    assert [unit.limit for unit in result.chosen[0].units] == ["min", None]
    assert "infeasible" in result.demands[-1].missing["b-matrix"]


def test_full_output_cannot_cover_the_losses(edited):
    with pytest.raises(SolveError, match="demand of 1,250 MW: it is infeasible"):
        edited("pavan-2", demands=[500, 1250])


def test_four_units_with_the_papers_own_slopes_give_its_table_4(edited):
    slopes = [("0.0080", "0.0040")] * 2 + [("0.0096", "0.0048")] * 2
    found = edited("pavan-4", *slopes, demands=[700]).chosen[0]
    assert [unit.p_mw for unit in found.units] == pytest.approx([115.407, 244.061] * 2, abs=1e-3)
