"""Tuning an inverter's controller, and the schedule of a generator that is dispatched."""

import math

import numpy as np

from network.model.phases import port_at
from planner.decisions.tunable import Readings, Tunable, dialled
from results.records.controllers import InverterController, VoltVarPoint
from results.records.plan import Dispatch, Plan
from scenarios.equipment.capability import ROUNDING_KVA
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study

_DIAL_PU = _DIAL_FACTOR = 0.001
_DIAL_KW = 0.1
_RANGE_PU = 0.1  # of a useful change
_CURVE_PU = np.array([-0.04, -0.01, 0.01, 0.04])  # a first curve's points, around its middle
_LEAST_GAPS_PU = np.array([0.02, 0.001, 0.02])  # between them; a steeper curve could oscillate
_MOST_TAN = 3  # where no power factor limits a side
_OTHER_MODE = 0.15  # the chance that a variation starts anew
CURTAILED = 1 - 2e-3  # of the available power; the search sets it in steps of a thousandth


def signed_tan(controller: InverterController) -> float:
    """The vars that it supplies for each watt; 0 on a curve."""
    factor = controller.power_factor or 1
    return math.sqrt(1 - factor**2) / factor * (-1 if controller.vars == "absorb" else 1)


class InverterTunable(Tunable[InverterController]):
    key = "generators"

    def __init__(self, study: Study, name: str, machine: Machine, dispatch: Dispatch, readings: Readings) -> None:
        self.name, self._machine, self._vm = name, machine, readings.at(port_at(study.network, dispatch.bus)).vm_pu
        self._p, self._q = np.array(dispatch.p_kw)[readings.levels], np.array(dispatch.q_kvar)[readings.levels]
        available = np.array([machine.available_kw(level.stated) for level in study.levels])[readings.levels]
        self._curtailed = machine.curtailable & (self._p < CURTAILED * available - ROUNDING_KVA)
        self._peak_kw = min(machine.p_max_kw, machine.rating_kva)
        absorbing, supplying = machine.q_range_kvar(np.linspace(0, self._peak_kw, 101))
        self._least_kvar, self._most_kvar = float(absorbing.min()), float(supplying.max())
        self.steady = not self._curtailed.any() and abs(self._q).max() <= ROUNDING_KVA

    def starts(self) -> list[InverterController]:
        limits: list[float | None] = [None]
        if self._curtailed.any():
            limits += [float(pick(self._p[self._curtailed])) for pick in (np.min, np.max)]
        tan = float(self._p @ self._q / max(self._p @ self._p, 1e-9))
        found = [self._at_factor(own, limit) for limit in limits for own in (tan, 0)]
        if self._least_kvar < self._most_kvar:
            scheduled = min(self._q.min(), 0), max(self._q.max(), 0)
            for middle in (self._vm.mean(), self._vm.max() + _CURVE_PU[-2], 1):
                for least, most in (scheduled, (self._least_kvar, self._most_kvar)):
                    found.append(self._on_curve(middle + _CURVE_PU, least, most, limits[-1]))
        return list(dict.fromkeys(found))

    def varied(self, setting: InverterController, rng: np.random.Generator, scale: float) -> InverterController:
        limit, has_vars = setting.p_limit_kw, self._least_kvar < self._most_kvar
        if self._machine.curtailable and (not has_vars or rng.random() < 0.4):
            limit = (self._peak_kw if limit is None else limit) + rng.normal(0, scale * self._peak_kw)
            scale *= rng.integers(2)
        if rng.random() < _OTHER_MODE:
            setting = (starts := self.starts())[rng.integers(len(starts))]
        if not setting.volt_var:
            return self._at_factor(signed_tan(setting) + rng.normal(0, scale), limit)
        vm = np.array([point.vm_pu for point in setting.volt_var])
        vm += rng.normal(0, scale * _RANGE_PU) * (rng.random(len(vm)) < rng.choice([0.4, 1]))
        wider = rng.normal(0, scale * self._machine.rating_kva, 2) * rng.integers(2, size=2)
        return self._on_curve(vm, setting.volt_var[-1].q_kvar - wider[0], setting.volt_var[0].q_kvar + wider[1], limit)

    def found_in(self, plan: Plan) -> InverterController | None:
        found = super().found_in(plan)
        return found if found and len(found.volt_var) in (0, len(_CURVE_PU)) else None

    def _at_factor(self, tan: float, limit: float | None) -> InverterController:
        absorbing, supplying = (min(most, _MOST_TAN) for most in self._machine.tan_limits)
        tan = min(max(tan, -absorbing), supplying)
        factor = dialled(math.ceil(1 / math.hypot(1, tan) / _DIAL_FACTOR - 1e-6) * _DIAL_FACTOR, _DIAL_FACTOR)
        if factor == 1:
            return InverterController(device=self.name, power_factor=1, p_limit_kw=self._limit(limit))
        return InverterController(
            device=self.name, power_factor=factor, vars="supply" if tan > 0 else "absorb", p_limit_kw=self._limit(limit)
        )

    def _on_curve(self, vm: np.ndarray, least: float, most: float, limit: float | None) -> InverterController:
        gaps = np.append(0, _LEAST_GAPS_PU.cumsum())
        vm = np.sort(vm.round(3) - gaps).clip(0.8, 1.2) + gaps
        kvar = (min(max(most, 0), self._most_kvar), 0, 0, max(min(least, 0), self._least_kvar))
        points = (
            VoltVarPoint(vm_pu=dialled(at, _DIAL_PU), q_kvar=dialled(q, _DIAL_KW))
            for at, q in zip(vm, kvar, strict=True)
        )
        return InverterController(device=self.name, volt_var=tuple(points), p_limit_kw=self._limit(limit))

    def _limit(self, kw: float | None) -> float | None:
        if kw is None or kw >= self._peak_kw:
            return None
        return max(dialled(kw, _DIAL_KW), self._machine.p_min_kw)


class DispatchTunable(Tunable[Dispatch]):
    """An operator sets it by the level. The steps around a level may need another output than the level itself."""

    key, steady, dispatched = "generators", True, True

    def __init__(self, study: Study, name: str, machine: Machine, plan: Plan, place: int) -> None:
        self.name, self._machine, self._place, self._start = name, machine, place, plan.generators[place]
        self._least, self._most = np.array([machine.p_range_kw(level.stated) for level in study.levels]).T
        self._in_a_year = len(study.levels) // len(study.spec.economics.present_worth)

    def starts(self) -> list[Dispatch]:
        return [self._start]

    def found_in(self, plan: Plan) -> None:
        return None

    def put(self, plan: Plan, setting: Dispatch) -> Plan:
        dispatches = (*plan.generators[: self._place], setting, *plan.generators[self._place + 1 :])
        return plan.model_copy(update={"generators": dispatches})

    def varied(self, setting: Dispatch, rng: np.random.Generator, scale: float) -> Dispatch:
        """At one level of every year, or at those from one on."""
        level, one = np.arange(len(self._least)) % self._in_a_year, rng.integers(self._in_a_year)
        chosen = level == one if rng.random() < 0.7 else level >= one
        more_kw, more_kvar = (
            rng.normal(0, scale * self._machine.rating_kva, 2) * ((1, 0), (0, 1), (1, 1))[rng.integers(3)]
        )
        p = (np.array(setting.p_kw) + more_kw * chosen).clip(self._least, self._most)
        q = (np.array(setting.q_kvar) + more_kvar * chosen).clip(*self._machine.q_range_kvar(p))
        return setting.model_copy(update={"p_kw": tuple(p.tolist()), "q_kvar": tuple(q.tolist())})
