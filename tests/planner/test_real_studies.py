"""Plans for pandapower nets, from the search to their replay in pandapower."""

import copy

import pandapower as pp
import pytest
from pandapower.toolbox import nets_equal

import planner
from tests.network.formats.nets import small_net


def test_a_study_in_code_leaves_its_net_alone_and_prints_nothing(capfd):
    net = small_net()
    net.load["q_mvar"] = 0.6
    before = copy.deepcopy(net)
    study = planner.Study(
        network=net,
        economics={"objective": "losses", "operation_factor": 10},
        levels=[{"load_factor": 1, "hours": 8760, "price_per_mwh": 100}],
        capacitors={"buses": "all", "module_kvar": 300, "max_sites": 1, "fixed_cost": [100, 150, 200]},
    )
    result = planner.plan(study)
    exported = result.to_pandapower(0)
    assert [(bank.bus, bank.fixed_kvar) for bank in result.capacitors] == [(2, 600)]  # the load's own vars
    assert len(exported.shunt) == 1 and nets_equal(net, before) and net.keys() == before.keys()
    assert capfd.readouterr() == ("", "")
    net.load["q_mvar"] = 0.0
    assert planner.evaluate(study, result).total_cost == result.total_cost


def test_the_oberrhein_example_costs_the_same_in_pandapower_and_keeps_its_limits():
    result = planner.plan("mv-oberrhein")
    spec, loss_mw = result.study.spec, []
    assert result.feasible and result.capacitors
    for level in spec.levels:
        net = result.to_pandapower(level.name)
        pp.runpp(net, numba=False)
        assert net.res_bus.vm_pu.between(0.95, 1.05).all()
        assert max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max()) <= 100
        loss_mw.append(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    prices = spec.capacitors
    investment = sum(
        (0, *prices.fixed_cost)[round(bank.fixed_kvar / 300)]
        + (0, *prices.switched_cost)[round(bank.switched_kvar / 300)]
        for bank in result.capacitors
    )
    energy = sum(level.hours * level.price_per_mwh * mw for level, mw in zip(spec.levels, loss_mw, strict=True))
    yearly = energy + 100 * 1e3 * max(loss_mw) + 0.01 * investment
    assert result.total_cost == pytest.approx(investment + yearly * (1 - 1.05**-20) / 0.05, rel=1e-6)
