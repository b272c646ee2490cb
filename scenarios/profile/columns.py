"""What the columns of a profile are called, and the units that their titles give."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from network.errors import suggestion
from network.formats.faults import listed, refuse
from scenarios.profile.series import group_key

TIMES = ("date", "time", "year", "month", "day", "minute")
_ZONE = "(?:utc|gmt|local|cet|cest|cetcest|start|end|ending|beginning|from|ofday|ofyear)*"
# Names without case, accents, spaces and punctuation.
_NAMES = {
    "date": f"(?:local|start)?(?:date|data|datum|fecha){_ZONE}",
    "time": (
        "(?:utc|local|start|interval)?"
        f"(?:time|timestamp|datetime|dateandtime|datahora|hours?|hora|zeit|uhrzeit|period|interval|step|mtu|he){_ZONE}"
    ),
    "year": "year|ano|jahr",
    "month": "month|mes|monat",
    "day": "day|dia|tag",
    "minute": "minutes?",
    "load": "(?:total|feeder|system)?(?:load|demand|consumption|carga|demanda|last|power|activepower|p)",
    "price": "(?:energy|spot|dayahead|electricity)?(?:price|tariff|lmp|preco|precio|preis)",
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
_DESCRIPTIVE = re.compile(r"|index|id|no|notes?|comments?|weekday|unnamed\d+")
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
    if quantity in TIMES:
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
            quantity: re.compile(f"(?:{name})" + tail("" if quantity in TIMES else ".*"))
            for quantity, name in names.items()
            if quantity not in self._chosen
        }

    def meaning(self, title: str) -> Meaning | None:
        key = _key(title)
        for quantity, wanted in self._chosen.items():
            if wanted and (_key(wanted) or wanted) == (key or title):
                words = re.findall(r"[^\W_]+|%|¢", title[:_MAX_TITLE_LENGTH])
                units = (_unit(quantity, _key("".join(words[start:]))) for start in range(len(words)))
                return Meaning(quantity, next((unit for unit in units if unit and unit not in ("a", "w")), ""))
        for quantity, pattern in self._patterns.items():
            if (found := pattern.fullmatch(key)) and (unit := _unit(quantity, found["tail"])) is not None:
                return Meaning(quantity, unit)
        if "load" not in self._chosen and key in ("kw", "mw", "kwh", "mwh", "kva", "mva"):
            return Meaning("load", key)
        return None

    def with_unit(self, title: str, unit: object) -> str:
        """A title joined with the cell below it, unless that adds nothing."""
        meaning = self.meaning(title)
        is_whole = meaning and (meaning.quantity in (*TIMES, *self._chosen) or meaning.unit)
        if unit is None or (is_whole and self.meaning(f"{title} {unit}") is None):
            return title
        return f"{title} {unit}".strip(" -")

    def score(self, titles: Sequence[str]) -> int:
        return len({meaning.quantity for title in titles[:_MAX_TITLES] if title and (meaning := self.meaning(title))})

    def find(self, titles: Sequence[str], origin: str) -> tuple[dict[str, ProfileColumn], list[ProfileColumn]]:
        """The column of each quantity, and the others."""
        columns: dict[str, ProfileColumn] = {}
        faults, others = [], []
        for at, title in enumerate(titles):
            if (meaning := self.meaning(title)) is None:
                others.append(ProfileColumn(at, title, ""))
            elif (first := columns.setdefault(meaning.quantity, ProfileColumn(at, title, meaning.unit))).at != at:
                fix = "rename one" if first.title == title else "choose one with profile.columns"
                faults.append(f"columns {first.title!r} and {title!r} both give {meaning.quantity}; {fix}")
        for quantity, title in self._chosen.items():
            if title and quantity not in columns:
                hint = suggestion(title, titles) or f" (its columns are {listed(map(repr, titles))})"
                faults.append(f"no column {title!r}, which profile.columns names for {quantity}{hint}")
        if not faults and not any(key == "load" or key not in _NAMES for key in columns):
            faults.append(
                f"no load column among {listed(map(repr, titles))}; title it load_factor, load_kw or load_mw,"
                ' or name it with profile.columns = {load = "..."}'
            )
        refuse(origin, faults)
        return columns, others


def is_descriptive(title: str) -> bool:
    return bool(_DESCRIPTIVE.fullmatch(_key(title)))


def is_units_row(cells: Sequence[object]) -> bool:
    """Whether a row under the header holds its units."""
    keys = [_key(str(cell)) for cell in cells if cell is not None]
    has_unit = any(_unit("load", key) or _unit("price", key) for key in keys)
    has_unit = has_unit or any(re.fullmatch(CURRENCY, str(cell)) for cell in cells)
    return has_unit and not any(re.search("[0-9]", key.replace("wm2", "")) for key in keys)
