"""Adding up a plan's equipment and levels."""

import math
from collections.abc import Sequence

import numpy as np

from planner.evaluation import equipment
from planner.evaluation.level import judge_level
from planner.evaluation.normalising import Fitting
from results.records.evaluation import Costs, Evaluation, LevelState, SetTap, SwitchedBank
from results.records.plan import Plan
from scenarios.study.study import Study


def evaluate_plan(study: Study, plan: Plan, origin: str = "plan") -> Evaluation:
    """Raises `InputError` if the plan cannot be built or priced; a plan that merely breaks limits gets a evaluation."""
    fitting = Fitting(study, plan, origin)
    plan, machines = fitting.plan, fitting.machines
    units = list(zip(machines, plan.generators, strict=True))
    banks = equipment.price_banks(study, plan.capacitors, origin)
    generators = [equipment.price_generator(study, *unit) for unit in units]
    investment = math.fsum([*(bank.cost for bank in banks), *(generator.cost for generator in generators)])
    judged = [judge_level(study, plan, machines, index) for index in range(len(study.levels))]
    states = [state for state, _ in judged]
    quality_violations, warnings = equipment.quality_findings(study, banks)
    violations = [
        *(violation for _, found in judged for violation in found),
        *(violation for unit in units for violation in equipment.dispatch_violations(study, *unit)),
        *equipment.siting_violations(study, banks, generators),
        *equipment.budget_violations(study, investment),
        *quality_violations,
    ]
    costs = _costs(study, states, investment) if all(state.converged for state in states) else None
    running = costs.energy + costs.generation + costs.demand_charge + costs.maintenance if costs else None
    loss_mwh = sum(state.hours * (state.loss_kw or 0) for state in states) / 1e3
    return Evaluation(
        feasible=not violations,
        total_cost=None if running is None else investment + running,
        investment=investment,
        costs=costs,
        yearly_loss_mwh=loss_mwh / len(costs.yearly) if costs else None,
        mean_tan_phi=_mean_tan_phi(states) if costs else None,
        capacitors=banks,
        generators=generators,
        installed_banks=[
            SwitchedBank(**dict(chosen), bus=shunt.bus, kvar=[1e3 * shunt.y_step.imag * on for on in chosen.steps])
            for shunt, chosen in zip(study.switched_shunts, plan.installed_banks, strict=True)
        ],
        taps=[
            SetTap(**dict(chosen), ratio=control.ratio(np.array(chosen.position)).tolist())
            for control, chosen in zip(study.controls, plan.taps, strict=True)
        ],
        levels=states,
        violations=violations,
        warnings=[*fitting.notes, *warnings],
    )


def _costs(study: Study, states: Sequence[LevelState], investment: float) -> Costs:
    economics = study.spec.economics
    worth = np.array(economics.present_worth)

    def by_year(field: str) -> np.ndarray:
        return np.array([getattr(state, field) for state in states]).reshape(len(worth), -1)

    peak_kw = by_year("loss_kw" if economics.objective == "losses" else "substation_kw").max(axis=1).clip(0)
    yearly = {
        "energy": by_year("energy_cost").sum(axis=1),
        "generation": by_year("generation_cost").sum(axis=1),
        "demand_charge": economics.demand_charge_per_kw * peak_kw,
        "maintenance": np.full(len(worth), economics.maintenance_share * investment),
    }
    present = {name: float(worth @ values) for name, values in yearly.items()}
    return Costs(**present, yearly=np.sum(list(yearly.values()), axis=0).tolist())


def _mean_tan_phi(states: Sequence[LevelState]) -> float | None:
    """Equation 3.37 of Lourenço (2012): weighted by hours."""
    weighted = [(state.hours, state.tan_phi) for state in states if state.tan_phi is not None]
    hours = sum(weight for weight, _ in weighted)
    return sum(weight * tan for weight, tan in weighted) / hours if hours else None
