"""What the columns of a profile are called, and the units that their titles give."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from network.errors import InputError, suggestion
from network.formats.faults import listed, refuse
from scenarios.profile.series import group_key
from scenarios.profile.units import amount_units, price_units

TIMES = ("date", "time", "year", "month", "day", "minute")
_ZONE = "(?:utc|gmt|local|cet|cest|cetcest|start|end|ending|beginning|from|ofday|ofyear){0,4}"
_OF_A_MARKET = "settlement|trading|delivery|operating|opr|reading|read|usage"
# Names without case, accents, spaces and punctuation.
_NAMES = {
    "date": f"(?:local|start|{_OF_A_MARKET})?(?:date|dt|data|datum|fecha|日期){_ZONE}",
    "time": (
        f"(?:utc|local|start|interval|{_OF_A_MARKET})?(?:time|timestamp|datetime|dateandtime|datahora|fechahora|hours?"
        f"|hr|hora|horario|zeit|uhrzeit|zeitstempel|stunde|period|periodo|interval|step|mtu|he|时间|时刻|时段){_ZONE}"
    ),
    "year": "year|ano|jahr",
    "month": "month|mes|monat",
    "day": "day|dia|tag",
    "minute": "minutes?",
    "meter": (
        "(?:meter|mpan|nmi|customer|household|consumer|site|feeder|substation|station|channel|device|zahler|zaehler"
        "|zahlpunkt|medidor|contador|cliente|电表|用户)(?:id|no|nr|number|name|serial|point)?"
    ),
    "load": (
        "(?:total|feeder|system)?(?:load|demanda|demand|consumption|carga|consumo|last|verbrauch|power|activepower"
        "|负荷|p)"
    ),
    "price": "(?:energy|spot|dayahead|electricity)?(?:price|tariff|lmp|preco|precio|preis|电价)",
    "solar": "solar|pv|irradiance|ghi",
    "wind": "wind|eolica",
    "generation": "generation|geracao",
}
QUANTITIES = tuple(_NAMES)
_AMOUNT = "factor|pu|perunit|percent|wm2|[km](?:wh|w|va)|w|a"
_MONEY = "eur|usd|gbp|brl|chf|cad|aud|r|us"
CURRENCY = r"(?:R|US)?\$|[€£¥₹]"
_PRICE = f"(?:{_MONEY})?(?:per)?(?P<unit>mwh|kwh)?|(?P<cents>c|ct|cents?|p)(?:per)?kwh"
_MEASURE = f"(?:profile|power|output|capacity|load|generation)?(?:in)?(?P<unit>{_AMOUNT})?"
_DESCRIPTIVE = re.compile(r"|index|id|no|notes?|comments?|weekday|unnamed\d+|to|bis|end(?:time|date)?")
_VALUE = re.compile("values?|valor|wert|messwert|readings?|profile|shape|数值")
_NOT_A_LOAD = re.compile("solar|pv|wind|gener|export|loss|price|forecast|temp|irrad|ghi|powerfactor")
_NO_UNIT = (*TIMES, "meter")
_JOINT = "\u00a0"  # between a title and the unit from the row below it
_MAX_TITLE_LENGTH, _MAX_TITLES = 300, 500  # bound the time that the patterns take on a file that is no table


class Meaning(NamedTuple):
    quantity: str
    unit: str


class ProfileColumn(NamedTuple):
    at: int
    title: str
    unit: str  # "" where the title gives none


def _key(title: str) -> str:
    text = unicodedata.normalize("NFKD", title[:_MAX_TITLE_LENGTH]).casefold().replace("%", "percent").replace("¢", "c")
    return "".join(filter(str.isalnum, text))


def _unit(quantity: str, tail: str) -> str | None:
    """The unit that follows a quantity's name, or None if something else does."""
    if quantity in _NO_UNIT:
        return None if tail else ""
    if not (found := re.fullmatch(_PRICE if quantity == "price" else _MEASURE, tail)):
        return None
    unit = "centskwh" if found.groupdict().get("cents") else found["unit"] or ""
    return "factor" if unit in ("pu", "perunit") else unit


class Vocabulary:
    """Tells what a title means, given the study's `profile.columns` and load groups."""

    def __init__(self, chosen: Mapping[str, str], groups: Sequence[str]) -> None:
        self._chosen = {group_key(name) if name in groups else name: title for name, title in chosen.items()}
        names = {group_key(name): f"(?:load)?{re.escape(_key(name) or name)}" for name in groups} | _NAMES
        tail = "(?P<tail>{})".format
        self._patterns = {
            quantity: re.compile(f"(?:{name})" + tail("" if quantity in _NO_UNIT else ".*"))
            for quantity, name in names.items()
            if quantity not in self._chosen
        }

    def meaning(self, title: str) -> Meaning | None:
        key = _key(title)
        for quantity, wanted in self._chosen.items():
            if wanted and any(
                (_key(wanted) or wanted) == (_key(one) or one) for one in (title, title.split(_JOINT)[0])
            ):
                return Meaning(quantity, "")  # Its unit may stand anywhere in the title, and is looked for later.
        for quantity, pattern in self._patterns.items():
            if (found := pattern.fullmatch(key)) and (unit := _unit(quantity, found["tail"])) is not None:
                return Meaning(quantity, unit)
        if "load" not in self._chosen and key in ("kw", "mw", "kwh", "mwh", "kva", "mva"):
            return Meaning("load", key)
        return None

    def with_unit(self, title: str, unit: object) -> str:
        """A title joined with the cell below it, unless that adds nothing."""
        meaning = self.meaning(title)
        is_whole = meaning and (meaning.quantity in _NO_UNIT or meaning.unit)
        joined = f"{title}{_JOINT}{unit}".strip(f"{_JOINT}-")
        if unit is None or (is_whole and self.meaning(joined) is None):
            return title
        return joined

    def is_named(self, quantity: str) -> bool:
        return quantity in self._chosen

    def has(self, quantity: str, titles: Sequence[str]) -> bool:
        return quantity in self._quantities(titles)

    def names_a_load(self, titles: Sequence[str]) -> bool:
        """Whether the study names one of these titles as a load."""
        return has_a_load(self._quantities(titles) & self._chosen.keys())

    def has_load(self, titles: Sequence[str]) -> bool:
        guess = "load" not in self._chosen and any(map(could_be_the_load, titles[:_MAX_TITLES]))
        return guess or has_a_load(self._quantities(titles))

    def _quantities(self, titles: Sequence[str]) -> set[str]:
        return {meaning.quantity for title in titles[:_MAX_TITLES] if title and (meaning := self.meaning(title))}

    def score(self, titles: Sequence[str]) -> int:
        return len(self._quantities(titles) - {"meter"})

    def find(self, titles: Sequence[str], origin: str) -> tuple[dict[str, ProfileColumn], list[ProfileColumn]]:
        """The column of each quantity, and the others."""
        columns: dict[str, ProfileColumn] = {}
        faults, others = [], []
        for at, title in enumerate(titles):
            if (meaning := self.meaning(title)) is None:
                others.append(ProfileColumn(at, title, ""))
            elif (first := columns.setdefault(meaning.quantity, ProfileColumn(at, title, meaning.unit))).at != at:
                if meaning.quantity == "meter" or (meaning.quantity in TIMES and _is_second_clock(first.title, title)):
                    others.append(ProfileColumn(at, title, ""))
                    continue
                fix = "rename one" if first.title == title else "choose one with profile.columns"
                faults.append(f"columns {first.title!r} and {title!r} both give {meaning.quantity}; {fix}")
        for quantity, title in self._chosen.items():
            if title and quantity not in columns:
                hint = suggestion(title, titles) or f" (its columns are {listed(map(repr, titles))})"
                faults.append(f"no column {title!r}, which profile.columns names for {quantity}{hint}")
        refuse(origin, faults)
        return columns, others

    @staticmethod
    def need_a_load(columns: Iterable[str], titles: Sequence[str], origin: str) -> None:
        if not has_a_load(columns):
            raise InputError(
                f"{origin}: no load column among {listed(map(repr, titles))}; title it load_factor, load_kw or load_mw,"
                ' or name it with profile.columns = {load = "..."}'
            )


def has_a_load(quantities: Iterable[str]) -> bool:
    """That of a load group will do."""
    return any(key == "load" or key not in _NAMES for key in quantities)


def could_be_the_load(title: str) -> bool:
    key = _key(title)
    return bool(amount_units(title) or _VALUE.fullmatch(key)) and not _NOT_A_LOAD.search(key)


def is_unit_column(column: ProfileColumn) -> bool:
    return _key(column.title) in ("unit", "units", "uom", "unitofmeasure", "einheit", "unidade", "unidad", "单位")


def _is_second_clock(first: str, second: str) -> bool:
    """The end of each step beside its start, or the same time in another zone."""
    return first != second and bool(re.search("end|utc|gmt|local", _key(f"{first} {second}")))


def is_descriptive(title: str) -> bool:
    return bool(_DESCRIPTIVE.fullmatch(_key(title)))


def is_units_row(cells: Sequence[object]) -> bool:
    """Whether a row under the header holds its units."""
    keys = [_key(str(cell)) for cell in cells if cell is not None]
    has_unit = any(_unit("load", key) or _unit("price", key) for key in keys)
    has_unit = has_unit or any(amount_units(str(cell)) or price_units(str(cell)) for cell in cells)
    has_unit = has_unit or any(re.fullmatch(CURRENCY, str(cell)) for cell in cells)
    return (has_unit or not any(keys)) and not any(re.search("[0-9]", key.replace("wm2", "")) for key in keys)
