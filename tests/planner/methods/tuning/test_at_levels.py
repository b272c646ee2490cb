import pandapower.networks
import pytest

import planner
from tests.random_feeders import run_pandapower
from tests.scenarios.studies import BANKS, LEVEL, study_with

FACTORS = (0.3, 0.6, 1)


def evaluated(kvar, **sections):
    levels = [LEVEL | {"name": f"at {factor}", "load_factor": factor, "hours": 2920} for factor in FACTORS]
    sections = {"limits": {"vm_min_pu": 0.9}, "capacitors": BANKS | {"buses": [30, 33]}} | sections
    return planner.evaluate(
        study_with(levels=levels, **sections), {"capacitors": [{"bus": bus, "kvar": own} for bus, own in kvar.items()]}
    )


def sensed_in_pandapower(controller, bus, factor, kvar):
    net = pandapower.networks.case33bw()
    net.load["scaling"] = factor
    pandapower.create_shunt(net, bus - 1, -kvar / 1e3)
    run_pandapower(net)
    if controller.sensed == "voltage":
        return 120 * net.res_bus.vm_pu[bus - 1]
    start, end = (int(one) - 1 for one in controller.branch.split()[1].split("-"))
    (line,) = net.res_line[(net.line.from_bus == start) & (net.line.to_bus == end)].itertuples()
    return 1e3 * line.i_ka if controller.sensed == "current" else -1e3 * line.q_to_mvar


@pytest.mark.parametrize(("bus", "schedule"), [(30, [0, 300, 900]), (33, [0, 0, 300])])
def test_a_bank_reaches_each_levels_kvar_from_any_stage(bus, schedule):
    result = evaluated({bus: schedule})
    (controller,) = result.controllers
    sign = -1 if controller.sensed == "voltage" else 1
    assert not [warning for warning in result.warnings if "controller" in warning]
    for factor, wanted in zip(FACTORS, schedule, strict=True):
        for closed, kvar in enumerate(controller.sizes_kvar):
            signal = sign * sensed_in_pandapower(controller, bus, factor, kvar)
            closes = any(signal > sign * stage.on for stage in controller.stages[closed : closed + 1])
            opens = any(signal < sign * stage.off for stage in controller.stages[:closed][-1:])
            assert (closes, opens) == (kvar < wanted, kvar > wanted)


def test_a_schedule_that_no_controller_follows_gets_a_warning():
    harmless = evaluated({30: [0, 900, 0]})
    assert harmless.controllers and any("do not quite follow the schedule" in one for one in harmless.warnings)
    # At the end of a feeder, its vars and its voltage both follow the load. Opening at 0.6 would open it at 0.3 too.
    never = evaluated({33: [900, 0, 900]})
    assert any("new bank at 33" in one and "controller" in one for one in never.warnings)


def test_fixed_banks_and_central_dispatch_get_no_controller():
    assert evaluated({30: 300}).controllers == []
    assert evaluated({30: [0, 300, 900]}, controls={"rule": "nearest-level"}).controllers == []
