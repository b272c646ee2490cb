"""What every `PowerFlow` must do. Expected values come from pandapower, closed forms and finite differences."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from network.formats.load import load_network
from network.model import UNSUPPLIED, Branches, Buses, Generators, Loads, Network, Shunts, Sources
from network.model.devices import Compensator, Injection, Port, Tap
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.cases import Allowance, CaseBatch, CaseBuilder
from network.powerflow.newton import NewtonRaphson
from tests.network.formats.nets import every_element
from tests.random_feeders import KV, pandapower_twin, random_feeder, run_pandapower

AS_IT_STANDS = CaseBatch(np.zeros(1, int))


@pytest.fixture(params=[BackwardForward, NewtonRaphson])
def solver_type(request):
    return request.param


def line(z, mw=0.0):
    """Buses 1, 2, ... in a row, fed at the first and loaded at the last."""
    nodes = range(len(z) + 1)
    buses = Buses([node + 1 for node in nodes], nodes)
    branches = Branches([f"branch {node}" for node in nodes[1:]], nodes[:-1], nodes[1:], z)
    return Network("line", [10] * len(nodes), buses, branches, Sources(["s"], [0]), Loads(["l"], nodes[-1:], [mw]))


def ports_of(solver, buses):
    return solver.ports(map(Port, buses))


def solve_all(solver, cases):
    return solver.solve(cases, vm_at=solver.monitors.nodes, loading_at=solver.monitors.terminals)


def assert_agrees(flows, case, net):
    run_pandapower(net)
    assert_allclose(flows.vm_pu[case], net.res_bus.vm_pu, rtol=0, atol=1e-8)
    assert flows.loss_mw[case] == pytest.approx(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum(), abs=1e-7)
    assert_allclose(flows.supply_mva[case], net.res_ext_grid.p_mw + 1j * net.res_ext_grid.q_mvar, rtol=0, atol=1e-6)


@pytest.mark.parametrize("loops", [0, 2])
@pytest.mark.parametrize("ports_by_case", [False, True])
def test_levels_injections_and_admittances_agree_with_pandapower(solver_type, loops, ports_by_case):
    network, rng = random_feeder(5, 15, loops=loops), np.random.default_rng(5)
    scale, level = rng.uniform(0.3, 1.3, (2, 14)), np.array([1, 0, 1])
    solver = solver_type(network, load_scale=scale)
    source, first, last = network.sources.node[0], *network.loads.node[[3, -1]]
    nodes = rng.integers(15, size=(3, 4)) if ports_by_case else np.tile([source, first, last, last], (3, 1))
    ports = np.array([ports_of(solver, row + 1) for row in nodes])
    p, q, g, b = rng.uniform(-200, 400, (4, 3, 4))
    flows = solve_all(solver, CaseBatch(level, ports if ports_by_case else ports[0], p, q, g, b))
    for case in range(3):
        net = pandapower_twin(network)
        net.load["scaling"] = scale[level[case]]
        pp.create_sgens(net, nodes[case], p[case] / 1e3, q[case] / 1e3)
        pp.create_shunts(net, nodes[case], q_mvar=-b[case] / 1e3, p_mw=g[case] / 1e3)
        assert_agrees(flows, case, net)


def test_pv_buses_follow_their_level_and_keep_their_q_limits(solver_type):
    network, scale = random_feeder(4, 30), np.array([[1, 0.5], [0, 2]])
    nodes, q_max = network.loads.node[[12, 28]], [5, 0.1]
    generators = Generators("ab", nodes, [0.995] * 2, q_min_mvar=[-5] * 2, q_max_mvar=q_max, p_mw=[0.3] * 2)
    solver = solver_type(replace(network, generators=generators), load_scale=np.ones((2, 29)), generator_scale=scale)
    flows = solver.solve(CaseBatch(np.arange(2)), vm_at=solver.monitors.nodes, tolerance=1e-10)
    for level in range(2):
        net = pandapower_twin(network)
        pp.create_gens(net, nodes, 0.3 * scale[level], 0.995, min_q_mvar=-5, max_q_mvar=q_max)
        assert_agrees(flows, level, net)
        assert net.res_gen.q_mvar[1] == pytest.approx(0.1)


def substation(tap_side):
    net = pp.create_empty_network()
    pp.create_buses(net, 3, [110, 20, 20])
    pp.create_ext_grid(net, 0, 1.02)
    tap = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "tap_pos": 0}
    tap |= {"tap_side": tap_side, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(net, 0, 1, 25, 110, 20, 0.3, 12, 14, 0.07, shift_degree=150, **tap)
    pp.create_line_from_parameters(net, 1, 2, 4, 0.2, 0.12, 250, 0.3)
    pp.create_load(net, 2, 6, 2)
    return net


@pytest.mark.parametrize("tap_side", ["hv", "lv"])
def test_devices_agree_with_pandapowers_taps_generators_and_shunts(solver_type, tap_side):
    network = load_network(substation(tap_side))
    branch, end = int(network.taps.branch[0]), int(network.taps.end[0])
    position, steps, kw = np.array([-4, 0, 3]), np.array([2, 0, 1]), np.array([0, 900.0, 400])
    devices = [
        Compensator("bank", Port(2), np.full(3, 3 + 600j), steps, 2, constant_power=False, switched=True),
        Tap("tap", branch, end, position, 1 + 0.015 * position),
        Compensator("statcom", Port(1), np.full(3, 250j), steps, 2, constant_power=True, switched=True),
        Injection("plant", Port(2), kw, -kw / 3),
    ]
    solver = solver_type(network, regulated=[(branch, end)])
    flows = solve_all(solver, solver.cases_of(devices, np.zeros(3, int)))
    for case in range(3):
        net = substation(tap_side)
        net.trafo["tap_pos"] = position[case]
        pp.create_shunt(net, 2, -0.6, 0.003, step=steps[case], max_step=2)
        pp.create_sgens(net, [1, 2], [0, kw[case] / 1e3], [0.25 * steps[case], -kw[case] / 3e3])
        assert_agrees(flows, case, net)
        for row, label in enumerate(network.branches.label):
            worst = 100 * flows.loading[case, solver.monitors.branch_rows == row].max()
            assert worst == pytest.approx(net[f"res_{label.split()[0]}"].loading_percent[0], abs=1e-5)


def test_ratios_default_to_one(solver_type):
    network = random_feeder(2, 8)
    flows = solve_all(solver_type(network, regulated=[(3, 0), (5, 1)]), AS_IT_STANDS)
    assert_agrees(flows, 0, pandapower_twin(network))


def test_monitors_and_excess_agree_with_pandapower(solver_type):
    network = random_feeder(3, 20, loops=1, max_i_a=100).with_source_voltage(1.02)
    rated = np.arange(20) % 3 != 1
    rating = np.where(rated, network.branches.max_i_from, np.inf)
    network = replace(network, branches=replace(network.branches, max_i_from=rating, max_i_to=2 * rating))
    net, solver = run_pandapower(pandapower_twin(network)), solver_type(network, vm_limits=(0.99, 1.015))
    vm, amperes = net.res_bus.vm_pu.to_numpy(), 1e3 * net.res_line.i_ka.to_numpy()[rated]
    loading = np.append(amperes / 100, amperes / 200)
    assert_array_equal(solver.monitors.branch_rows, np.tile(np.flatnonzero(rated), 2))

    nodes, terminals = np.array([7, 0, 7, 19]), np.array([14, 0, 3, 0])
    flows = solver.solve(AS_IT_STANDS, vm_at=nodes, loading_at=terminals)
    assert_allclose(flows.vm_pu[0], vm[nodes], rtol=0, atol=1e-8)
    assert_allclose(flows.loading[0], loading[terminals], rtol=0, atol=1e-6)
    breaches = [(0.99 - vm).clip(0).sum(), (vm - 1.015).clip(0).sum(), (loading - 1).clip(0).sum()]
    assert min(breaches) > 0
    assert flows.excess[0] == pytest.approx(sum(breaches), abs=1e-6)
    assert solver_type(network).solve(AS_IT_STANDS).excess[0] == 0


def test_buses_that_share_a_node_or_have_none(solver_type):
    # Node 1 has no bus, so no limit; buses b and c share node 2.
    network = replace(line([0.05j, 0.05j], 3), buses=Buses("abcd", [0, 2, 2, UNSUPPLIED]))
    solver, vm = solver_type(network, vm_limits=(0.99, 1.01)), np.sqrt(0.5 + np.sqrt(0.25 - 0.3**2))
    ports = ports_of(solver, "cab")
    assert ports[0] == ports[2] != ports[1]
    assert_array_equal(solver.nodes_at(ports), [0, 2])
    flows = solve_all(solver, AS_IT_STANDS)
    assert_allclose(solver.monitors.by_bus(flows.vm_pu), [[1, vm, vm, np.nan]], rtol=0, atol=1e-8)
    assert flows.excess[0] == pytest.approx(0.99 - vm, abs=1e-8)
    for port, cause in [(Port("d"), "not supplied"), (Port("e"), "is not in"), (Port("a", (1,)), "three phases")]:
        with pytest.raises(LookupError, match=cause):
            solver.ports([port])


@pytest.mark.parametrize("drawn_kw", [5100, 1e9, np.nan])
def test_a_diverging_case_is_all_nan_and_spoils_no_other(solver_type, drawn_kw):
    # A lossless line carries at most 1 / (2 x), here 5 MW, at unity power factor.
    network = line([0.1j])
    network = replace(network, branches=replace(network.branches, max_i_from=[9]))
    solver = solver_type(network, vm_limits=(0.9, 1.1))
    ports = ports_of(solver, [2])
    cases = CaseBatch(np.zeros(3, int), ports, p_kw=-np.array([[4000], [drawn_kw], [0.0]]))
    flows = solve_all(solver, cases)
    assert_array_equal(flows.converged, [True, False, True])
    assert_allclose(flows.vm_pu[[0, 2], 1], [np.sqrt(0.8), 1], rtol=0, atol=1e-8)
    for figures in (
        flows.loss_mw,
        flows.supply_mva.real,
        flows.supply_mva.imag,
        flows.excess,
        flows.vm_pu,
        flows.loading,
    ):
        assert np.isnan(figures[1]).all() and np.isfinite(figures[[0, 2]]).all()
    assert_array_equal(np.isnan(solver.loss_sensitivity(cases, ports)), [[False, True, False]])


def test_an_answer_does_not_depend_on_its_batch(solver_type):
    solver = solver_type(random_feeder(1, 12, loops=1, max_i_a=90), vm_limits=(0.97, 1.03))
    ports, kvar = ports_of(solver, [3, 7]), np.random.default_rng(0).uniform(0, 2000, (10, 2))
    together = solve_all(solver, CaseBatch(np.zeros(10, int), ports, b_kvar=kvar))
    for case in (0, 9):
        alone = solve_all(solver, CaseBatch(np.zeros(1, int), ports, b_kvar=kvar[[case]]))
        for one, many in zip(alone, together, strict=True):
            assert_array_equal(one[0], many[case])


def test_no_cases_and_no_ports(solver_type):
    solver = solver_type(random_feeder(1, 5))
    assert solve_all(solver, CaseBuilder(np.zeros(0, int)).build()).vm_pu.shape == (0, 5)
    none = solver.ports([])
    assert solver.transfer_impedance(none).shape == (0, 0)
    assert solver.driving_point_impedance(none).shape == solver.short_circuit_impedance(none).shape == (0,)
    assert solver.loss_sensitivity(AS_IT_STANDS, none).shape == (0, 1)


def test_ports_by_distance(solver_type):
    solver = solver_type(line([0.01] * 7))
    (port,), buses = ports_of(solver, [3]), np.array([8, 1, 3, 6, 4])
    assert_array_equal(buses[solver.by_distance(port, ports_of(solver, buses))], [3, 4, 1, 6, 8])


def test_transfer_impedance_on_a_line_is_that_of_the_shared_path(solver_type):
    z = np.array([0.01 + 0.02j, 0.03 + 0.01j, 0.02 + 0.05j])
    solver = solver_type(replace(line(z, 1), shunts=Shunts(["left out"], [2], [0.5j])))
    nodes, path = np.array([3, 0, 1, 2]), np.append(0, z.cumsum())
    ports = ports_of(solver, nodes + 1)
    assert_allclose(solver.transfer_impedance(ports), path[np.minimum.outer(nodes, nodes)], rtol=0, atol=1e-14)
    assert_allclose(solver.driving_point_impedance(ports), path[nodes], rtol=0, atol=1e-14)


def test_transfer_impedance_in_a_mesh_with_two_sources_inverts_the_laplacian(solver_type):
    network = random_feeder(2, 15, loops=3)
    branches, (*nodes, second) = network.branches, network.loads.node
    incidence = (np.eye(15)[branches.from_node] - np.eye(15)[branches.to_node])[:, nodes]
    expected = np.linalg.inv(incidence.T / branches.z @ incidence)
    solver = solver_type(replace(network, sources=Sources("ab", [network.sources.node[0], second])))
    ports = ports_of(solver, np.add(nodes, 1))
    assert_allclose(solver.transfer_impedance(ports), expected, rtol=0, atol=1e-12)
    assert_allclose(solver.driving_point_impedance(ports), expected.diagonal(), rtol=0, atol=1e-12)


@pytest.mark.parametrize("loops", [0, 2])
def test_loss_sensitivity_is_close_to_pandapowers_finite_difference(solver_type, loops):
    # The formulas neglect how the other currents change with the voltage, so they are exact only at light load.
    network = random_feeder(6, 10, loops=loops)
    if loops and solver_type is BackwardForward:  # Its formula follows one path, and so needs one X/R in a loop.
        network = replace(network, branches=replace(network.branches, z=network.branches.z.real * (1 + 0.8j)))
    scale, nodes, mvar = 0.1, network.loads.node[[0, 4, 8]], 1e-3
    net = pandapower_twin(network)
    net.load["scaling"] = scale
    probe = pp.create_sgen(net, 0, 0)

    def loss_mw(node, q_mvar):
        net.sgen.loc[probe, ["bus", "q_mvar"]] = node, q_mvar
        return run_pandapower(net).res_line.pl_mw.sum()

    saved = [[(loss_mw(node, -mvar) - loss_mw(node, mvar)) / (2 * mvar)] for node in nodes]
    solver = solver_type(network, load_scale=np.outer([1, scale], np.ones(9)))
    assert_allclose(solver.loss_sensitivity(CaseBatch(np.ones(1, int)), ports_of(solver, nodes + 1)), saved, rtol=0.02)


def test_short_circuit_impedance_adds_the_grid_and_is_referred_through_transformers(solver_type):
    grid, trafo, cable, ratio = 0.001 + 0.01j, 0.002 + 0.04j, 0.03 + 0.02j, 1.05
    branches = Branches("abc", [0, 1, 1], [1, 2, 2], [trafo, cable, cable], ratio=[ratio * np.exp(2.6j), 1, 1])
    network = replace(line([1, 1], 2), branches=branches, sources=Sources(["s"], [0], z_short_circuit=[grid]))
    solver, behind = solver_type(network), grid / ratio**2 + trafo
    assert_allclose(solver.short_circuit_impedance(ports_of(solver, [3, 1, 2])), [behind + cable / 2, grid, behind])


def test_short_circuit_power_in_a_mesh_agrees_with_pandapower(solver_type):
    from pandapower.shortcircuit import calc_sc

    network, grid_mva, voltage_factor = random_feeder(7, 12, loops=2), 250, 1.1  # IEC 60909's, for the highest current
    net = pandapower_twin(network)
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = grid_mva, 0.1
    calc_sc(net, case="max")
    grid = voltage_factor / grid_mva * (0.1 + 1j) / abs(0.1 + 1j)
    solver = solver_type(replace(network, sources=replace(network.sources, z_short_circuit=[grid])))
    mva = 1 / abs(solver.short_circuit_impedance(ports_of(solver, network.bus_ids)))
    assert_allclose(voltage_factor * mva, np.sqrt(3) * KV * net.res_bus_sc.ikss_ka, rtol=1e-9)


def test_powers_at_branch_ends_agree_with_pandapower(solver_type):
    net = every_element()
    network = load_network(net)
    solver, labels = solver_type(network), network.branches.label
    run_pandapower(net)
    line, trafo = net.res_line.iloc[0], net.res_trafo.iloc[0]
    ends = [(labels.index(label), end) for label in (f"line {line.name}", f"trafo {trafo.name}") for end in (0, 1)]
    expected = [
        complex(row[f"p_{side}_mw"], row[f"q_{side}_mvar"])
        for row, sides in ((line, "from to"), (trafo, "hv lv"))
        for side in sides.split()
    ]
    assert_allclose(solver.solve(AS_IT_STANDS, power_at=solver.ends(ends)).power_mva[0], expected, rtol=0, atol=1e-6)


def test_a_blend_of_levels_is_the_level_of_the_blended_factors(solver_type):
    network, rng = load_network(every_element()), np.random.default_rng(0)
    loads, generators = rng.uniform(0.4, 1, (3, len(network.loads))), rng.uniform(0.4, 1, (3, len(network.generators)))
    blend = rng.dirichlet(np.ones(3), 11) * 1.3 - 0.1
    blended = solver_type(network, load_scale=loads, generator_scale=generators)
    plain = solver_type(network, load_scale=blend @ loads, generator_scale=blend @ generators)
    found = solve_all(blended, CaseBatch(np.zeros(11, int), blend=blend))
    assert_allclose(found.vm_pu, solve_all(plain, CaseBatch(np.arange(11))).vm_pu, rtol=0, atol=1e-10)


def test_an_allowance_gives_each_level_and_place_its_own_bound(solver_type):
    network, rng = random_feeder(3, 12, max_i_a=20), np.random.default_rng(3)
    scale, cases = np.array([[0.5], [1.0]]) * np.ones(len(network.loads)), CaseBatch(rng.integers(2, size=11))
    plain = solve_all(solver_type(network, load_scale=scale), cases)
    low, high = rng.uniform(0.99, 1, (2, 12)), rng.uniform(1, 1.01, 12) - 0.005
    most = rng.uniform(0, 1, (2, plain.loading.shape[1]))
    flows = solver_type(network, load_scale=scale, allowance=Allowance(low, high, most)).solve(cases)
    beyond = np.maximum(low[cases.level] - plain.vm_pu, plain.vm_pu - high).clip(0).sum(axis=1)
    overload = (plain.loading - most[cases.level]).clip(0).sum(axis=1)
    assert beyond.all()
    assert overload.all()
    assert_allclose(flows.excess, beyond + overload, rtol=0, atol=1e-9)
