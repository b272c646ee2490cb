"""What the columns of a feeder table are called, and the units that their names give."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from network.errors import suggestion
from network.formats.faults import listed, refuse

REQUIRED = ("from_bus", "to_bus", "r_ohm", "x_ohm", "p_kw", "q_kvar")

_BUS = "(?:bus|node|barra|nodo|knoten|end)*"
_NUMBER = "(?:no|nr|number|id|name)?"
_FROM = "from|f|send|sending|start|source|parent|de|desde|origem|origen|von"
_TO = "to|t|rec|receive|receiving|end|target|child|para|hasta|destino|nach"
_LOAD = "(?:load|demand|l|d)?"
_AT_END = f"(?:j|(?:at)?(?:the)?(?:to|receiving){_BUS})?"
_P = "p|(?:active|real)(?:power)?|potenciaac?tiva|wirkleistung"
_Q = "q|reactive(?:power)?|potenciareac?tiva|blindleistung"
_RATING = "maxi|imax|max(?:imum)?(?:line)?current|currentlimit|ratedcurrent|ampacity|rating|capacity|smax|maxs"
_OHMS = {"ohm": 1.0, "ohms": 1.0, "mohm": 1e-3, "ohmkm": 1.0, "ohmskm": 1.0, "ohmperkm": 1.0}
APPARENT_UNITS = {"kva": 1.0, "mva": 1e3}  # a rating in these is kept in kVA until the voltage is known
# Each quantity's names, without case, accents, spaces and punctuation; and its units, as multiples of ours.
_QUANTITIES: dict[str, tuple[str, dict[str, float]]] = {
    "from_bus": (f"{_BUS}(?:{_FROM}){_BUS}{_NUMBER}|(?:bus|node)[1i]|i", {}),
    "to_bus": (f"{_BUS}(?:{_TO}){_BUS}{_NUMBER}|(?:bus|node)[2j]|j", {}),
    "r_ohm": ("(?:line|branch|br)?(?:r|resistance|resistencia|widerstand)r?(?:ij)?", _OHMS),
    "x_ohm": ("(?:line|branch|br)?(?:x|reactance|reatancia|reactancia|reaktanz)x?(?:ij)?", _OHMS),
    "p_kw": (f"{_LOAD}(?:{_P}){_LOAD}p?{_AT_END}", {"kw": 1, "mw": 1e3, "w": 1e-3}),
    "q_kvar": (f"{_LOAD}(?:{_Q}){_LOAD}q?{_AT_END}", {"kvar": 1, "mvar": 1e3, "var": 1e-3}),
    "max_i_a": (_RATING, {"a": 1, "amps": 1, "ka": 1e3, **APPARENT_UNITS}),
    "length_km": ("length|comprimento|longitud|lange", {"km": 1, "m": 1e-3}),
    "in_service": ("inservice|status|closed", {}),
}
_PATTERNS = {
    quantity: re.compile(f"(?:{names})(?:in)?(?P<unit>{'|'.join([*units, 'pu', 'perunit'])})?")
    for quantity, (names, units) in _QUANTITIES.items()
}
_BY_UNIT = re.compile("(?:load|demand)?(?P<unit>[km](?:w|var))(?:load)?")
_DESCRIPTIVE = re.compile(
    "(?:branch|br|line|section|s|sl)?(?:no|nr|number|id|name)?|index|notes?|comments?|unnamed\\d+"
)
_UNITS = {quantity: units for quantity, (_, units) in _QUANTITIES.items()}
_MAX_TITLE_LENGTH, _MAX_TITLES = 80, 200  # bound the time that the patterns take on a file that is no table
_MOST_MISSING = 3  # With more than half of its columns missing, it is some other kind of table.


class FeederColumn(NamedTuple):
    at: int
    title: str
    unit: str
    factor: float  # to the unit in the quantity's name


def _key(title: str) -> str:
    text = unicodedata.normalize("NFKD", title[:_MAX_TITLE_LENGTH]).casefold().replace("ω", "ohm").replace("%", "pu")
    return re.sub("[^a-z0-9]", "", text.replace("?", "unknown"))


def _meaning(title: str) -> tuple[str, str] | None:
    """The quantity and the unit that a title names."""
    key = _key(
        re.sub(r"[(\[][?O](/km)?[)\]]", r"ohm\1", title[:_MAX_TITLE_LENGTH])
    )  # what a code page without Ω makes of (Ω)
    if found := _BY_UNIT.fullmatch(key):
        return "p_kw" if found["unit"].endswith("w") else "q_kvar", found["unit"]
    for quantity, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(key):
            return quantity, found["unit"] or ""
    return None


def header_score(titles: Sequence[str]) -> int:
    meanings = filter(None, map(_meaning, titles[:_MAX_TITLES]))
    return len({quantity for quantity, _ in meanings})


def is_units_row(cells: Sequence[object]) -> bool:
    """Whether a row under the header holds its units, or only dashes."""
    units = {unit for known in _UNITS.values() for unit in known} | {"pu"}
    keys = [_key(str(cell)) for cell in cells if cell is not None]
    return (not units.isdisjoint(keys) or not any(keys)) and not any(re.search("[0-9]", key) for key in keys)


def find_columns(titles: Sequence[str], origin: str) -> tuple[dict[str, FeederColumn], list[str]]:
    """The column of each quantity, and notes on what was assumed or not read."""
    columns: dict[str, FeederColumn] = {}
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
        if quantity == "max_i_a" and not unit and re.match("capacity|smax|maxs", _key(title)):
            faults.append(f"column {title!r} needs its unit: A, kA, kVA or MVA")
        columns[quantity] = FeederColumn(index, title, unit, _UNITS[quantity].get(unit, 1))
    missing = [quantity for quantity in REQUIRED if quantity not in columns]
    found = f" (not understood: {listed(map(repr, unknown))})" if unknown else ""
    if len(missing) > _MOST_MISSING:
        faults.append(f"not a feeder table: it needs a header with the columns {', '.join(REQUIRED)}{found}")
    elif missing:
        faults.append(f"no column for {', '.join(missing)}{found}")
    notes = [f"column {title!r} is not read{suggestion(title, _QUANTITIES)}" for title in unknown]
    impedance_units = [columns[name].unit for name in ("r_ohm", "x_ohm") if name in columns]
    if any(unit.endswith("km") for unit in impedance_units):
        if "length_km" not in columns or not columns["length_km"].unit:
            faults.append("impedances per km need a column length_km or length_m")
    elif (length := columns.pop("length_km", None)) and "" in impedance_units:
        faults.append(f"beside {length.title!r}, R and X could be totals or per km; name their unit: ohm or ohm/km")
    refuse(origin, faults)
    bare = [f"{c.title} as {name}" for name, c in columns.items() if _UNITS[name] and not c.unit]
    return columns, notes + ([f"columns without a unit: read {', '.join(bare)}"] if bare else [])
