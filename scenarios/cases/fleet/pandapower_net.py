"""Costs, `controllable` flags and limits of a pandapower net. docs/reference/opf.md says where `runopp` differs."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from network.errors import InputError
from network.formats.faults import listed
from network.formats.pandapower.data import Net, flag, inside_pandapower, labels, numbers
from network.formats.pandapower.read import stored_net
from network.model import Network
from scenarios.cases.cost_curve import CostCurve
from scenarios.cases.fleet.model import Fleet, as_generators

_SIGNS = {"sgen": 1, "load": -1, "storage": -1}  # of their power as generation
_POLYNOMIALS = {
    "p": ("cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"),
    "q": ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2"),
}


def pandapower_fleet(network: Network) -> Fleet:
    """Controllable static generators, loads and storage become generators; a load's output is negative."""
    net = stored_net(network)
    with inside_pandapower(network.name):
        network = _with_voltage_limits(_with_ratings(_with_controllables(network, net), net), net)
        costs = _costs(net, network.name)
    machines = {*network.sources.label, *network.generators.label}
    uncontrollable = _chosen(net, "ext_grid", False) | set(labels("xward", net.xward))
    if "controllable" in net.gen:
        uncontrollable |= {f"gen {index}" for index in net.gen.index[net.gen.controllable.isin([False])]}
    notes = [note for note in network.notes if "max_loading_percent" not in note]
    if unused := [label for label in network.loads.label if label in costs["p"] or label in costs["q"]]:
        notes.append(f"{listed(unused)}: not controllable, so its cost is not counted")
    notes += _unlike_runopp(net, machines)
    return Fleet(
        replace(network, notes=tuple(notes)),
        {label: curve for label, curve in costs["p"].items() if label in machines},
        {label: curve for label, curve in costs["q"].items() if label in machines},
        movable=frozenset(label for label in machines - uncontrollable if label.split()[0] in ("gen", *_SIGNS)),
        holding=frozenset(machines & uncontrollable),
    )


def _unlike_runopp(net: Net, machines: Collection[str]) -> Iterator[str]:
    """Notes on the data that `pandapower.runopp` takes otherwise than they are stated."""

    def note(concerned: list[str], remark: str) -> list[str]:
        running = [label for label in dict.fromkeys(concerned) if label in machines]
        return [f"{listed(running)}: {remark}, so its answer can differ"] if running else []

    def priced(table: Any, rows: Any) -> list[str]:
        return [f"{kind} {int(element)}" for kind, element in zip(table.et[rows], table.element[rows], strict=True)]

    def having(*names: str) -> Any:
        return np.any([numbers(net.poly_cost, name, 0) for name in names], axis=0)

    gen, poly, pwl, drawing = net.gen, net.poly_cost, net.pwl_cost, ["load", "storage"]
    scaled = numbers(gen, "p_mw") * (numbers(gen, "scaling") - 1) != 0
    held = labels("gen", gen[scaled & (numbers(gen, "controllable") == 0)])
    yield from note(held, "not controllable, so held at p_mw times scaling; pandapower.runopp leaves out scaling")
    yield from note(
        priced(pwl, pwl.et.isin(drawing) & np.array([len(points) > 1 for points in pwl.points], bool)),
        "the ranges of its piecewise cost are of the power drawn; pandapower.runopp applies them to minus that",
    )
    yield from note(
        priced(poly, poly.et.isin(drawing) & having("cp0_eur", "cp2_eur_per_mw2", "cq0_eur", "cq2_eur_per_mvar2")),
        "its constant and quadratic costs count as stated; pandapower.runopp changes their sign",
    )
    if len(pwl):
        yield from note(
            priced(poly, having("cp0_eur", "cp2_eur_per_mw2", *_POLYNOMIALS["q"])),
            "all of its poly_cost counts; beside a pwl_cost, pandapower.runopp takes only cp1_eur_per_mw",
        )


def _chosen(net: Net, kind: str, controllable: bool) -> set[str]:
    return set(labels(kind, net[kind][flag(net[kind], "controllable") == controllable]))


def _with_controllables(network: Network, net: Net) -> Network:
    limits: dict[str, Any] = {}
    for kind, sign in _SIGNS.items():
        table = net[kind][flag(net[kind], "controllable")]
        ranges = [
            sign * np.c_[numbers(table, f"min_{name}", -np.inf), numbers(table, f"max_{name}", np.inf)][:, ::sign]
            for name in ("p_mw", "q_mvar")
        ]
        limits.update(zip(labels(kind, table), np.hstack(ranges), strict=True))
    return as_generators(network, limits)


def _with_ratings(network: Network, net: Net) -> Network:
    """Only a branch with a `max_loading_percent` is limited."""
    share = {
        label: percent / 100
        for kind in ("line", "trafo", "trafo3w")
        for label, percent in zip(labels(kind, net[kind]), numbers(net[kind], "max_loading_percent"), strict=True)
        if percent > 0
    }
    branches = network.branches
    factor = np.array([share.get(" ".join(label.split()[:2]), np.inf) for label in branches.label])
    notes = network.notes
    if (free := np.isinf(factor) & np.isfinite(branches.max_i_from)).any():
        notes += (f"{listed(branches.take(free).label)}: no max_loading_percent, so no limit, as in pandapower.runopp",)
    rated = replace(branches, max_i_from=branches.max_i_from * factor, max_i_to=branches.max_i_to * factor)
    return replace(network, branches=rated, notes=notes)


def _with_voltage_limits(network: Network, net: Net) -> Network:
    """A generator's own voltage limits narrow those of its bus."""
    gen, buses = net.gen[net.gen.in_service], network.buses
    rows = np.array([network.bus_row(bus) for bus in gen.bus], dtype=int)
    lower, upper = buses.vm_min_pu.copy(), buses.vm_max_pu.copy()
    np.fmax.at(lower, rows, numbers(gen, "min_vm_pu"))
    np.fmin.at(upper, rows, numbers(gen, "max_vm_pu"))
    return replace(network, buses=replace(buses, vm_min_pu=lower, vm_max_pu=upper))


def _costs(net: Net, origin: str) -> dict[str, dict[str, CostCurve]]:
    costs: dict[str, dict[str, CostCurve]] = {"p": {}, "q": {}}

    def add(power: str, kind: str, element: float, curve: CostCurve) -> None:
        label = f"{kind} {int(element)}"
        if kind not in net or int(element) not in net[kind].index:
            raise InputError(f"{origin}: {label}: has a cost, but is not in the net")
        if label in costs[power]:
            raise InputError(f"{origin}: {label}: has more than one cost")
        costs[power][label] = curve.mirrored() if _SIGNS.get(kind) == -1 else curve

    table = net.poly_cost
    for power, names in _POLYNOMIALS.items():
        rows = np.column_stack([numbers(table, name, 0) for name in names])
        for kind, element, row in zip(table.et, table.element, rows, strict=True):
            if row.any():
                add(power, kind, element, CostCurve(tuple(row.tolist())))
    for row in net.pwl_cost.itertuples():
        start, end, slope = np.array(row.points, dtype=float).T
        if np.any(start[1:] != end[:-1]):
            raise InputError(f"{origin}: pwl_cost {row.Index}: each range must start where the one before it ends")
        cost = np.cumsum(np.r_[start[0] * slope[0], (end - start) * slope])
        points = tuple(zip(np.r_[start[0], end].tolist(), cost.tolist(), strict=True))
        add(row.power_type, row.et, row.element, CostCurve(points=points))
    return costs
