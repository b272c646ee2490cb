"""Seeded random weak feeders with ties, and their best plans by enumeration on a plain power flow.

The enumeration shares no code with the product.
"""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from network.formats.load import load_network
from scenarios.study.study import Study

KV, VM_MAX, YEARS, MODULE_KVAR = 11, 1.04, 6, 400
BASE_AMPERES = 1e3 / KV / 3**0.5
LEVELS = [(1, 1500, 120), (0.4, 4260, 60), (0.7, 3000, 90)]  # load factor, hours, price


class Line(NamedTuple):
    start: int
    end: int
    km: float
    ohm_per_km: complex
    amperes: float
    closed: bool

    @property
    def label(self):
        return f"branch {self.start}-{self.end}"


class WeakFeeder:
    """`kinds` has some of "switches", "regulators", "conductors" and "banks".

    `today` is "radial", "meshed" or "collapsed".
    """

    def __init__(self, seed, kinds, today="radial", buses=9, ties=2, stretches=3, regulators=1):
        self.kinds, self.most_regulators, rng = kinds, regulators, np.random.default_rng(seed)
        self.sources, self.levels = [1, 2][: rng.integers(1, 3)], LEVELS[: rng.integers(1, 4)]
        fed = range(len(self.sources) + 1, buses + 1)
        ends = [(max(1, bus - int(rng.geometric(0.65))), bus) for bus in fed]
        ends[: len(self.sources)] = zip(self.sources, fed, strict=False)
        while len(ends) < len(fed) + ties:
            start, end = sorted(rng.choice(buses, 2, replace=False) + 1)
            ends += [(int(start), int(end))] * ((start, end) not in ends and end in fed)
        self.load = {bus: rng.uniform(0.1, 0.8) * complex(1, rng.uniform(0.2, 0.8)) for bus in fed}
        self.lines = [
            Line(
                *(pair if rng.random() < 0.7 else pair[::-1]),
                km=rng.uniform(0.5, 3),
                ohm_per_km=complex(rng.uniform(0.4, 0.9), 0.4),
                amperes=rng.uniform(0.9, 2.2) * abs(sum(self.load.values())) * BASE_AMPERES,
                closed=row < len(fed) or (today == "meshed" and row == len(fed)),
            )
            for row, pair in enumerate(ends)
        ]
        self.vm_min, self.budget = 0.5, None
        radial = self._tree(range(len(fed)))
        lowest = self._flows(radial, {}, np.array([self._own(self.lines)]), np.zeros((1, buses + 1)))[2].min()
        drop = rng.uniform(0.04, 0.08) / (1 - np.nan_to_num(lowest, nan=0.6))
        self.vm_min = 1 - (1 - lowest) * drop * rng.uniform(0.6, 1.1)
        self.lines = [line._replace(km=line.km * drop) for line in self.lines]
        if today == "collapsed":
            self.lines[0] = self.lines[0]._replace(ohm_per_km=complex(150 / self.lines[0].km, 0.4))
            self.vm_min = 0.85

        def some(count, among):
            return sorted(rng.choice(among, count, replace=False).tolist())

        offered = len(self.lines) if "switches" in kinds else len(fed)
        self.change_cost, self.crew_cost = rng.choice([0, 300, 4000]), rng.choice([0, 2000])
        self.sites, self.stretches, self.bank_buses = some(4, offered), some(stretches, offered), some(3, fed)
        if today == "collapsed":
            self.stretches = sorted({0, *self.stretches[1:]})
        price = rng.uniform(0.3, 1.5)
        self.units = [
            {"name": "small", "cost": 5000 * price, "max_i_a": rng.uniform(40, 120), "steps": 2, "step_percent": 1.25},
            {"name": "large", "cost": 9000 * price, "max_i_a": 400, "steps": 4, "step_percent": 1},
        ]
        self.conductors = [
            {"name": name, "r_ohm_per_km": r, "x_ohm_per_km": 0.35, "max_i_a": amperes, "cost_per_km": cost}
            for name, r, amperes, cost in [("medium", 0.3, 300, rng.uniform(3e3, 9e3)), ("heavy", 0.15, 500, 12e3)]
        ]
        self.bank_costs = (rng.uniform(0.5, 2) * np.array([3000, 4500])).tolist()
        self.budget = rng.uniform(8e3, 4e4) if rng.random() < 0.5 else None

    def study(self, **others):
        rows = [
            {
                "from_bus": line.start,
                "to_bus": line.end,
                "r_ohm": line.km * line.ohm_per_km.real,
                "x_ohm": line.km * line.ohm_per_km.imag,
                "length_km": line.km,
                "max_i_a": line.amperes,
                "status": "closed" if line.closed else "open",
            }
            for line in self.lines
        ]
        loads = [{"bus": bus, "p_kw": 1e3 * s.real, "q_kvar": 1e3 * s.imag} for bus, s in self.load.items()]
        network = load_network(pd.DataFrame(rows), loads=pd.DataFrame(loads), base_kv=KV, substation=self.sources)
        offers = {
            "switches": ("switches", {"switchable": "all", "cost_per_change": float(self.change_cost)}),
            "regulators": (
                "new_regulators",
                {
                    "branches": [self.lines[row].label for row in self.sites],
                    "catalogue": self.units,
                    "max_units": self.most_regulators,
                },
            ),
            "conductors": (
                "reconductoring",
                {
                    "stretches": [[self.lines[row].label] for row in self.stretches],
                    "catalogue": self.conductors,
                    "cost_per_stretch": float(self.crew_cost),
                },
            ),
            "banks": (
                "capacitors",
                {"buses": self.bank_buses, "max_sites": 1, "module_kvar": MODULE_KVAR, "fixed_cost": self.bank_costs},
            ),
        }
        return Study(
            network=network,
            limits={"vm_min_pu": self.vm_min, "vm_max_pu": VM_MAX},
            economics={"objective": "losses", "operation_factor": YEARS, "budget": self.budget},
            levels=[dict(zip(("load_factor", "hours", "price_per_mwh"), one, strict=True)) for one in self.levels],
            **dict(offers[kind] for kind in self.kinds) | others,
        )

    def least_cost(self):
        """Infinite if no plan is feasible."""
        lines, mvar, prices = map(np.array, zip(*self._conductors_and_banks(), strict=True))
        least, worth = math.inf, np.array([YEARS * hours * price for _, hours, price in self.levels])
        for tree, changes in self._topologies():
            for regulators in self._regulators(tree):
                spent = prices + changes * self.change_cost + sum(unit["cost"] for unit in regulators.values())
                if (kept := (spent <= (self.budget or math.inf)) & (spent < least)).any():
                    loss, feasible, _ = self._flows(tree, regulators, lines[kept], mvar[kept])
                    least = min(least, (spent[kept] + np.where(feasible, loss, np.inf).min(axis=2) @ worth).min())
        return least

    def _tree(self, closed):
        """Each bus with its parent and its line, parents first. None unless they supply every bus."""
        tree, reached = [], list(self.sources)
        for parent in reached:
            for row in closed:
                if parent in (ends := self.lines[row][:2]) and (bus := sum(ends) - parent) not in reached:
                    reached.append(bus)
                    tree.append((bus, parent, row))
        return tree if len(tree) == len(self.load) else None

    def _topologies(self):
        today = {row for row, line in enumerate(self.lines) if line.closed}
        for closed in combinations(range(len(self.lines)), len(self.load)) if "switches" in self.kinds else [today]:
            if tree := self._tree(closed):
                yield tree, len(today.symmetric_difference(closed))

    def _regulators(self, tree):
        sites = [row for _, _, row in tree if row in self.sites and "regulators" in self.kinds]
        for count in range(self.most_regulators + 1):
            for rows, units in product(combinations(sites, count), product(self.units, repeat=count)):
                yield dict(zip(rows, units, strict=True))

    def _conductors_and_banks(self):
        stretches = self.stretches if "conductors" in self.kinds else []
        banks = [(0, 0), *(product(self.bank_buses, (1, 2)) if "banks" in self.kinds else ())]
        for strung, (bus, modules) in product(product([None, *self.conductors], repeat=len(stretches)), banks):
            lines, mvar = list(self.lines), np.zeros(len(self.load) + len(self.sources) + 1)
            mvar[bus], price = modules * MODULE_KVAR / 1e3, [0, *self.bank_costs][modules]
            for row, new in zip(stretches, strung, strict=True):
                if new:
                    ohm = complex(new["r_ohm_per_km"], new["x_ohm_per_km"])
                    lines[row] = lines[row]._replace(ohm_per_km=ohm, amperes=new["max_i_a"])
                    price += self.crew_cost + lines[row].km * new["cost_per_km"]
            yield self._own(lines), mvar, price

    @staticmethod
    def _own(lines):
        """`[line, 2]`: the impedance and the rating, per unit."""
        return [(line.km * line.ohm_per_km / KV**2, line.amperes / BASE_AMPERES) for line in lines]

    def _flows(self, tree, regulators, lines, mvar):
        """The MW lost, whether all limits are kept, and the least voltage: each `[plan, level, set of positions]`."""
        steps = [1 + np.arange(-u["steps"], u["steps"] + 1) * u["step_percent"] / 100 for u in regulators.values()]
        ratio = dict(zip(regulators, np.array(list(product(*steps))).T, strict=True))
        factor, (z, rating) = np.array(self.levels)[:, :1], lines.T[..., None, None]
        v = dict.fromkeys([*self.sources, *self.load], np.ones((1, 1, 1), complex))
        with np.errstate(all="ignore"):
            for _ in range(60):
                drawn = {bus: (s * factor / v[bus]).conj() for bus, s in self.load.items()}
                current, before = (
                    {bus: drawn.get(bus, 0) + 1j * mvar[:, bus, None, None] * v[bus] for bus in v},
                    dict(v),
                )
                for bus, parent, row in reversed(tree):
                    current[parent] = current[parent] + current[bus] * ratio.get(row, 1)
                for bus, parent, row in tree:
                    v[bus] = (v[parent] - z[row] * current[bus] * ratio.get(row, 1)) * ratio.get(row, 1)
                feasible = sum(abs(v[bus] - before[bus]) for bus in v) < 1e-10
                if feasible.all():
                    break
            loss, lowest = 0, 1
            for bus, _, row in tree:
                in_line = abs(current[bus]) * ratio.get(row, 1)
                most = np.minimum(rating[row].real, regulators.get(row, {}).get("max_i_a", np.inf) / BASE_AMPERES)
                feasible = feasible & (np.maximum(in_line, abs(current[bus])) <= most) & (abs(v[bus]) <= VM_MAX)
                loss, lowest = loss + z[row].real * in_line**2, np.minimum(lowest, abs(v[bus]))
        return loss, feasible & (lowest >= self.vm_min), lowest
