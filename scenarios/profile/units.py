"""Finding a profile's unit in any text: a title, a tag, a row of units or a line above the table."""

import re
import unicodedata

SHOWN = {
    "": "no unit",
    "factor": "per unit",
    "percent": "%",
    "wm2": "W/m²",
    "a": "A",
    "centskwh": "cents per kWh",
    "centsmwh": "cents per MWh",
} | {unit.lower(): unit for unit in ("W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh", "kVA", "MVA")}
_MAX_LENGTH = 300
# In its own case, a unit may touch other letters, as in LoadMW. kvar is never kVA.
_POWER = re.compile(
    r"(?:(?i:(?<![a-z])[kmg](?:wh|w|va)(?![a-z]))|[kKMG](?:W[hH]?|VA(?![rR])))(?P<hourly> ?/ ?h(?![a-z]))?"
)
_BRACKETED = re.compile(r"[(\[] ?(wh|w|a|amps?|-) ?[)\]]|^(wh|w|a|amps?)$|[_ ](wh)$", re.IGNORECASE)
_OTHERS = (
    ("wm2", r"w ?[/_ ]? ?m\^?2"),
    ("percent", r"%|(?<![a-z])(?:percent|pct)(?![a-z])"),
    ("factor", r"(?<![a-z])(?:p\.? ?u\.?|per.?unit|factor|fator|faktor|multiplier|mult)(?![a-z])"),
)
# A single letter counts only right before its kWh, since "Tariff C (EUR/MWh)" is in euros.
_HUNDREDTHS = re.compile(
    r"¢|分 ?/|(?<![a-z])(?:(?:(?:euro?|us)?(?:cts?|cents?)|pence|penny|cent(?:avo|imo|ime)s?|[oø]re|rappen|paise|gbx)"
    r"(?![a-jn-z])|(?:(?:us)?c(?:€|\$|eur)?|p|gr|rp\.?)[ _]?(?:/|per)?[ _]?kwh)"
)
_CHINESE = (("/度", "/kWh"), ("千瓦时", " kWh "), ("兆瓦时", " MWh "), ("千瓦", " kW "), ("兆瓦", " MW "))


def _plain(text: str) -> str:
    text = "".join(one for one in unicodedata.normalize("NFKD", text[:_MAX_LENGTH]) if not unicodedata.combining(one))
    for word, unit in _CHINESE:
        text = text.replace(word, unit)
    return text


def amount_units(text: str, *, in_prose: bool = False) -> list[str]:
    """Those of a load or an output. `in_prose`, what follows a number or "per" is that of something else."""
    text, found = _plain(text), []
    for match in _POWER.finditer(text):
        before = text[: match.start()]
        if not re.search(r"(?:/|per) ?$", before) and not (in_prose and re.search(r"\d ?$", before)):
            unit = re.sub("[ /].*", "", match[0]).lower()
            found.append(unit.removesuffix("h") if match["hourly"] else unit)
    for unit, pattern in _OTHERS:
        if not found and re.search(rf"(?<!\d)(?<!\d )(?:{pattern})" if in_prose else pattern, text, re.IGNORECASE):
            found.append(unit)
    if not found and (short := _BRACKETED.search(text)) and not (in_prose and short[1] is None):
        unit = next(filter(None, short.groups())).lower()
        found.append({"-": "factor", "amp": "a", "amps": "a"}.get(unit, unit))
    return list(dict.fromkeys(found))


def price_units(text: str, *, in_prose: bool = False) -> list[str]:
    text = _plain(text).lower()
    pattern = r"(?:/|per) ?([km]wh)" if in_prose else r"([km]wh)"
    cents = "cents" if _HUNDREDTHS.search(text) else ""
    return [cents + unit for unit in dict.fromkeys(re.findall(pattern, text))]


def units_in(text: str, quantity: str, *, in_prose: bool = False) -> list[str]:
    return (price_units if quantity == "price" else amount_units)(text, in_prose=in_prose)


def shown(unit: str, quantity: str) -> str:
    if quantity == "price" and not unit.startswith("cents"):
        return f"per {SHOWN[unit or 'mwh']}"
    return SHOWN[unit or "factor"]
