"""Random studies of free sizes on the 33-bus feeder, and their optimum by enumeration and SLSQP on plain flows."""

from functools import cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import network
import planner

YEARS, KV, BANK_KVAR = 10, 12.66, 450
_START, _END, _R, _X, _KW, _KVAR = np.loadtxt(
    Path(network.__file__).parent / "data" / "kashem-33.csv", delimiter=",", skiprows=1, unpack=True
)
_ROW = {int(bus): row for row, bus in enumerate(_END)}
_PATH = np.linalg.inv(np.eye(len(_END)) - (_START[:, None] == _END))  # [bus, branch]: 1 on its way to the source
_Z = _PATH * (_R + 1j * _X) @ _PATH.T / KV**2


def flow(load_factor, injected_kva):
    """Voltages, and the kW supplied and lost, for `[level, bus]` injections."""
    drawn = (np.outer(load_factor, _KW + 1j * _KVAR) - injected_kva) / 1e3
    v = np.ones(drawn.shape, complex)
    for _ in range(14):
        v = 1 - np.conj(drawn / v) @ _Z
    supplied = (drawn / v).sum(axis=1).real
    return abs(v), 1e3 * supplied, 1e3 * (supplied - drawn.sum(axis=1).real)


def random_document(seed, traits):
    rng, traits = np.random.default_rng(seed), traits.split()
    levels = [
        {"load_factor": rng.uniform(0.3, 0.6), "hours": 5000, "price_per_mwh": 50, "solar_factor": rng.uniform(0.6, 1)},
        {"load_factor": 1, "hours": 3760, "price_per_mwh": 90, "solar_factor": rng.uniform(0.1, 0.4)},
    ]
    unit = {"name": "unit", "p_max_kw": 4000, "s_max_kva": 4400, "pf_inject": 0.85, "price_per_mwh": 0}
    unit |= {"cost": rng.uniform(0, 20_000), "cost_per_kw": rng.uniform(60, 200)}
    economics, limits = {"objective": "losses", "operation_factor": YEARS}, {"vm_min_pu": 0.85, "vm_max_pu": 1.04}
    if "solar" in traits:  # It pays to build as much as the voltage allows.
        unit |= {"kind": "solar", "pf_inject": 1, "cost_per_kw": rng.uniform(800, 1500)}
        unit |= {"curtailable": "curtailable" in traits, "pf_absorb": 0.95 if "absorbing" in traits else 1}
        economics["objective"] = "energy"
    if "low_voltage" in traits:
        unit["cost_per_kw"], limits["vm_min_pu"] = 900, 0.935
    if "must_run" in traits:
        unit["p_min_kw"] = 3400
    if "budget" in traits:
        economics["budget"] = unit["cost"] + rng.uniform(300, 600) * unit["cost_per_kw"]
    if "demand_charge" in traits:
        levels[0] |= {"load_factor": 0.9, "solar_factor": 0.05}
        levels[1] |= {"solar_factor": 0.5}
        economics["demand_charge_per_kw"] = 200
        unit["cost_per_kw"] = 2200 if "solar" in traits else 250
    buses = [int(rng.integers(low, high)) for low, high in ((9, 14), (14, 19), (28, 34))]
    document = {"network": "kashem-33", "levels": levels, "limits": limits, "economics": economics}
    document["new_generators"] = {"buses": buses, "max_units": 2, "catalogue": [unit]}
    if "banks" in traits:
        document["new_generators"]["max_units"] = 1
        document["capacitors"] = {"buses": [30], "module_kvar": BANK_KVAR, "model": "constant-power"}
        document["capacitors"]["fixed_cost"] = np.cumsum(rng.uniform(5000, 15_000, 2)).tolist()
    return document


@cache
def random_study(seed, traits):
    """With its least cost."""
    document = random_document(seed, traits)
    return planner.load_study(document), least_cost(document)


def least_cost(document):
    offer, bank_costs = document["new_generators"], [0, *document.get("capacitors", {}).get("fixed_cost", [])]
    sites = [some for count in range(offer["max_units"] + 1) for some in combinations(offer["buses"], count)]
    return min(_least(document, some, *bank) for some, bank in product(sites, enumerate(bank_costs)))


def _least(document, buses, modules, bank_cost):
    """The variables are in MW: a peak; then for each unit its size, its P at each level and its Q at each level."""
    (unit,), economics, limits = document["new_generators"]["catalogue"], document["economics"], document["limits"]
    levels = {key: np.array([level[key] for level in document["levels"]]) for key in document["levels"][0]}
    available = levels["solar_factor"] if unit.get("kind") == "solar" else np.ones(2)
    least = np.minimum(unit.get("p_min_kw", 0) / unit["p_max_kw"], available)
    least = least if unit.get("curtailable", True) else available
    inject, absorb = (np.tan(np.arccos(unit.get(key, 1))) for key in ("pf_inject", "pf_absorb"))

    @cache
    def state(*x):
        x = np.array(x)
        size, p, q = np.split(x[1:].reshape(-1, 5), [1, 3], axis=1)
        injected = np.zeros((2, len(_END)), complex)
        injected[:, [_ROW[bus] for bus in buses]] = 1e3 * (p + 1j * q).T
        injected[:, _ROW[30]] += 1j * modules * BANK_KVAR
        vm, supplied, lost = flow(levels["load_factor"], injected)
        paid = lost if economics["objective"] == "losses" else supplied
        price = bank_cost + len(buses) * unit["cost"] + 1e3 * size.sum() * unit["cost_per_kw"]
        yearly = paid @ (levels["hours"] * levels["price_per_mwh"]) / 1e3
        yearly += economics.get("demand_charge_per_kw", 0) * 1e3 * x[0]
        margins = [10 * (vm - limits["vm_min_pu"]), 10 * (limits["vm_max_pu"] - vm), x[0] - paid / 1e3]
        margins += [p - least * size, available * size - p, inject * p - q, absorb * p + q]
        margins += [size * unit["s_max_kva"] / unit["p_max_kw"] - np.sqrt(p**2 + q**2 + 1e-16)]
        margins += [[1 - price / economics.get("budget", np.inf)]]
        return (price + YEARS * yearly) / 1e6, np.concatenate([np.ravel(margin) for margin in margins])

    found = minimize(
        lambda x: state(*x)[0],
        np.array([4, *[0.5, *(0.5 * available), 0, 0] * len(buses)]),
        bounds=[(0, None), *[(0, unit["p_max_kw"] / 1e3), *[(None, None)] * 4] * len(buses)],
        constraints={"type": "ineq", "fun": lambda x: state(*x)[1]},
        method="SLSQP",
        options={"ftol": 1e-10, "maxiter": 60},
    )
    cost, margins = state(*found.x)
    return 1e6 * cost if margins.min() > -1e-6 else np.inf
