"""Lines, and what stands at buses, from the rows of feeder tables."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from network.formats.tables.feeder.quantities import STATUS, Chosen
from network.formats.tables.feeder.rows import Row
from network.model import BusId


class Base(NamedTuple):
    kv: float
    mva: float | None

    def of(self, quantity: str) -> float:
        """One per unit, in the unit of the quantity's name."""
        ohm = self.kv**2 / (self.mva or 1)
        return {"r_ohm": ohm, "x_ohm": ohm, "b_us": 1 / ohm}.get(quantity, 1e3 * (self.mva or 1))


class Line(NamedTuple):
    place: str
    from_bus: BusId
    to_bus: BusId
    z_ohm: complex
    b_siemens: float
    max_i_a: float
    max_s_kva: float
    closed: bool
    s_kva: complex  # the load on its own row
    length_km: float

    @property
    def name(self) -> str:
        return f"branch {self.from_bus}-{self.to_bus}"


class AtBus(NamedTuple):
    place: str
    bus: BusId
    load_kva: complex | None  # None where its table gives no loads
    generation_kva: complex
    shunt_kva: complex  # kW drawn + j kvar supplied, at rated voltage
    x: float
    y: float
    kind: str  # "substation", "pv" or ""


def lines_of(rows: Sequence[Row], chosen: Chosen, base: Base, *, ties: bool = False) -> list[Line]:
    """Without a status, `ties` and the rows under a heading of ties are open."""
    lines, rating_unit = [], chosen["max_i_a"].unit if "max_i_a" in chosen else None
    apparent = bool(rating_unit and rating_unit.apparent)
    for row in rows:
        values = _absolute(row, chosen, base)
        rating = values.get("max_i_a", math.inf)
        status = next((values[name] for name in STATUS if name in values), None)
        lines.append(
            Line(
                row.place,
                row.values["from_bus"],
                row.values["to_bus"],
                complex(values["r_ohm"], values["x_ohm"]),
                values.get("b_us", 0),
                math.inf if apparent else rating,
                rating if apparent else math.inf,
                not (ties or row.under_ties) if status is None else bool(status),
                _load(values),
                values.get("length_km", math.nan),
            )
        )
    return lines


def at_buses(rows: Sequence[Row], chosen: Chosen, base: Base) -> list[AtBus]:
    """On a row of a line, they are at its `to_bus`. In a table of their own, a status can switch them off."""
    found, has_loads = [], "p_kw" in chosen or "s_kva" in chosen
    for row in rows:
        values = _absolute(row, chosen, base)
        on = "from_bus" in chosen or values.get("in_service", True)
        found.append(
            AtBus(
                row.place,
                row.values["to_bus" if "from_bus" in chosen else "bus"],
                (_load(values) if on else 0) if has_loads else None,
                on * complex(values.get("generation_kw", 0), values.get("generation_kvar", 0)),
                on * complex(values.get("shunt_kw", 0), values.get("capacitor_kvar", 0)),
                values.get("x", math.nan),
                values.get("y", math.nan),
                row.values.get("bus_type", ""),
            )
        )
    return found


def _absolute(row: Row, chosen: Chosen, base: Base) -> dict[str, float]:
    values = dict(row.values)
    for name, column in chosen.items():
        if name in values and (unit := column.unit) and (unit.based or unit.per_km):
            values[name] *= (base.of(name) if unit.based else 1) * (row.values["length_km"] if unit.per_km else 1)
    return values


def _load(values: dict[str, float]) -> complex:
    if "power_factor" in values:
        cosine = abs(values["power_factor"])
        p = values["p_kw"] if "p_kw" in values else values["s_kva"] * cosine
        return complex(p, p * math.copysign(math.sqrt(1 - cosine**2) / cosine, values["power_factor"]))
    p = values.get("p_kw", 0)
    if "s_kva" in values:
        return complex(p, math.sqrt(max(values["s_kva"] ** 2 - p**2, 0)))
    return complex(p, p * values["tan_phi"] if "tan_phi" in values else values.get("q_kvar", 0))
