"""Setting the loads and the generation of a user's own script to a level, or to a series."""

from collections import Counter, defaultdict

import numpy as np

from network.arrays import Floats
from network.formats.opendss.model_names import ModelNames
from network.formats.opendss.script import Script
from network.formats.opendss.shapes import Shapes
from network.model import CONSTANT, DEMAND, GENERATION
from network.model.multiphase import FIXED_KVAR, MultiphaseNetwork

_POWER, _IMPEDANCE, _CURRENT_LIMITED = 1, 2, 7  # models of a generator


class ModelLoads:
    """GenMult is left at 1, and LoadMult too in a series, so that neither scales the plan's equipment."""

    def __init__(self, script: Script, network: MultiphaseNetwork, names: ModelNames) -> None:
        assert network.script
        self._script, self._network, self._names, self._own = script, network, names, network.script
        self._legs = defaultdict[int, list[int]](list)
        for leg, row in enumerate(network.circuit.legs.row.tolist()):
            self._legs[row].append(leg)
        self._rows = {label: row for row, label in enumerate(network.loads.label)}
        self._phases = dict(self._own.partly_dead)

    def _of(self, kind: str) -> list[tuple[str, int]]:
        rows = self._rows.items()
        return [(label, row) for label, row in rows if label.startswith(f"{kind}.") and not label.endswith(FIXED_KVAR)]

    def write_level(self, factors: Floats) -> None:
        """`factors` go by load row."""
        script, roles = self._script, self._network.loads.role
        demand = set(factors[roles == DEMAND].tolist())
        if len(demand) <= 1 and not self._own.year:
            script.command("Set", loadmult=self._own.load_mult * max(demand, default=1.0))
        else:
            script.command("Set", loadmult=1, year=0)
            for label, row in self._of("load"):
                self._set_power(label, row, factors[row])
        script.command("Set", genmult=1)
        for label, row in self._of("generator"):
            if factors[row] != 1 or self._own.gen_mult != 1:
                self._set_power(label, row, factors[row])
        for label, row in self._of("pvsystem"):
            if factors[row] != 1:
                self._stand_in(label, row, factors[row], None)

    def write_series(self, shapes: Shapes) -> None:
        """The study's shapes take the place of the script's own."""
        script, roles = self._script, self._network.loads.role
        script.command("Set", loadmult=1, genmult=1, year=0)
        loads = self._of("load")
        of_loads = {row: shapes.of_load(row) for _, row in loads if roles[row] != CONSTANT}
        usual = next((name for name, _ in Counter(of_loads.values()).most_common(1)), None)
        if usual:
            script.command("BatchEdit Load..*", yearly=usual)
        for label, row in loads:
            if of_loads.get(row) is None:
                script.command(f"Edit {self._names.word(label)}", status="fixed")
            elif of_loads[row] != usual:
                script.command(f"Edit {self._names.word(label)}", yearly=of_loads[row])
            if self._own.year or self._own.load_mult != 1:
                self._set_power(label, row, 1)
        for label, row in self._of("generator"):
            shape = shapes.of_load(row) if roles[row] == GENERATION else None
            script.command(f"Edit {self._names.word(label)}", yearly=shape, status=None if shape else "fixed")
            if self._own.gen_mult != 1:
                self._set_power(label, row, 1)
        for label, row in (*self._of("pvsystem"), *self._of("storage")):
            self._stand_in(label, row, 1, shapes.of_load(row))

    def _kva(self, row: int) -> complex:
        legs = self._legs[row]
        return complex(self._network.circuit.legs.va[legs[0]]) * self._phases.get(row, len(legs)) / 1e3

    def _set_power(self, label: str, row: int, factor: float) -> None:
        kva, fixed = factor * self._kva(row), self._rows.get(label + FIXED_KVAR)
        kva = kva if fixed is None else complex(kva.real, self._kva(fixed).imag)
        kva = kva if label.startswith("load.") else -kva
        self._script.command(f"Edit {self._names.word(label)}", kw=float(kva.real), kvar=float(kva.imag))

    def _stand_in(self, label: str, row: int, factor: float, shape: str | None) -> None:
        """An inverter's output is not in proportion to any of its properties, so generators take its place."""
        script, legs, curves = self._script, self._network.circuit.legs, self._network.circuit.curves
        script.command(f"Disable {self._names.word(label)}", "Generators with its output take its place.")
        for leg in self._legs[row]:
            curve, kva = legs.p_curve[leg], -factor * complex(legs.va[leg]) / 1e3
            v_min, v_max = float(curves.v_min[curve]), float(curves.v_max[curve])
            model = _IMPEDANCE if curves.impedance[curve] else _POWER if np.isfinite(v_max) else _CURRENT_LIMITED
            # Outside its limits, a single leg in delta has a third of the admittance of one in wye.
            share = curves.impedance[curve] or (curves.above[curve] * v_max**2 if model == _POWER else 1)
            script.new(
                "Generator",
                f"plan {label}",
                phases=1,
                conn="wye" if np.isclose(share, 1) else "delta",
                bus1=self._names.terminal([legs.node[leg], legs.other[leg]]),
                kv=float(legs.base_volts[leg]) / 1e3,
                kw=kva.real,
                kvar=kva.imag,
                model=model,
                vminpu=v_min,
                vmaxpu=v_max if np.isfinite(v_max) else None,
                yearly=shape,
            )
