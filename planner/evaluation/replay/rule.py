"""The switching rule: how a plan's equipment runs at the steps of a profile."""

from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from results.records.evaluation import Evaluation, PricedGenerator
from scenarios.equipment.generators import Machine
from scenarios.study.study import Study

_CURTAILED = 1 - 2e-3  # of the available power; the search sets it in steps of a thousandth


class Settings(NamedTuple):
    """The injections and admittances are `[step, column]` in kW and kvar, as `BackwardForward.solve` takes them."""

    nodes: Ints
    p: Floats
    q: Floats
    g: Floats
    b: Floats
    ratio: Floats
    hourly_cost: Floats  # of running the generators


def settings_at(study: Study, evaluation: Evaluation, level: Ints, weather: dict[str, Floats]) -> Settings:
    """Each step has the settings of its `level`. Solar and wind units follow the step's `weather`."""
    network, banks, units = study.network, evaluation.capacitors, evaluation.generators
    buses = [one.bus for one in (*units, *banks, *evaluation.installed_banks)]  # type: ignore[attr-defined]
    power, admittance = np.zeros((2, len(level), len(buses)), complex)
    hourly_cost = np.zeros(len(level))
    for column, (machine, unit) in enumerate(zip(_machines(study, evaluation), units, strict=True)):
        p, q = _output(machine, unit, level, weather)
        power[:, column] = p + 1j * q
        hourly_cost += ((machine.price_per_mvah or 0) * np.hypot(p, q) + (machine.price_per_mwh or 0) * p) / 1e3
    kva = [(1j * np.array(bank.kvar), study.constant_power_banks) for bank in banks]
    for shunt, bank in zip(study.switched_shunts, evaluation.installed_banks, strict=True):
        kva.append((1e3 * shunt.y_step * np.array(bank.steps), shunt.constant_power))
    for column, (by_level, is_power) in enumerate(kva, start=len(units)):
        (power if is_power else admittance)[:, column] = by_level[level]
    ratio = np.array([tap.ratio for tap in evaluation.taps]).reshape(len(evaluation.taps), len(study.levels)).T[level]
    nodes = np.array([network.node_of(bus) for bus in buses], np.int64)
    return Settings(nodes, power.real, power.imag, admittance.real, admittance.imag, ratio, hourly_cost)


def _machines(study: Study, evaluation: Evaluation) -> list[Machine]:
    offered = {unit.name: unit for unit in study.spec.new_generators.catalogue} if study.spec.new_generators else {}
    return [*study.spec.generators, *(offered[unit.unit] for unit in evaluation.generators if unit.unit)]


def _output(machine: Machine, unit: PricedGenerator, level: Ints, weather: dict[str, Floats]) -> tuple[Floats, Floats]:
    """A level that curtails a unit caps it at the level's power. It gives the level's vars as far as it can."""
    p, q = np.array(unit.p_kw)[level], np.array(unit.q_kvar)[level]
    if machine.kind == "dispatchable":
        return p, q
    available = np.minimum(machine.p_max_kw * weather[machine.kind], machine.rating_kva)
    is_capped = p < _CURTAILED * np.array(unit.available_kw)[level] - 0.01
    p = np.where(is_capped, np.minimum(p, available), available)
    circle = np.sqrt(np.maximum(machine.rating_kva**2 - p**2, 0))
    absorb, inject = (circle if np.isinf(tan) else np.minimum(circle, p * tan) for tan in machine.tan_limits)
    return p, np.clip(q, -absorb, inject)
