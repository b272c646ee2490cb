"""A small made-up feeder with regulators, laterals and a service transformer, and what OpenDSS makes of it."""

import numpy as np

from scenarios.study.study import Study
from tests.opendss import compiled

HEAD = """
Clear
New Circuit.small basekv=12.47 pu=1.0 bus1=sub MVAsc3=150 MVAsc1=120
New Linecode.three nphases=3 units=km normamps=300 rmatrix=[0.46|0.16 0.47|0.15 0.16 0.46]
~ xmatrix=[1.0|0.5 1.05|0.42 0.38 1.03] cmatrix=[0|0 0|0 0 0]
New Linecode.one nphases=1 units=km normamps=100 rmatrix=[1.3] xmatrix=[1.35] cmatrix=[0]
"""
TAIL = "Set voltagebases=[12.47 4.16 0.208]\nCalcvoltagebases\nSolve\n"
FOUR_WIRES = (
    HEAD
    + "".join(
        f"New Transformer.reg{n} phases=1 buses=[sub.{n} reg.{n}] kvs=[7.2 7.2] kvas=[3000 3000] xhl=0.01"
        f" %loadloss=0.01\nNew RegControl.reg{n} transformer=reg{n} winding=2 vreg=123 band=2 ptratio=60\n"
        for n in (1, 2, 3)
    )
    + """
New Line.trunk bus1=reg bus2=mid linecode=three length=4
New Line.tail bus1=mid bus2=end linecode=three length=3
New Line.lateral bus1=mid.2 bus2=spur.2 linecode=one length=3
New Transformer.service phases=1 windings=3 buses=[spur.2 house.1.0 house.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50]
~ %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4
New Load.mid bus1=mid kv=12.47 kw=900 kvar=600 vminpu=0.7
New Load.end bus1=end kv=12.47 conn=delta kw=1200 kvar=900 vminpu=0.7
New Load.spur bus1=spur.2 phases=1 kv=7.2 kw=350 kvar=260 vminpu=0.7
New Load.house bus1=house.1.2 phases=2 kv=0.208 kw=65 kvar=20 vminpu=0.7
New Capacitor.old bus1=spur.2 phases=1 kv=7.2 kvar=50
"""
    + TAIL
)
THREE_WIRES = (
    HEAD
    + """
New Transformer.main buses=[sub head] conns=[delta delta] kvs=[12.47 4.16] kvas=[5000 5000] xhl=5
New Line.trunk bus1=head bus2=end linecode=three length=1
New Load.end bus1=end kv=4.16 conn=delta kw=900 kvar=700 vminpu=0.7
New Load.pair bus1=end.1.2 phases=1 kv=4.16 conn=delta kw=200 kvar=150 vminpu=0.7
"""
    + TAIL
)
FACTORS = 0.4, 1
LEVELS = [{"load_factor": factor, "hours": 4380, "price_per_mwh": 100} for factor in FACTORS]
WIDE = {"vm_min_pu": 0.8, "vm_max_pu": 1.2, "ratings": False}
BANKS = {"module_kvar": 150, "fixed_cost": [1000, 1500, 2000, 2500, 3000, 3500]}


def written(folder, script=FOUR_WIRES):
    (path := folder / "small.dss").write_text(script)
    return path


def study_of(path, **sections):
    usual = {"economics": {"objective": "losses", "operation_factor": 5}, "levels": LEVELS, "limits": WIDE}
    return Study(**{"network": str(path), **usual, "capacitors": BANKS, **sections})


def in_opendss(path, load_factor, *commands):
    """Solved once more after the script's own solution and these commands."""
    circuit = compiled(path, *commands, f"Set loadmult={load_factor} tolerance=1e-10 maxiterations=200", "Solve")
    assert circuit.Solution.Converged
    return circuit


def loss_kw(circuit):
    return circuit.Losses[0] / 1e3


def volts(circuit):
    """To ground, by node."""
    return dict(zip(circuit.AllNodeNames, np.asarray(circuit.AllBusVolts).view(complex), strict=True))


def unbalance_percent(circuit, bus):
    circuit.SetActiveBus(bus)
    _, positive, negative = circuit.ActiveBus.SeqVoltages
    return 100 * negative / positive
