"""A study's time series, with the levels that stand for it."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from network.arrays import Floats, Ints
from network.formats.faults import refuse
from network.model import GENERATION, Network
from scenarios.equipment.generators import Machine
from scenarios.levels import LoadGroup, LoadLevel
from scenarios.profile.factors import factors_of
from scenarios.profile.reduction import clusters, nearest
from scenarios.profile.section import ProfileSection
from scenarios.profile.series import Series, group_key

_DIGITS = 9  # significant; enough to be exact for all purposes, and to hide the last bits of a machine's sums
_PRICE_PERCENTILES = [2, 98]  # Prices are clipped to these, since spikes must not take all the levels.
_MAX_GROUP_NAME = 250  # leaves room for " peak" within the length of a level's name


class Known(NamedTuple):
    """What an earlier study or a stored result has already read and reduced."""

    series: Series
    levels: tuple[LoadLevel, ...] = ()
    # What the levels were made from, and the series read for. Stored ones have neither, and are taken as they are.
    basis: str | None = None
    request: tuple[object, ...] | None = None


class Followers(NamedTuple):
    """What in a study follows the profile's columns."""

    load_groups: Sequence[LoadGroup]
    load_scale: float
    scale_generation: bool
    machines: Sequence[Machine]  # those that run, and the largest of each kind that can be bought


class Profile:
    """Steps and levels are points whose coordinates are powers in kW, so each column counts as much as it moves."""

    def __init__(
        self, section: ProfileSection, followers: Followers, network: Network, known: Known, origin: str
    ) -> None:
        self.series = series = known.series
        factors = factors_of(series, section, network, followers.load_groups, origin)
        self.columns, self.load_factor = factors.columns, factors.total_load
        self._groups = [group.name for group in followers.load_groups if group_key(group.name) in self.columns]
        supply_kw = _supply_kw(followers.machines, network)
        refuse(
            origin,
            [
                f"has no {kind} column, which the study's {kind} units need"
                for kind in ("solar", "wind")
                if kind in supply_kw and kind not in self.columns
            ],
        )
        self._demand_kw = {key: kw * followers.load_scale for key, kw in factors.demand_kw.items()}
        self._supply_kw = {key: kw for key, kw in supply_kw.items() if key in self.columns and key != "price"}
        if followers.scale_generation and "generation" not in self.columns:
            self._supply_kw["load"] = supply_kw["generation"]
        self._weights = self._supply_kw | self._demand_kw
        price = self.columns["price"]
        self._price_range = low, high = np.percentile(price, _PRICE_PERCENTILES)
        if supply_kw["price"] and high > low:
            self._weights["price"] = supply_kw["price"] / (high - low)

        contents = [values.tobytes() for _, values in sorted(self.columns.items())]
        settings = (section.levels, series.hours_per_step, self._weights, self._supply_kw)
        basis = hashlib.sha256(b"".join([repr(settings).encode(), *contents])).hexdigest()
        is_current = known.levels and known.basis in (None, basis)
        self.levels = known.levels if is_current else self._reduced(section.levels)
        covers = f"covers {series.hours:,.6g} hours, which are weighted to stand for one year"
        notes = (*series.notes, *factors.notes, *[covers] * (series.years != 1))
        self.notes = tuple(f"{origin}: {note}" for note in notes)
        self.known = Known(series, self.levels, basis, section.request(group.name for group in followers.load_groups))

    def level_of_each_step(self) -> Ints:
        """The nearest one."""
        return self._nearest(self.levels)

    def step_of_each_level(self, among: Ints) -> Ints:
        """The nearest of these."""
        return among[nearest(self._centres(self.levels), self.points[among])]

    def level_at(self, step: int) -> LoadLevel:
        return self._level(np.array([step]))

    @cached_property
    def points(self) -> Floats:
        """`[step, coordinate]`"""
        return self._points(self.columns)

    def group_factors(self) -> dict[str, Floats]:
        return {name: self.columns[group_key(name)] for name in self._groups}

    def _nearest(self, levels: Sequence[LoadLevel]) -> Ints:
        return nearest(self.points, self._centres(levels))

    def _centres(self, levels: Sequence[LoadLevel]) -> Floats:
        return self._points({key: np.array([_value(level, key) for level in levels]) for key in self._weights})

    def _points(self, columns: dict[str, Floats]) -> Floats:
        """`[step or level, coordinate]` in kW: each column times the power that it moves."""
        clipped = columns | ({"price": np.clip(columns["price"], *self._price_range)} if "price" in columns else {})
        return np.column_stack([weight * clipped[key] for key, weight in self._weights.items()])

    def _reduced(self, count: int) -> tuple[LoadLevel, ...]:
        found = clusters(self.points, self._extremes(count), count)
        found.sort(key=lambda cluster: (self.load_factor[cluster.steps].mean(), cluster.name == "peak"))
        levels = [self._level(cluster.steps) for cluster in found]
        following, named = self._nearest(levels), []
        for place, (cluster, level) in enumerate(zip(found, levels, strict=True)):
            update: dict[str, object] = {"name": cluster.name or f"level {place + 1}"}
            # An extreme's settings serve all steps near it, so one odd price, perhaps negative, must not decide them.
            if cluster.name and (following == place).any():
                update["price_per_mwh"] = self._price(np.flatnonzero(following == place))
            named.append(level.model_copy(update=update))
        return tuple(named)

    def _extremes(self, count: int) -> dict[int, str]:
        """The steps most likely to break a limit, in three of the levels or half of them, but never all."""
        demand = np.sum([kw * self.columns[key] for key, kw in self._demand_kw.items()], axis=0)
        net = demand - sum(kw * self.columns[key] for key, kw in self._supply_kw.items())
        steps = [(net.argmax(), "peak"), (net.argmin(), "minimum")]
        steps += [(demand.argmin(), "lowest load"), (demand.argmax(), "highest load")]
        groups = sorted(self._groups, key=lambda name: -self._demand_kw[group_key(name)])
        steps += [(self.columns[group_key(name)].argmax(), f"{name[:_MAX_GROUP_NAME]} peak") for name in groups]
        extremes: dict[int, str] = {}
        for step, name in steps:
            if len(extremes) < min(max(3, count // 2), count - 1):
                extremes.setdefault(int(step), name)
        return extremes

    def _level(self, steps: Ints) -> LoadLevel:
        means = {key: _rounded(values[steps].mean()) for key, values in self.columns.items()}
        return LoadLevel(
            load_factor=means["load"],
            hours=len(steps) * self.series.hours_per_step,
            price_per_mwh=self._price(steps),
            generation_factor=means.get("generation"),
            solar_factor=means.get("solar"),
            wind_factor=means.get("wind"),
            group_factors={name: means[group_key(name)] for name in self._groups},
        )

    def _price(self, steps: Ints) -> float:
        """Weighted by load, so that the level's energy costs what its steps' does."""
        load = self.load_factor[steps]
        return _rounded(np.average(self.columns["price"][steps], weights=load if load.any() else None))


def _supply_kw(machines: Sequence[Machine], network: Network) -> dict[str, float]:
    """The generation that each column moves. The price moves the units that have a running cost."""
    loads = network.loads
    own = network.generators.p_mw.sum() - (loads.s_power + loads.s_current)[loads.role == GENERATION].real.sum()
    moved = {"generation": 1e3 * float(own), "price": 0.0}
    for machine in machines:
        key = "price" if machine.kind == "dispatchable" else machine.kind
        moved[key] = moved.get(key, 0) + machine.p_max_kw
    return moved


def _value(level: LoadLevel, key: str) -> float:
    values = {group_key(name): factor for name, factor in level.group_factors.items()} | {"price": level.price_per_mwh}
    return values[key] if key in values else getattr(level, f"{key}_factor") or 0


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")
