from dataclasses import replace

import numpy as np
import pytest

from network.formats.load import load_network
from planner.decisions.banks.placement.configurations import BankConfigurations
from planner.decisions.banks.placement.placer import BankPlacement
from planner.methods.bank_sizing.continuous import ContinuousSizing
from planner.methods.bank_sizing.joint import JointOpf
from planner.methods.bank_sizing.merging import Merger
from planner.methods.comparison.compare import compare
from scenarios.study.study import load_study
from tests.planner.methods.comparison.small import LEVELS, least_cost, small_study, trial_of
from tests.random_feeders import pandapower_twin, run_pandapower
from tests.scenarios.studies import study_with

STRONGEST = ["opf-rounded", "greedy"]


def costs(comparison):
    assert all(row.feasible and row.status == "done" for row in comparison.methods)
    return [row.total_cost for row in comparison.methods]


def chain(tmp_path, **banks):
    """Four buses in a row, with sites at the last three. The middle branch has a third of the last one's resistance."""
    rows = "from_bus,to_bus,r_ohm,x_ohm,p_kw,q_kvar\n1,2,2,1,900,500\n2,3,1,1,900,500\n3,4,3,1,900,500\n"
    (tmp_path / "chain.csv").write_text(rows)
    network = {"source": str(tmp_path / "chain.csv"), "base_kv": 12.66}
    return small_study(network=network, banks={"buses": [2, 3, 4], **banks})


@pytest.mark.parametrize(
    ("example", "optimum"), [("three-banks-33", 23_723.20), ("pereira-69", 3_596_126.14)], ids=lambda value: str(value)
)
def test_two_other_methods_reach_the_known_optimum(example, optimum):
    assert costs(compare(example, methods=STRONGEST)) == pytest.approx([optimum] * 2, abs=0.1)


def test_the_approaches_come_near_the_known_optimum():
    for cost in costs(compare("three-banks-33", methods=["approach-1", "approach-2"])):
        assert 23_723.19 < cost < 23_723.20 * 1.005


@pytest.mark.parametrize(
    "changes",
    [{"seed": 1}, {"seed": 2, "loops": 1}, {"seed": 3, "economics": {"budget": 1500}}],
    ids=["radial", "meshed", "budget"],
)
def test_two_other_methods_match_enumeration_on_small_feeders(changes):
    study = small_study(**changes)
    assert costs(compare(study, methods=STRONGEST)) == pytest.approx([least_cost(study)] * 2)


def test_one_change_finds_a_switched_bank_that_is_cheaper_than_a_fixed_and_a_switched_one():
    study = small_study(sites=1, banks={"fixed_cost": [1400, 1450, 1500], "switched_cost": [1500, 1550, 1600]})
    trial = trial_of(study)
    assert BankPlacement(trial.candidates).change(trial.nothing, [0]).cost == pytest.approx(least_cost(study))


def test_other_methods_find_a_plan_where_the_bare_feeder_collapses():
    banks = {"buses": [6, 13, 18, 24, 30, 33], "module_kvar": 600, "fixed_cost": [3000, 4500]}
    study = study_with(levels=[{**LEVELS[1], "load_factor": 3.7}], limits={"vm_min_pu": 0.4}, capacitors=banks)
    comparison = compare(study, methods=STRONGEST)
    assert comparison.baseline.total_cost is None
    assert all(row.feasible and row.npv is None for row in comparison.methods)


def test_only_greedy_placement_buys_generators():
    unit = {"name": "engine", "cost": 100, "p_max_kw": 300, "price_per_mwh": 0}
    rounded, greedy = compare(
        small_study(new_generators={"buses": [3, 4], "max_units": 1, "catalogue": [unit]}), methods=STRONGEST
    ).methods
    assert [one.unit for one in greedy.plan.generators] == ["engine"]
    assert not rounded.plan.generators
    assert "buys no generators" in rounded.note


@pytest.mark.parametrize("model", ["constant-power", "constant-impedance"])
def test_at_the_continuous_size_a_kvar_saves_its_price_in_pandapower(model):
    import pandapower as pp

    study, price = small_study(sites=1, banks={"model": model}), 1.0

    def hourly_cost(mvar):
        net, node = pandapower_twin(study.network), study.network.node_of(study.bank_sites[0])
        pp.create_sgen(net, node, 0, mvar) if model == "constant-power" else pp.create_shunt(net, node, -mvar)
        return 80 * run_pandapower(net).res_line.pl_mw.sum()

    (mvar,) = ContinuousSizing(trial_of(study), 1).kvar(price) / 1e3
    assert 0.05 < mvar < 0.85
    assert (hourly_cost(mvar - 0.01) - hourly_cost(mvar + 0.01)) / 0.02 == pytest.approx(price, rel=1e-3)


def test_no_bank_pays_above_the_top_price():
    sizing = ContinuousSizing(trial_of(small_study()), 1)
    assert sizing.kvar(1.02 * sizing.top_price).max() < 1 < sizing.kvar(0.98 * sizing.top_price).max()


def test_the_joint_opf_keeps_to_its_sites_and_its_budget():
    opf = JointOpf(trial_of(small_study(economics={"budget": 200})))
    kvar = opf.kvar(np.array([1.0, 1.0]), np.array([False, True]))
    assert not kvar[0].any()
    assert kvar[1].max() == pytest.approx(200, abs=0.1)


def test_the_opf_sets_a_regulator_to_keep_the_voltage():
    """With the regulator at rest, only banks far beyond the price could lift the voltage to its limit."""
    sections = {"capacitors": {"buses": [18, 33], "module_kvar": 300, "fixed_cost": [1, 2, 3, 4, 5, 6]}}
    sections["limits"] = {"vm_min_pu": 0.94}
    regulated = study_with(regulators=[{"from_bus": 5, "to_bus": 6, "step_percent": 1.25, "steps": 8}], **sections)
    assert ContinuousSizing(trial_of(study_with(**sections)), 0).kvar(50).sum() > 500
    assert ContinuousSizing(trial_of(regulated), 0).kvar(50).sum() < 1


def test_a_small_bank_is_shared_between_its_neighbours_by_conductance(tmp_path):
    merged = Merger(trial_of(chain(tmp_path)))(np.array([400.0, 100.0, 400.0]))
    assert merged == pytest.approx([475, 0, 425], abs=0.1)


def test_merging_keeps_to_the_most_sites_and_spares_a_full_neighbour(tmp_path):
    kvar = np.array([890.0, 400.0, 300.0])
    roomy, full = (
        Merger(trial_of(chain(tmp_path, max_sites=2, fixed_cost=[500] * modules, switched_cost=None)))(kvar)
        for modules in (9, 3)
    )
    assert roomy == pytest.approx([1190, 0, 400], abs=0.1)
    assert full == pytest.approx([890, 700, 0], abs=0.1)


def test_bargains_leave_out_sizes_that_are_dear_for_their_kvar():
    configurations = BankConfigurations(load_study("three-banks-33").catalogue).bargains()
    assert configurations.kvar[configurations.whole].tolist() == [0, 150, 300, 450, 600, 900, 1200]


def test_a_phase_shift_beside_a_regulator_changes_no_size():
    def kvar(shift_degree):
        network = load_network("baran-wu-33")
        ratio = np.exp(1j * np.radians(shift_degree) * (np.arange(len(network.branches)) == 1))
        study = study_with(
            network=replace(network, branches=replace(network.branches, ratio=ratio)),
            regulators=[{"from_bus": 1, "to_bus": 2, "step_percent": 1.25, "steps": 8}],
            capacitors={"buses": [18, 33], "module_kvar": 300, "fixed_cost": [1, 2, 3]},
        )
        return ContinuousSizing(trial_of(study), 0).kvar(0.5)

    assert kvar(150) == pytest.approx(kvar(0), abs=0.1)
