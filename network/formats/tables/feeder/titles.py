"""The titles of feeder tables' columns in English, Portuguese, Spanish, German and Chinese, and MATPOWER's."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from network.formats.tables.feeder import units
from network.formats.tables.feeder.units import Unit

MAX_TITLES, _MAX_TITLE_LENGTH = 200, 80  # bound the time that the patterns take on a file that is no table


class Quantity(NamedTuple):
    meaning: str
    names: str  # a pattern for titles without case, accents, spaces and punctuation
    units: dict[str, Unit] = {}  # noqa: RUF012
    loose: str = ""  # titles that often mean something else, and count only if the cells fit


class Meaning(NamedTuple):
    quantity: str
    unit: Unit | None = None
    loose: bool = False


def _about(core: str, words: str) -> str:
    """The core, with a few of the words before and after it."""
    return f"(?:{words}){{0,4}}(?:{core})(?:{words}){{0,4}}"


_BUS = "bus|busbar|node|barra|barramento|nodo|nudo|knoten|节点|结点|母线"
_NUMBER = "no|nr|num|number|numero|nummer|id|idx|index|name|nome|nombre|编号|号|名称"
_ENDS = f"{_BUS}|end|de|端|点"
_FROM = "from|f|fr|send|sending|start|source|parent|upstream|origin|de|desde|origem|origen|inicial|inicio|envio|emisor"
_FROM += "|salida|von|anfangs?|首|起始?|始|送"
_TO = "to|t|rec|recv|receive|receiving|end|ending|target|child|downstream|dest|destination|para|ate|hasta|destino|final"
_TO += "|fim|fin|recibo|recepcion|receptor|llegada|nach|bis|ziel|ende|末|终止?|尾|受"
_LINE = "line|branch|br|section|series|total|linha|ramo|trecho|linea|rama|tramo|leitungs?|d[aeo]|la|支路|线路"
_LOAD = "load|demand|l|d|carga|demanda|last|d[ae]|负荷|负载|peak|nominal|total"
_AT_END = f"(?:j|(?:at)?(?:the)?(?:to|receiving)(?:{_BUS}|end){{0,2}})?"
_PLACE = f"(?:(?:to|receiving|末端?)?(?:{_BUS}|end)j?|末端)?"
_GEN = "g|gen|generation|generator|generated|dg|der|pv|solar|gd|geracao|gerada|generacion|generada|erzeugung"
_GEN += "|einspeisung|发电机?|电源|出力"
_P = "p|(?:active|real)(?:power)?|(?:potencia)?ac?tiva|wirk(?:leistung|last)|有功(?:功率)?"
_Q = "q|reactive(?:power)?|(?:potencia)?reac?tiva|blind(?:leistung|last)|无功(?:功率)?"
_S = "s|apparent(?:power)?|(?:potencia)?aparente|scheinleistung|视在功率"
_BANK = "cap|capacitors?|capacitores|condensador(?:es)?|kondensator|shunt|bank|banco|kompensation|电容器?|无功补偿|补偿"
_RATING = (
    "maxi|imax|ilim|irated|inom|inenn|(?:max(?:imum)?|rated|nominal)(?:line)?current|current(?:limit|rating|capacity|max)"
    "|ampacity|(?:max|maximum|line|thermal|normal){0,2}(?:rating|capacity)|thermallimit|smax|maxs|ratea|normamps|ampacidade?|capacidade?"
    "|corri?ente(?:max(?:ima)?|nominal|admiss?i[vb][el]{2})|(?:nenn|bemessungs|grenz)strom|(?:strom)?belastbarkeit"
    "|载流量|(?:最大|额定)电流|(?:线路|支路)容量"
)


def _power(core: str, symbol: str, words: str) -> str:
    return f"{_PLACE}{_about(core, words)}{symbol}?{_AT_END}"


def _generated(core: str) -> str:
    return f"(?:{_GEN})(?:{core})|(?:{core})(?:de)?(?:{_GEN})"


# The first that fits a title counts.
QUANTITIES = {
    "bus": Quantity(
        "bus",
        f"(?:{_NUMBER})?(?:d[aeo])?(?:load)?(?:{_BUS})(?:e?s|{_NUMBER})?|busi",
        loose=f"{_NUMBER}|n|i|k|序号|编号|unnamed\\d+",
    ),
    "from_bus": Quantity(
        "from bus",
        f"(?:no(?=in|or|de.))?{_about(_FROM, _ENDS)}(?:{_NUMBER}|i)?|(?:{_BUS})[1ia]|i|ni|fb",
    ),
    "to_bus": Quantity("to bus", f"(?:no(?=fi|de.))?{_about(_TO, _ENDS)}(?:{_NUMBER}|j|i1)?|(?:{_BUS})[2jb]|j|nj|tb"),
    "r_ohm": Quantity(
        "resistance",
        _about("r|res|resistance|resistencia|(?:wirk)?widerstand|电阻", _LINE) + "r?(?:ij|i|1)?",
        units.IMPEDANCE,
    ),
    "x_ohm": Quantity(
        "reactance",
        _about("x|xl|reactance|reac?tancia|reaktanz|blindwiderstand|电抗", _LINE) + "x?(?:ij|i|1)?",
        units.IMPEDANCE,
    ),
    "b_us": Quantity(
        "line charging", _about("b|susceptance|susceptancia|suszeptanz|电纳", _LINE) + "1?", units.ADMITTANCE
    ),
    "p_kw": Quantity("load", _power(_P, "p", _LOAD), units.ACTIVE, loose="pc"),
    "q_kvar": Quantity("reactive load", _power(_Q, "q", _LOAD), units.REACTIVE),
    "s_kva": Quantity("apparent load", "", units.APPARENT, loose=_about(_S, _LOAD)),
    "power_factor": Quantity(
        "power factor",
        _about("pf|powerfactor|cos(?:phi|fi)?|fp|fac?tor(?:de)?potencia|leistungsfaktor|功率因数", _LOAD),
        units.SHARE,
    ),
    "tan_phi": Quantity("tan φ", "(?:tan|tg)(?:phi|fi)"),
    "generation_kw": Quantity("generation", f"{_generated(_P)}|generation", units.ACTIVE),
    "generation_kvar": Quantity("reactive generation", _generated(_Q), units.REACTIVE),
    "capacitor_kvar": Quantity("installed capacitor", f"q(?:c|bc|cb|sh|{_BANK})|bs", units.REACTIVE),
    "shunt_kw": Quantity("shunt's losses", "gs", units.ACTIVE),
    "max_i_a": Quantity("rating", _RATING, units.RATING),
    "length_km": Quantity(
        "length",
        _about("length|len|distance|comprimento|distancia|longitud|lae?nge|长度", _LINE),
        units.LENGTH,
        loose="l",
    ),
    "in_service": Quantity(
        "status",
        _about("inservice|status|(?:normally|is)?closed|enabled|inbetrieb|e[mn]servici?o|fechad[ao]|cerrad[ao]", _LINE)
        + "|(?:switch|initial|normal)(?:status|state)|schalt(?:er)?zustand|开关状态",
        loose=_about("state|estado|situacao|zustand|状态", f"{_LINE}|chave|inicial"),
    ),
    "open": Quantity(
        "open if true",
        "(?:normally|is)?open|outofservice|abert[ao]|abiert[ao]|offen",
        loose="(?:is)?tie(?:line|switch)?",
    ),
    "switch": Quantity("status", "", loose="switch|chave|interruptor|schalter|开关"),
    "bus_type": Quantity("bus type", "", loose=_about("type|tipo|typ|类型", f"{_BUS}|de")),
    "base_kv": Quantity(
        "rated voltage", "", units.VOLTAGE, loose="base|vn|vbase|vnom|un|(?:nominal|rated|base)voltage"
    ),
    "x": Quantity(
        "x coordinate",
        "x(?:coord|coordinate|pos)|(?:coord|coordinate|coordenada|pos|geo|utm)x|lon|long|lng|longitude|easting|经度|横坐标",
    ),
    "y": Quantity(
        "y coordinate",
        "y(?:coord|coordinate|pos)?|(?:coord|coordinate|coordenada|pos|geo|utm)y|lat|latitude?|northing|纬度|纵坐标",
    ),
}
_PATTERNS = [
    (name, loose, re.compile(pattern))
    for loose in (False, True)
    for name, quantity in QUANTITIES.items()
    if (pattern := quantity.loose if loose else quantity.names)
]
# Titles in which only the unit tells the quantity.
_BY_UNIT = [
    (re.compile(f"(?:{_LOAD}|power|potencia|leistung){{0,3}}"), ("p_kw", "q_kvar", "s_kva")),
    (
        re.compile(f"(?:installed|existing)?(?:{_GEN}){{1,2}}(?:power|output|size|capacity)?"),
        ("generation_kw", "generation_kvar"),
    ),
    (
        re.compile(f"(?:installed|existing|fixed)?(?:(?:{_BANK})(?:de)?){{1,2}}(?:size|rating|容量)?"),
        ("capacitor_kvar",),
    ),
    (re.compile(""), ("base_kv",)),
]
_DESCRIPTIVE = re.compile(
    f"(?:{_LINE}|s|sl|sr|serial|load)?(?:{_NUMBER})?|notes?|comments?|remarks?|description|unnamed\\d+|序号|备注"
    "|obs|observac(?:ao|oes|iones)|bemerkung(?:en)?"
    "|area|busarea|zone|va|vmax|vmin|rateb|ratec|angmin|angmax"  # MATPOWER's, which no power flow reads
)
_NEED_A_UNIT = ("s_kva", "base_kv", "b_us")
_UNIT_KEYS = {key for quantity in QUANTITIES.values() for key in quantity.units}
_SYMBOLS = str.maketrans({"ω": "ohm", "%": "percent", "φ": "phi", "ϕ": "phi", "ø": "phi", "μ": "u", "?": "unknown"})


def key_of(title: str) -> str:
    # (O) and (?) are what a code page without Ω makes of (Ω).
    title = re.sub(r"[(\[][?O](/\w+)?[)\]]", r"ohm\1", title[:_MAX_TITLE_LENGTH].lstrip("%"))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", title).casefold().translate(_SYMBOLS)))


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning | None:
    """A title in two scripts may be known by its Latin part alone."""
    key = key_of(title)
    return _meaning(key) or (None if key.isascii() else _meaning(re.sub("[^a-z0-9]", "", key)))


def _meaning(key: str) -> Meaning | None:
    if key == "bs":  # MATPOWER's shunt, and not B in siemens
        return Meaning("capacitor_kvar")
    splits = [(key, "")] + [(key[:at], key[at:]) for at in range(len(key)) if key[at:] in _UNIT_KEYS]
    splits += [(stem[:-2], unit) for stem, unit in splits[1:] if stem.endswith(("in", "em", "en"))]
    for name, loose, pattern in _PATTERNS:
        known = QUANTITIES[name].units
        for stem, unit in splits:
            if stem and (not unit or unit in known) and pattern.fullmatch(stem) and (unit or name not in _NEED_A_UNIT):
                return Meaning(name, known.get(unit), loose)
    splits += [("", key.removesuffix("load"))]
    for pattern, names in _BY_UNIT:
        for stem, unit in splits:
            for name in names:
                found = QUANTITIES[name].units.get(unit)
                if found and unit.startswith(("k", "m", "千", "兆")) and pattern.fullmatch(stem):
                    return Meaning(name, found, name in _NEED_A_UNIT)
    return None


def unit_in(title: str, quantity: str) -> Unit | None:
    """The unit of that quantity that stands anywhere in a title. A single letter counts only in brackets."""
    known, title = QUANTITIES[quantity].units, title[:_MAX_TITLE_LENGTH]
    if (meaning := meaning_of(title)) and meaning.quantity == quantity:
        return meaning.unit
    words = re.findall(r"[A-Za-z0-9Ωµμ%]+|[^\W\d_A-Za-z]+", unicodedata.normalize("NFKC", title))
    runs = ["".join(words[at : at + count]) for count in (4, 3, 2, 1) for at in range(len(words))]
    keys = [*map(key_of, re.findall(r"[(\[][^)\]]*[)\]]", title)), *(key for key in map(key_of, runs) if len(key) > 1)]
    return next((known[key] for key in keys if key in known), None)


def quantities_in(titles: Sequence[str]) -> set[str]:
    return {meaning.quantity for meaning in map(meaning_of, titles[:MAX_TITLES]) if meaning and not meaning.loose}


def header_score(titles: Sequence[str]) -> int:
    return len(quantities_in(titles))


def is_descriptive(title: str) -> bool:
    return bool(_DESCRIPTIVE.fullmatch(key_of(title)))


def is_units_row(cells: Iterable[object]) -> bool:
    """Whether a row under the header holds its units, or only dashes."""
    keys = {key_of(f" {cell}") for cell in cells if cell is not None}
    return (not _UNIT_KEYS.isdisjoint(keys) or not any(keys)) and not any(
        re.search("[0-9]", key) for key in keys - _UNIT_KEYS
    )
