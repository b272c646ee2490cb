"""What the columns of a feeder table are called, and the units that their names give."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from network.errors import suggestion
from network.readers.faults import listed, refuse

REQUIRED = ("from_bus", "to_bus", "r_ohm", "x_ohm", "p_kw", "q_kvar")

_BUS = "(?:bus|node|barra|end)*"
_NUMBER = "(?:no|nr|number|id|name)?"
_FROM = "from|f|send|sending|start|source|parent|de|origem|von"
_TO = "to|t|rec|receive|receiving|end|target|child|para|destino|nach"
_LOAD = "(?:load|demand|l|d)?"
_OHMS = {"ohm": 1.0, "ohms": 1.0, "ohmkm": 1.0, "ohmskm": 1.0, "ohmperkm": 1.0}
# Each quantity's names, without case, accents, spaces and punctuation; and its units, as multiples of ours.
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "from_bus": (f"{_BUS}(?:{_FROM}){_BUS}{_NUMBER}|(?:bus|node)[1i]", {}),
    "to_bus": (f"{_BUS}(?:{_TO}){_BUS}{_NUMBER}|(?:bus|node)[2j]", {}),
    "r_ohm": ("(?:line|branch|br)?(?:r|resistance|resistencia)r?", _OHMS),
    "x_ohm": ("(?:line|branch|br)?(?:x|reactance|reatancia|reactancia)x?", _OHMS),
    "p_kw": (f"{_LOAD}(?:p|(?:active|real)(?:power)?|potenciaativa){_LOAD}p?", {"kw": 1, "mw": 1e3, "w": 1e-3}),
    "q_kvar": (f"{_LOAD}(?:q|reactive(?:power)?|potenciareativa){_LOAD}q?", {"kvar": 1, "mvar": 1e3, "var": 1e-3}),
    "max_i_a": ("maxi|imax|maxcurrent|currentlimit|ratedcurrent|ampacity|rating", {"a": 1, "amps": 1, "ka": 1e3}),
    "length_km": ("length|comprimento", {"km": 1, "m": 1e-3}),
    "in_service": ("inservice|status|closed", {}),
}
_PATTERNS = {
    quantity: re.compile(f"(?:{names})(?:in)?(?P<unit>{'|'.join([*units, 'pu', 'perunit'])})?")
    for quantity, (names, units) in _QUANTITIES.items()
}
_BY_UNIT = re.compile("(?:load|demand)?(?P<unit>[km](?:w|var))(?:load)?")
_DESCRIPTIVE = re.compile("(?:branch|line|section|s|sl)?(?:no|nr|number|id|name)?|index|notes?|comments?|unnamed\\d+")


class Column(NamedTuple):
    at: int
    title: str
    unit: str
    factor: float  # to the unit in the quantity's name


def _key(title: str) -> str:
    text = unicodedata.normalize("NFKD", title[:80]).casefold().replace("ω", "ohm").replace("%", "pu")
    return re.sub("[^a-z0-9]", "", text.replace("?", "unknown"))


def _meaning(title: str) -> tuple[str, str] | None:
    """The quantity and the unit that a title names."""
    key = _key(title.replace("(?)", ""))  # what a code page without Ω makes of (Ω)
    if found := _BY_UNIT.fullmatch(key):
        return "p_kw" if found["unit"].endswith("w") else "q_kvar", found["unit"]
    for quantity, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(key):
            return quantity, found["unit"] or ""
    return None


def header_score(titles: Sequence[str]) -> int:
    return len({meaning[0] for title in titles[:200] if (meaning := _meaning(title))})


def is_units_row(cells: Sequence[object]) -> bool:
    """Whether a row under the header holds its units."""
    units = {unit for _, known in _QUANTITIES.values() for unit in known} | {"pu"}
    keys = [_key(str(cell)) for cell in cells if cell is not None]
    return not units.isdisjoint(keys) and not any(re.search("[0-9]", key) for key in keys)


def find_columns(titles: Sequence[str], origin: str) -> tuple[dict[str, Column], list[str]]:
    """The column of each quantity, and notes on what was assumed or not read."""
    columns: dict[str, Column] = {}
    faults, unknown = [], []
    for index, title in enumerate(titles):
        if (meaning := _meaning(title)) is None:
            unknown += [] if _DESCRIPTIVE.fullmatch(_key(title)) and title.isascii() else [title]
            continue
        quantity, unit = meaning
        if quantity in columns:
            faults.append(f"columns {columns[quantity].title!r} and {title!r} both give {quantity}; keep one")
        if unit in ("pu", "perunit"):
            faults.append(f"column {title!r} is per unit of a base that the table does not give; give {quantity}")
        columns[quantity] = Column(index, title, unit, _QUANTITIES[quantity][1].get(unit, 1))
    missing = [quantity for quantity in REQUIRED if quantity not in columns]
    if len(missing) > 3:
        faults.append(f"not a feeder table: it needs a header with the columns {', '.join(REQUIRED)}")
    elif missing:
        found = f" (not understood: {listed(map(repr, unknown))})" if unknown else ""
        faults.append(f"no column for {', '.join(missing)}{found}")
    if any(columns[name].unit.endswith("km") for name in ("r_ohm", "x_ohm") if name in columns):
        if "length_km" not in columns or not columns["length_km"].unit:
            faults.append("impedances per km need a column length_km or length_m")
    else:
        columns.pop("length_km", None)
    refuse(origin, faults)
    notes = [f"column {title!r} is not read{suggestion(title, _QUANTITIES)}" for title in unknown]
    bare = [f"{c.title} as {name}" for name, c in columns.items() if _QUANTITIES[name][1] and not c.unit]
    return columns, notes + ([f"columns without a unit: read {', '.join(bare)}"] if bare else [])
