"""Turning a profile's columns, in whatever unit, into the factors and prices of each step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from network.arrays import Floats
from network.formats.faults import refuse
from network.model import DEMAND, Network
from scenarios.levels import MAX_FACTOR, LoadGroup, group_rows
from scenarios.profile.section import ProfileSection
from scenarios.profile.series import Measured, Series, group_key

_KILO = {"w": 1e-3, "kw": 1, "mw": 1e3, "gw": 1e6, "kva": 1, "mva": 1e3, "wh": 1e-3, "kwh": 1, "mwh": 1e3, "gwh": 1e6}
_PER_MWH = {"": 1, "mwh": 1, "kwh": 1e3, "centskwh": 10, "centsmwh": 0.01}
_LEAST_PLAUSIBLE_FACTOR, _PLAUSIBLE_FACTOR, _IMPOSSIBLE_FACTOR = 0.1, 2, 20  # of a peak; a wrong unit is far off
_NOISE = 0.05  # Meters show a little below zero at night, and panels give a little above their rating.
_RATED_W_PER_M2 = 1000  # the irradiance at which panels are rated
_LEAST_WEIGHT_KW = 1e-9  # so that groups without any load still have a mean


@dataclass(frozen=True, eq=False)
class Factors:
    """A value for each step."""

    columns: dict[str, Floats]  # by quantity or `group_key`; load and price are always there
    demand_kw: dict[str, float]  # what each load column multiplies
    notes: tuple[str, ...]

    @property
    def total_load(self) -> Floats:
        """The load of the whole network, as a factor."""
        if not (total := sum(self.demand_kw.values())) or len(self.demand_kw) == 1:
            return self.columns["load"]
        return np.sum([self.columns[key] * (kw / total) for key, kw in self.demand_kw.items()], axis=0)


def factors_of(
    series: Series, section: ProfileSection, network: Network, groups: Sequence[LoadGroup], origin: str
) -> Factors:
    loads, notes, faults = network.loads, list[str](), list[str]()
    drawn = 1e3 * (loads.s_power + loads.s_current + loads.s_impedance)
    rows = {key: group_rows(network, group) for group in groups if (key := group_key(group.name)) in series.columns}
    rows["load"] = (loads.role == DEMAND) & ~np.any([*rows.values(), np.zeros(len(loads), bool)], axis=0)
    columns = {}
    for key, column in series.columns.items():
        try:
            if key in rows:
                columns[key] = _load(series, column, complex(drawn[rows[key]].sum()), section.peak_load_factor, notes)
            elif key == "price":
                columns[key] = column.values * _PER_MWH[column.unit]
                if series.reading and not column.unit and section.price_per_mwh is None:
                    notes.append(f"column {column.title!r} has no unit, so it is read as a price per MWh")
            else:
                columns[key] = _output(series, column, MAX_FACTOR if key == "generation" else 1, notes)
        except ValueError as error:
            faults.append(f"column {column.title!r}: {error}")
    if section.price_per_mwh is not None:
        notes += ["its price column is not used, since profile.price_per_mwh is set"] * ("price" in columns)
        columns["price"] = np.full(len(series), section.price_per_mwh)
    elif "price" not in columns:
        faults.append("has no price column; add price_per_mwh to the file or to [profile]")
    if "load" not in series.columns and drawn[rows["load"]].any():
        faults.append("has no load column for the loads that no group's column covers")
    refuse(origin, faults)
    idle = [group.name for group in groups if group_key(group.name) not in columns]
    notes += [f"has no column for load group {name}, which therefore follows the load column" for name in idle]
    demand_kw = {key: float(abs(drawn[rows[key]].real).sum()) for key in rows if key in columns}
    if "load" not in columns:
        weights = np.add(list(demand_kw.values()), _LEAST_WEIGHT_KW)
        columns["load"] = np.average([columns[key] for key in demand_kw], axis=0, weights=weights)
    return Factors(columns, demand_kw, tuple(notes))


def _load(series: Series, column: Measured, rated_kva: complex, peak: float | None, notes: list[str]) -> Floats:
    values, unit = column.values, column.unit
    if values.min() < 0:
        at = series.when(int(values.argmin()))
        raise ValueError(f"is {values.min():g} at {at}, but a load cannot be negative; give generation its own column")
    if not values.any():
        raise ValueError("is 0 at every step")
    if peak is not None:
        return values * (peak / values.max())
    if unit in _KILO:
        rated = abs(rated_kva) if unit.endswith("va") else rated_kva.real
        if rated <= 0:
            raise ValueError("the network has no load for it to scale")
        values = values * (_KILO[unit] * (60 / series.step_minutes if unit.endswith("h") else 1) / rated)
    elif unit == "percent":
        values = values / 100
    says = f"at its highest, it is {values.max():.3g} times the network's own load"
    fix = "put the right unit (kW, MW, %) in its title or in profile.units, or set profile.peak_load_factor"
    if unit in ("a", "wm2"):
        raise ValueError("its unit does not tell the power; set profile.peak_load_factor")
    if values.max() >= _IMPOSSIBLE_FACTOR:
        raise ValueError(f"{says}; {fix}")
    if unit != "factor" and not _LEAST_PLAUSIBLE_FACTOR < values.max() <= _PLAUSIBLE_FACTOR:
        notes.append(f"column {column.title!r}: {says}; if that is wrong, {fix}")
    elif series.reading and not unit and abs(values.max() - 1) > _NOISE:
        notes.append(f"column {column.title!r} has no unit, so it is read as a factor: {says}; if it is not, {fix}")
    if idle := int((values == 0).sum()):
        first = series.when(int(values.argmin()))
        notes.append(
            f"column {column.title!r} is 0 at {idle:,} steps, first at {first}; if that is an outage, empty them"
        )
    return values


def _output(series: Series, column: Measured, most: float, notes: list[str]) -> Floats:
    values, unit = column.values, column.unit
    if unit in (*_KILO, "a") and values.max() > 0:
        notes.append(f"column {column.title!r}: its highest value, {values.max():g}, is taken as full output")
        values = values / values.max()
    elif unit == "percent":
        values = values / 100
    elif unit == "wm2":
        values = np.minimum(values / _RATED_W_PER_M2, 1)
    highest = min(most, _IMPOSSIBLE_FACTOR) + _NOISE
    if (outside := np.flatnonzero((values < -_NOISE) | (values > highest))).size:
        found = f"is {column.values[outside[0]]:g} at {series.when(outside[0])}"
        raise ValueError(f"{found}; give a share from 0 to 1, or put its unit (kW, MW, %, W/m2) in its title")
    if cut := int(((values < 0) | (values > most)).sum()):
        notes.append(f"column {column.title!r}: {cut:,} values just outside 0 to 1 are cut back")
    return np.clip(values, 0, most)
