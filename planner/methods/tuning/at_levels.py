"""Controllers for a study of levels: those that follow the plan's schedule, from whichever level they come."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ga.individual import Scores
from network.arrays import Floats, Ints
from network.model.controllers import Follower
from network.model.devices import Device, Injection, Tap
from network.powerflow.control.layout import Trajectory
from network.powerflow.control.loop import ControlLoop, Loads, Spans, as_run, nearest_positions
from network.powerflow.control.packing import value_of
from planner.decisions.kind import Moments, Operation
from planner.decisions.registry import operation
from planner.evaluation.schedules import FLOW_TOLERANCE, level_solver
from planner.methods.tuning.evolution import Effort, Evolution, tunables_of
from results.records.built import as_built
from results.records.evaluation import Evaluation
from results.records.plan import Plan
from results.wording import listed, money
from scenarios.study.limits import TOLERANCE
from scenarios.study.study import Study

_EFFORT = Effort(rounds=30, patience=8)
_MOST_NAMED = 6
_ALL_PAIRS_UP_TO = 8  # levels in a year
_CLOSE = 0.02  # of an inverter's highest output: an error that counts as none, and as much again counts as a step


class _Deviation(NamedTuple):
    device: str
    says: str


def with_controllers(study: Study, evaluation: Evaluation) -> Evaluation:
    """The evaluation with a controller for each device that lacks one, and a warning where none follows the schedule.

    New controllers that would break a limit are withheld. The evaluation's figures stay those of the schedule.
    """
    study = as_built(study, plan := evaluation.plan)
    if study.spec.controls.rule != "local" or not evaluation.costs or not _can_be_controlled(study, plan):
        return evaluation
    given, warnings = {one.device for one in plan.controllers}, list[str]()
    tunables = {own.name: own for own in tunables_of(study, plan) if not own.dispatched and own.name not in given}
    if tunables:
        evolution = Evolution(study, plan, list(tunables.values()), np.random.default_rng(0))
        ends = _Changes(study, evolution.plan, years={0, study.levels[-1].year})
        evolution.run(ends.score, ends.moments, _EFFORT, 0, evolution.starts())
        plan = evolution.plan
    while plan.controllers:
        deviations, breach, extra_cost = _Changes(study, plan, years={level.year for level in study.levels}).outcome()
        withheld = [one for one in deviations if one.device in tunables and (breach or tunables[one.device].steady)]
        if not withheld:
            warnings += [_straying(evaluation, deviations, breach, extra_cost)] if deviations else []
            break
        warnings += [
            f"{one.device}: no local controller was found that follows its schedule and keeps the limits ({one.says});"
            " it needs central control, or plan with a [profile]"
            for one in withheld
            if not tunables[one.device].steady
        ]
        kept = [one for one in plan.controllers if all(one.device != other.device for other in withheld)]
        plan = plan.model_copy(update={"controllers": tuple(kept)})
    return evaluation.model_copy(
        update={"controllers": list(plan.controllers), "warnings": [*evaluation.warnings, *warnings]}
    )


def _straying(evaluation: Evaluation, deviations: Sequence[_Deviation], breach: str | None, extra_cost: float) -> str:
    holding = "no limit is broken further than today" if evaluation.existing_violations else "the limits still hold"
    upshot = f"{holding}, and that adds at most about {money(extra_cost)} to the total cost"
    if breach:
        upshot = f"a limit is then broken at {breach}"
    each = listed([f"{one.device} ({one.says})" for one in deviations], _MOST_NAMED)
    return f"the controllers do not quite follow the schedule, at {each}; {upshot}"


def _can_be_controlled(study: Study, plan: Plan) -> bool:
    running = operation(study, plan)
    return bool(running.positions or running.prices)


class _Changes:
    """Changes of level, each from the scheduled positions of one to the loads of another."""

    def __init__(self, study: Study, plan: Plan, years: set[int]) -> None:
        self._study, self._solver = study, level_solver(study)
        source, self._level = np.array([pair for year in sorted(years) for pair in _pairs(study, year)]).T
        self.moments, each = Moments(self._level, local=True), np.arange(len(source))
        self._running, self._scheduled = (
            operation(study, plan, self.moments),
            operation(study, plan, Moments(self._level)),
        )
        before = operation(study, plan, Moments(source, local=True)).devices
        self._spans, self._wanted = (
            Spans(each, each + 1, nearest_positions(before, each)),
            nearest_positions(self._running.devices, each),
        )
        self._as_scheduled = self._run([self._scheduled])

    def score(self, variants: Sequence[Operation]) -> Scores:
        found = self._run(variants)
        return Scores(self._violation(found).sum(axis=1), self._errors(found).sum(axis=(1, 2)))

    def outcome(self) -> tuple[list[_Deviation], str | None, float]:
        """Of the plan's own controllers: who strays, a level at which that breaks a limit, and what it can cost."""
        found, deviations, levels = self._run([self._running]), [], self._study.levels
        (errors,), (violation,) = self._errors(found), self._violation(found)
        ran = as_run(self._running.devices, found.position[0], found.value[0])
        for place, (device, wanted) in enumerate(zip(ran, self._scheduled.devices, strict=True)):
            if errors[:, place].any() and not isinstance(device.control, Follower):
                worst = np.lexsort((errors[:, place], violation * (errors[:, place] > 0)))[-1]
                settings = f"{_setting(device, worst)}, not {_setting(wanted, worst)}"
                says = f"at {levels[self._level[worst]].name} it can end at {settings}"
                deviations.append(_Deviation(device.name, says))
        extra = np.zeros(len(levels))
        np.maximum.at(extra, self._level, np.nan_to_num(self._cost(found) - self._cost(self._as_scheduled)))
        return deviations, levels[self._level[violation.argmax()]].name if violation.any() else None, float(extra.sum())

    def _run(self, variants: Sequence[Operation]) -> Trajectory:
        return ControlLoop(self._solver, [own.devices for own in variants], Loads(self._level), FLOW_TOLERANCE).run(
            self._spans
        )

    def _violation(self, found: Trajectory) -> Floats:
        """`[variant, change]`: beyond that of the schedule itself."""

        def excess(own: Trajectory) -> Floats:
            flowing_back = -np.minimum(own.supply_mva.view(float), 0).sum(axis=2)
            return own.excess + flowing_back * bool(self._study.spec.limits.operating.supply)

        return np.nan_to_num(excess(found) - excess(self._as_scheduled) - TOLERANCE / 2, nan=1).clip(0) + found.hunting

    def _errors(self, found: Trajectory) -> Floats:
        """`[variant, change, device]`, in steps."""
        errors = abs(found.position - self._wanted).astype(float)
        for place, device in enumerate(self._scheduled.devices):
            if isinstance(device, Injection):
                close = _CLOSE * max(abs(wanted := value_of(device)).max(), 1)
                errors[..., place] = (abs(found.value[..., place] - wanted) / close - 1).clip(0)
        return errors

    def _cost(self, found: Trajectory) -> Floats:
        """Of each change's level, at present value, in the first variant."""
        levels, economics = [self._study.levels[place] for place in self._level], self._study.spec.economics
        paid_mw = economics.paid(loss=found.loss_mw[0], supply=found.supply_mva[0].real.sum(axis=1))
        running = self._running._replace(devices=as_run(self._running.devices, found.position[0], found.value[0]))
        hourly = paid_mw * [level.price_per_mwh for level in levels] + sum(running.hourly_costs())
        return hourly * [level.hours * level.present_worth for level in levels]


def _pairs(study: Study, year: int) -> list[tuple[int, int]]:
    """From every level to every level; or, among many, from those next in load and from the lightest and heaviest."""
    own = [place for place, level in enumerate(study.levels) if level.year == year]
    own.sort(key=lambda place: study.levels[place].load_factor)
    return [
        (source, target)
        for rank, target in enumerate(own)
        for source in (own if len(own) <= _ALL_PAIRS_UP_TO else {own[0], *own[max(rank - 1, 0) : rank + 2], own[-1]})
    ]


def _setting(device: Device, case: Ints) -> str:
    if isinstance(device, Injection):
        return f"{device.p_kw[case]:,.0f} kW and {device.q_kvar[case] + 0.0:,.0f} kvar"
    return f"position {device.position[case]}" if isinstance(device, Tap) else f"{device.kva[case].imag:,.8g} kvar"
