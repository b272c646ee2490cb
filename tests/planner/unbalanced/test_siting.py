"""The search on OpenDSS scripts, against enumeration in OpenDSS and against the same feeder as a table."""

import csv
from pathlib import Path

import pytest

import network
import planner
from planner.planning import bare_plan
from tests.public_data import public

# The script, and the costs of buying nothing and of the best plan, which enumeration in OpenDSS found.
BEST = {
    "ieee13": ("IEEE13Nodeckt.dss", 504_360.86, 411_724.04, {671: 1200, 633: 300}),
    "ieee123": ("IEEE123Master.dss", 430_108.06, 356_560.51, {67: 900, 47: 300}),
}
IN_OPENDSS = 1e-4  # of a cost


def siting(feeder):
    levels = ((0.5, 3000), (0.8, 4760), (1, 1000))
    return planner.Study(
        network={"source": public("opendss", feeder, BEST[feeder][0]), "disable": ["Capacitor.*"]},
        limits={"vm_min_pu": 0.9, "vm_max_pu": 1.1, "ratings": False},
        economics={"objective": "losses", "operation_factor": 6.71},
        levels=[{"load_factor": factor, "hours": hours, "price_per_mwh": 120} for factor, hours in levels],
        capacitors={"module_kvar": 300, "fixed_cost": [3750, 5150, 6550, 7500], "max_sites": 2},
    )


@pytest.mark.parametrize("feeder", BEST)
def test_the_best_plan_has_its_cost_and_the_search_reaches_it(feeder):
    study, (_, nothing_bought, cost, banks) = siting(feeder), BEST[feeder]
    best = planner.evaluate(study, {"capacitors": [{"bus": bus, "kvar": kvar} for bus, kvar in banks.items()]})
    assert best.feasible
    assert (best.baseline.total_cost, best.total_cost) == pytest.approx((nothing_bought, cost), rel=IN_OPENDSS)
    for seed in range(2):
        assert bare_plan(study, seed=seed).total_cost == pytest.approx(best.total_cost, abs=1)


def test_a_balanced_feeder_gives_the_same_plan_as_a_table_and_as_a_script(tmp_path):
    lines = ["New Circuit.feeder basekv=12.66 bus1=1 r1=0 x1=1e-7 r0=0 x0=1e-7"]
    with (Path(network.__file__).parent / "data" / "kashem-33.csv").open() as table:
        for start, end, r, x, kw, kvar in list(csv.reader(table))[1:]:
            lines.append(f"New Line.{end} bus1={start} bus2={end} r1={r} x1={x} r0={r} x0={x} c1=0 c0=0")
            lines.append(f"New Load.{end} bus1={end} kv=12.66 kw={kw} kvar={kvar} vminpu=0.5")
    (script := tmp_path / "feeder.dss").write_text("\n".join([*lines, "Set voltagebases=[12.66]", "Calcvoltagebases"]))
    as_table = bare_plan("three-banks-33")
    as_script = bare_plan(planner.load_study("three-banks-33", {"network.source": str(script)}))
    assert len(as_table.capacitors) == 3
    assert as_script.plan == as_table.plan
    assert as_script.total_cost == pytest.approx(as_table.total_cost, abs=0.01)
