"""Limits for a first study, which buying nothing must keep and which must not rule out every bank."""

import math
from typing import NamedTuple

import numpy as np

from network.errors import Diverged
from network.model import UNSUPPLIED, Network
from network.model.devices import Injection
from network.model.phases import voltages_of
from planner.evaluation.bounds import stated_bounds
from planner.evaluation.state import State, loaded, place_of, state_of
from scenarios.study.limits import Limit
from scenarios.study.study import Study

_PLAUSIBLE_PU = 0.8, 1.2  # Files also state such bands as 0 to 2, to mean none.
_LOADING_ROOM = 1.05  # for a load that draws more current as banks raise its voltage
_VOLTAGE_ROOM_PU = 0.005
_SLIGHT_PU = 0.01  # A regulator's band reaches so far. A higher voltage is a fault, to which banks must not add.


class Today(NamedTuple):
    """How the network stands, with nothing bought."""

    breaches: list[str]  # the worst place for each limit that it breaks
    unsolved: list[str]  # levels
    # Limits that are set above today's worst value, since "no worse than today" would forbid most banks.
    max_loading_percent: int | None = None
    vm_max_pu: float | None = None


def own_band(network: Network) -> tuple[float, float] | None:
    """The voltage limits that the file states, if they are the same at every bus but the substations."""
    buses = network.buses
    free = (buses.node != UNSUPPLIED) & ~np.isin(buses.node, network.sources.node)
    bands = np.unique(np.stack([buses.vm_min_pu[free], buses.vm_max_pu[free]], axis=1), axis=0).tolist()
    if len(bands) != 1:
        return None
    ((low, high),) = bands
    return (low, high) if _PLAUSIBLE_PU[0] <= low < 1 < high <= _PLAUSIBLE_PU[1] else None


def today(study: Study, module_kvar: float, *, sets_taps: bool) -> Today:
    """A plan that `sets_taps` can lower the voltage itself, and would use up any room that it got."""
    states, unsolved = dict[int, State](), []
    for index, level in enumerate(study.levels):
        try:
            states[index] = state_of(loaded(study, index), [], 0)
        except Diverged:
            unsolved.append(level.name)
    limits = study.spec.limits.operating
    breaches = (_breach(study, limit, list(states.values())) for limit in limits.each())
    found = Today([breach for breach in breaches if breach], unsolved)
    if not found.breaches or not study.bank_sites:
        return found

    def worst(limit: Limit) -> float:
        return max(float(np.nanmax(state.measured[limit.quantity])) for state in states.values())

    peak = max(states, key=lambda index: study.levels[index].load_factor)
    worsened = _worsened_by_a_bank(study, peak, states[peak], module_kvar)
    if limits.loading in worsened:
        found = found._replace(max_loading_percent=5 * math.ceil(_LOADING_ROOM * worst(limits.loading) / 5))
    high = limits.high_voltage
    if high in worsened and not sets_taps and worst(high) <= high.bound + _SLIGHT_PU:
        found = found._replace(vm_max_pu=math.ceil(100 * (worst(high) + _VOLTAGE_ROOM_PU)) / 100)
    return found


def _breach(study: Study, limit: Limit, states: list[State]) -> str | None:
    values, bounds = np.array([state.measured[limit.quantity] for state in states]), stated_bounds(study)[limit]
    if not states or not limit.is_broken(values, bounds).any():
        return None
    level, place = np.unravel_index(np.nanargmin(limit.margin(values, bounds)), values.shape)
    figure = f"{values[level, place]:.{3 if limit.quantity == 'voltage' else 0}f} {limit.unit}"
    return f"{place_of(study.network, limit, int(place))} is at {figure}"


def _worsened_by_a_bank(study: Study, index: int, before: State, module_kvar: float) -> list[Limit]:
    """The limits that a module at the candidate of lowest voltage breaks further, where they are broken already."""
    network = study.network
    vm = voltages_of(network).by_bus(network, before.measured["voltage"])
    weakest = min(study.bank_sites, key=lambda bus: vm[network.bus_row(bus)])
    bank = Injection("trial", study.bank_port(weakest), np.zeros(1), np.array([module_kvar]))
    try:
        after = state_of(loaded(study, index), [bank], 0)
    except Diverged:
        return []
    return [
        limit
        for limit, bounds in stated_bounds(study).items()
        for was, now in [(before.measured[limit.quantity], after.measured[limit.quantity])]
        if (limit.is_broken(was, bounds[0]) & limit.is_broken(now, was)).any()
    ]
