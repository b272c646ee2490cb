"""A bank's voltage step and resonances, against pandapower's short circuits, closed forms and OpenDSS's harmonics."""

import json
import math

import numpy as np
import pandapower as pp
import pytest
from dss import DSS
from pandapower.shortcircuit import calc_sc

import planner
from network.formats.load import load_network
from network.formats.storage import network_document, network_from
from planner.decisions.banks.pricing import assess, sizes_passed
from results.records.plan import Bank
from results.tables.plan import equipment

KV = 20
LEVELS = [{"load_factor": factor, "hours": 4000, "price_per_mwh": 50} for factor in (1, 0.4)]
MODULES = {"buses": "all", "module_kvar": 300, "fixed_cost": [10, 20, 30], "switched_cost": [100, 200, 300]}
BINARY = {"name": "binary", "cost": 1, "steps_kvar": [600, 300]}
GRID = {"s_sc_max_mva": 200, "rx_max": 0.1, "s_sc_min_mva": 60, "rx_min": 0.3}


def feeder(shunts=(), kv=KV, grid=GRID):
    """Buses 0 to 3 in a row, and bus 4 fused with 3."""
    net = pp.create_empty_network()
    pp.create_buses(net, 5, kv)
    pp.create_ext_grid(net, 0, **grid)
    for bus in range(3):
        pp.create_line_from_parameters(net, bus, bus + 1, 4 * (kv / KV) ** 2, 0.2, 0.35, 0, 100, endtemp_degree=20)
        pp.create_load(net, bus + 1, 0.5, 0.3)
    pp.create_switch(net, 3, 4, "b")
    for bus, kvar in shunts:
        pp.create_shunt(net, bus, -kvar / 1e3)
    return net


def ohms(case, net=None):
    calc_sc(net := net or feeder(), case=case)
    return (net.res_bus_sc.rk_ohm + 1j * net.res_bus_sc.xk_ohm).to_numpy()


@pytest.fixture(scope="module")
def x():
    """Per unit on 1 MVA, on the strongest grid."""
    return ohms("max").imag / KV**2


def study_of(net, limits=None, **sections):
    usual = {"network": net, "economics": {"operation_factor": 1}, "levels": LEVELS, "capacitors": MODULES}
    return planner.Study(**usual | sections, limits={"vm_min_pu": 0.8, "vm_max_pu": 1.2, **(limits or {})})


def judged(study, kvar, bus=3, **keys):
    return assess(study, [Bank(bus=bus, kvar=kvar)], "plan", **keys)


def priced(study, kvar, bus=3):
    return planner.evaluate(study, {"capacitors": [{"bus": bus, "kvar": kvar}]}).capacitors[0]


def order(x, kvar):
    return 1 / math.sqrt(x * kvar / 1e3)


def avoiding(harmonic, margin=0.1):
    return {"harmonics": [harmonic], "resonance_margin": margin}


@pytest.mark.parametrize("kv", [KV, 0.4])
def test_the_step_uses_the_weakest_grid(kv):
    bank, weak = priced(study_of(feeder(kv=kv)), [900, 0]), ohms("min", feeder(kv=kv))[3]
    assert bank.voltage_step_percent == pytest.approx(100 * 0.3 * weak.imag / kv**2)
    assert bank.min_short_circuit_mva == pytest.approx(kv**2 / abs(weak))
    assert bank.short_circuit_mva == pytest.approx(kv**2 / abs(ohms("max", feeder(kv=kv))[3]))


@pytest.mark.parametrize("case", ["max", "min"])
def test_one_strength_of_the_grid_stands_for_both(case):
    bank = priced(study_of(feeder(grid={key: GRID[key] for key in GRID if case in key})), 300)
    x = ohms(case)[3].imag / KV**2
    assert (bank.voltage_step_percent, *bank.resonance_orders) == pytest.approx((30 * x, order(x, 300)))
    assert bank.min_short_circuit_mva is None


def test_the_study_s_short_circuit_power_sets_both():
    bank = priced(study_of({"source": feeder(), "short_circuit_mva": 50}), 300)
    x = 1 / 50 / math.hypot(0.1, 1) + 12 * 0.35 / KV**2
    assert (bank.voltage_step_percent, *bank.resonance_orders) == pytest.approx((30 * x, order(x, 300)))


def test_the_weakest_grid_is_stored_but_leaves_the_hash_alone():
    both, weaker = load_network(feeder()), load_network(feeder(grid=GRID | {"s_sc_min_mva": 30}))
    strongest = load_network(feeder(grid={"s_sc_max_mva": 200, "rx_max": 0.1}))
    assert both.hash == weaker.hash == strongest.hash == strongest.full_hash
    assert len({both.full_hash, weaker.full_hash, both.hash}) == 3
    assert network_from(json.loads(json.dumps(network_document(both)))).full_hash == both.full_hash
    assert "z_weakest" not in network_document(strongest)["sources"]


@pytest.mark.parametrize(
    ("capacitors", "stages", "block", "sizes"),
    [
        (MODULES, "3 x 300", 300, [0, 300, 600, 900]),
        (MODULES | {"switching": "on-off"}, "1 x 900", 900, [0, 900]),
        ({"buses": "all", "catalogue": [BINARY]}, "1 x 300 + 1 x 600", 600, [0, 300, 600, 900]),
    ],
)
def test_step_and_resonance_are_of_the_stages_that_are_bought(capacitors, stages, block, sizes, x):
    result = planner.evaluate(study_of(feeder(), capacitors=capacitors), {"capacitors": [{"bus": 3, "kvar": [900, 0]}]})
    (bank,) = result.capacitors
    assert equipment.purchases(result).frame().stages_kvar.tolist() == [stages]
    assert stages in equipment.purchases_in_brief(result).cells()[0]
    assert bank.sizes_kvar == sizes
    assert bank.voltage_step_percent == pytest.approx(block / 10 * ohms("min")[3].imag / KV**2)
    assert bank.resonance_orders == pytest.approx([order(x[3], kvar) for kvar in sizes[1:]])


def test_a_size_that_is_only_passed_breaks_the_limit(x):
    study = study_of(feeder(), avoiding(order(x[3], 600)))
    (breach,) = judged(study, (900, 300)).violations
    assert "with 600 kvar on (a size that it passes)" in breach.message
    assert not judged(study, (900, 900)).violations


def test_a_controller_s_sizes_count_but_are_not_scheduled(x):
    study = study_of(feeder(), avoiding(order(x[3], 600)))
    verdict = judged(study, (300, 300), passes={3: [0, 900]})
    (bank,) = verdict.entries
    assert (bank.kvar, bank.fixed_kvar, bank.switched_kvar, bank.cost) == ([300, 300], 0, 900, 300)
    assert [breach.limit for breach in verdict.violations] == ["resonance_margin"]


def test_a_dearer_bank_is_bought_if_it_skips_the_resonant_size(x):
    banks = {"buses": "all", "catalogue": [BINARY, {"name": "whole", "cost": 2, "steps_kvar": [600]}]}
    study = study_of(feeder(), avoiding(order(x[3], 300)), capacitors=banks)
    assert [bank.name for bank in priced(study, [600, 0]).banks] == ["whole"]
    assert sizes_passed(study, 3, [600, 0]) == [0, 600] and sizes_passed(study, 1, [600, 0]) == [0, 300, 600]


@pytest.mark.parametrize("bus", [3, 4])
def test_a_bank_at_the_same_or_a_fused_bus_adds_to_the_new_one(bus, x):
    study = study_of(feeder([(bus, 1700)]), avoiding(order(x[3], 2600)))
    assert priced(study, 900).resonance_orders == pytest.approx([order(x[3], 2600)])
    assert "beside the existing 1,700 kvar at bus 3" in judged(study, (900, 900)).violations[0].message


def test_installed_banks_count_at_every_step(x):
    installed = [{"bus": 3, "step_kvar": 200, "steps": 2}, {"shunt": "shunt 0"}]
    bank = priced(study_of(feeder([(4, 500), (3, -400)]), installed_banks=installed), 300)
    assert bank.resonance_orders == pytest.approx([order(x[3], 300 + old) for old in (0, 200, 400, 500, 700, 900)])


def pair_orders(x_own, x_other, x_mutual, kvar, other_kvar):
    a, b = x_own * kvar / 1e3, x_other * other_kvar / 1e3
    return sorted(np.roots([1, -a - b, a * b * (1 - x_mutual**2 / x_own / x_other)]) ** -0.5)


def test_a_bank_behind_a_transformer_with_an_off_nominal_ratio():
    net = feeder([(2, 1200)])
    low = pp.create_bus(net, 10)
    pp.create_transformer_from_parameters(net, 3, low, 5, 20, 10.5, 0, 6, 0, 0, shift_degree=150)
    x, turns = ohms("max").imag / KV**2, 1.05
    expected = pair_orders((x[3] + 0.06 / 5) * turns**2, x[2], x[2] * turns, 900, 1200)
    assert priced(study_of(net), 900, low).resonance_orders == pytest.approx(expected)


def test_with_banks_at_other_buses_the_orders_are_the_peaks_of_a_frequency_scan(x):
    old, dss = [(1, 1500), (2, 600)], DSS.NewContext()
    lossless = "rmatrix=[0.001] xmatrix=[1.4] cmatrix=[0] rg=0 xg=0"
    grid = x[0] * KV**2
    dss.Text.Commands(
        [
            f"new circuit.c phases=1 bus1=b0 basekv={KV} r1=0.001 x1={grid} r0=0.001 x0={grid}",
            *(f"new line.l{bus} phases=1 bus1=b{bus} bus2=b{bus + 1} {lossless}" for bus in range(3)),
            *(f"new capacitor.c{bus} phases=1 bus1=b{bus} kv={KV} kvar={kvar}" for bus, kvar in [*old, (3, 900)]),
            "set mode=direct",
        ]
    )

    def impedance(harmonic):
        dss.Text.Commands([f"set frequency={60 * harmonic}", "solve"])
        nodes = dss.ActiveCircuit.YNodeOrder
        y = np.array(dss.ActiveCircuit.SystemY).view(complex).reshape(len(nodes), -1)
        return abs(np.linalg.inv(y).diagonal()[nodes.index("B3.1")])

    harmonics = np.arange(2, 50, 0.02)
    z = np.array([impedance(harmonic) for harmonic in harmonics])
    peaks = harmonics[1:-1][(z[1:-1] > z[:-2]) & (z[1:-1] > z[2:])]
    assert priced(study_of(feeder(old)), 900).resonance_orders == pytest.approx(peaks, abs=0.02)


def test_a_resonance_that_was_there_before_is_only_a_warning(x):
    verdict = judged(study_of(feeder([(3, 4000)]), avoiding(order(x[3], 4000), 0.3)), (300, 300))
    assert not verdict.violations and "without it too" in verdict.warnings[0]


def test_a_resonance_on_another_grid_excuses_nothing(x):
    net = feeder()
    pp.create_ext_grid(net, apart := pp.create_bus(net, KV), **GRID)
    pp.create_shunt(net, apart, -0.9 * x[3] / x[0])
    study = study_of(net, avoiding(order(x[3], 900)))
    assert judged(study, (900, 900)).violations
    assert not (clear := judged(study, (300, 300))).violations and not clear.warnings


def test_what_the_limit_does_not_cover_is_a_warning(x):
    weak = judged(study_of(feeder(), avoiding(order(ohms("min")[3].imag / KV**2, 300))), (300, 300))
    assert not weak.violations and "on the weakest grid it resonates" in weak.warnings[0]
    joint = pair_orders(x[3], x[2], x[2], 600, 300)[0]
    banks = [Bank(bus=3, kvar=(600, 600)), Bank(bus=2, kvar=(300, 300))]
    both = assess(study_of(feeder(), avoiding(joint)), banks, "plan")
    assert not both.violations and f"together resonate at order {joint:.2f}" in both.warnings[-1]
