"""A study compiled to arrays: what any way of running the network at a level costs, and how far it breaks limits."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.model import DEMAND, Network
from network.powerflow.backward_forward import BackwardForward
from network.powerflow.backward_forward.layout import FlowBatch
from planner.search.compiled.prices import price_list, the_price_list
from planner.search.machines import Machines
from scenarios.study.study import Study

# Tiers of violation. Each outweighs all below it; the network's own are per unit and so far below the first.
BREACH, DIVERGED, UNBUILDABLE = 1e6, 1e10, 1e14
_ROUNDING = 1e-9
_NEGLIGIBLE = 5e-5
_NONE = np.empty(0, np.int64)


class Operation(NamedTuple):
    """Cases to solve, each one level with everything set. All arrays start with the case."""

    level: Ints
    bank_site: Ints  # places in `Study.bank_sites`
    bank_kvar: Floats
    unit_site: Ints  # places in `Study.generator_sites`
    unit_type: Ints  # 0 for none, else 1 + the place in the catalogue
    steps: Ints  # of the installed banks
    taps: Ints
    p_kw: Floats  # of the study's generators, then of the new units
    q_kvar: Floats

    def take(self, cases: Ints | list[int]) -> "Operation":
        return Operation._make(column[cases] for column in self)


class Outcome(NamedTuple):
    violation: Floats
    cost: Floats  # present cost of energy and generation; infinite where the flow diverges
    paid_kw: Floats  # what the energy price and the demand charge apply to
    answers: FlowBatch


class Problem:
    def __init__(self, study: Study, jobs: int = 1) -> None:
        self.study, self.jobs, self.flows = study, jobs, 0
        spec, network, levels = study.spec, study.network, study.levels
        self.level_count, self.machines = len(levels), Machines(study)
        self.bank_nodes, self.unit_nodes, self._generator_nodes = (
            np.array([network.node_of(bus) for bus in buses], np.int64)
            for buses in (study.bank_sites, study.generator_sites, [generator.bus for generator in spec.generators])
        )
        self.prices = price_list(study, self.bank_nodes)
        self._shunt_nodes = np.array([shunt.node for shunt in study.switched_shunts], np.int64)
        self._step_kva = 1e3 * np.array([shunt.y_step for shunt in study.switched_shunts], complex)
        self._step_is_power = np.array([shunt.constant_power for shunt in study.switched_shunts], bool)

        load_scale, generator_scale = study.scales(levels)
        self.sweep = BackwardForward(
            _searched_network(study),
            load_scale=load_scale,
            generator_scale=generator_scale,
            regulated=[(control.branch, control.end) for control in study.controls],
            vm_limits=(spec.limits.vm_min_pu, spec.limits.vm_max_pu),
        )
        loads = network.loads
        drawn = 1e3 * (loads.s_power + loads.s_current + loads.s_impedance)
        self.peak_kva = max(float((load_scale @ (abs(drawn) * (loads.role == DEMAND))).max()), 1.0)
        self.peak_kvar = max(float((load_scale @ drawn.imag).max()), self.peak_kva / 10)

        self.cost_of_investing = spec.economics.cost_of_investing
        self.present_hours = np.array([level.hours * level.present_worth for level in levels])
        self.cost_per_kw = self.present_hours * [level.price_per_mwh / 1e3 for level in levels]
        self.charge_per_kw = spec.economics.demand_charge_per_kw * np.array(spec.economics.present_worth)  # by year
        # Moves that treat levels apart put each year's demand charge on its heaviest level.
        net_kw = (load_scale @ drawn.real).reshape(len(self.charge_per_kw), -1)
        heaviest = np.arange(net_kw.shape[1]) == net_kw.argmax(axis=1)[:, None]
        self.assumed_charge = (heaviest * self.charge_per_kw[:, None]).ravel()

        # A gain is judged against the losses, which a plan can change, and not against the energy, which it cannot.
        loss_kw = 1e3 * self.sweep.solve(np.arange(self.level_count)).loss
        loss_kw = np.nan_to_num(loss_kw, nan=self.peak_kva / 10)
        self.negligible = _NEGLIGIBLE * float(abs(self.cost_per_kw + self.assumed_charge) @ loss_kw)

    def solve(
        self,
        operation: Operation,
        *,
        vm_at: Ints = _NONE,
        loading_at: Ints = _NONE,
        with_state: bool = False,
        tolerance: float = 1e-8,
    ) -> Outcome:
        level, spec = operation.level, self.study.spec
        self.flows += len(level)
        nodes, injections = self._injections(operation)
        ratios = [control.ratio(operation.taps[:, tap]) for tap, control in enumerate(self.study.controls)]
        answers = self.sweep.solve(
            level,
            nodes,
            **injections,
            unit=1e-3,
            ratio=np.column_stack(ratios) if ratios else None,
            vm_at=vm_at,
            loading_at=loading_at,
            with_state=with_state,
            tolerance=tolerance,
            jobs=self.jobs,
        )
        paid_kw = 1e3 * (answers.loss if spec.economics.objective == "losses" else answers.supply.real.sum(axis=1))
        cost, violation = self.cost_per_kw[level] * paid_kw, answers.excess
        if operation.p_kw.size:
            rows = self.machines.rows(operation.unit_type)
            cost += self.present_hours[level] * self.machines.hourly_cost(rows, operation.p_kw, operation.q_kvar)
        if not spec.limits.reverse_flow:
            violation = violation - np.minimum(answers.supply.view(float), 0).sum(axis=1) * (1e3 / self.peak_kva)
        violation[violation < _ROUNDING / max(self.peak_kva / 1e5, 1)] = 0
        if not answers.iterations.all():
            diverged = answers.iterations == 0
            violation[diverged], cost[diverged], paid_kw[diverged] = DIVERGED, np.inf, 0
        return Outcome(violation, cost, paid_kw, answers)

    def separable_cost(self, level: Ints, outcome: Outcome) -> Floats:
        return outcome.cost + self.assumed_charge[level] * outcome.paid_kw

    def demand_charge(self, paid_kw: Floats) -> Floats:
        """Of `[plan, level]` powers."""
        by_year = paid_kw.reshape(len(paid_kw), len(self.charge_per_kw), -1)
        return (np.maximum(by_year.max(axis=2), 0) * self.charge_per_kw).sum(axis=1)

    def investment(self, bank_site: Ints, bank_size: Ints, unit_type: Ints) -> tuple[Floats, Floats]:
        """For each plan: what it buys, and its violation of the limits that need no power flow."""
        bought, breaches = self.machines.unit_cost[unit_type].sum(axis=1), np.zeros(len(unit_type))
        if bank_site.size:
            the_price_list(self.prices, np.array(bank_site), np.array(bank_size, order="C"), bought, breaches)
        unbuildable = np.isinf(bought)
        bought[unbuildable] = 0
        if (budget := self.study.spec.economics.budget) is not None:
            breaches += np.where(bought > budget * (1 + 1e-12), 2 - budget / np.maximum(bought, 1e-300), 0)
        return BREACH * breaches + UNBUILDABLE * unbuildable, bought

    def machine_nodes(self, operation: Operation) -> Ints:
        """`[case, generator]`"""
        existing = np.broadcast_to(self._generator_nodes, (len(operation.level), len(self._generator_nodes)))
        return np.concatenate([existing, self.unit_nodes[operation.unit_site]], axis=1)

    def _injections(self, operation: Operation) -> tuple[Ints, dict[str, Floats]]:
        """Columns are the generators, the new units, the new banks and the installed banks."""
        count, machines = operation.p_kw.shape
        banks = slice(machines, machines + operation.bank_site.shape[1])
        nodes = np.empty((count, banks.stop + len(self._shunt_nodes)), np.int64)
        nodes[:, : len(self._generator_nodes)] = self._generator_nodes
        nodes[:, len(self._generator_nodes) : machines] = self.unit_nodes[operation.unit_site]
        nodes[:, banks] = self.bank_nodes[operation.bank_site]
        nodes[:, banks.stop :] = self._shunt_nodes
        columns: dict[str, Floats] = {}

        def put(quantity: str, where: slice, values: Floats) -> None:
            if values.size:
                if quantity not in columns:
                    columns[quantity] = np.zeros(nodes.shape)
                columns[quantity][:, where] = values

        put("p", slice(machines), operation.p_kw)
        put("q", slice(machines), operation.q_kvar)
        put("q" if self.study.constant_power_banks else "b", banks, operation.bank_kvar)
        if len(self._shunt_nodes):
            installed, kva = slice(banks.stop, None), operation.steps * self._step_kva
            put("q", installed, kva.imag * self._step_is_power)
            put("b", installed, kva.imag * ~self._step_is_power)
            put("g", installed, kva.real)
        return nodes, columns


def _searched_network(study: Study) -> Network:
    """Ratings are cut to the study's limit, and the shunts that the search switches are off."""
    network, share = study.network, study.spec.limits.max_loading_percent / 100
    branches, steps = network.branches, network.shunts.step.copy()
    steps[[shunt.shunt_row for shunt in study.switched_shunts if shunt.shunt_row is not None]] = 0
    branches = replace(branches, max_i_from=share * branches.max_i_from, max_i_to=share * branches.max_i_to)
    return replace(network, branches=branches, shunts=replace(network.shunts, step=steps))
