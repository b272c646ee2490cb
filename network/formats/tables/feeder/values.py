"""Cells of a feeder table that are no plain numbers. A fault is a `ValueError` with a cause that users can read."""

import re
import unicodedata

from network.formats.document import Value
from network.formats.tables.cells import UnsavedFormula
from network.formats.tables.feeder.titles import key_of
from network.formats.tables.numerals import Numerals
from network.model import BusId

NOTHING = (None, "-", "–", "—", "--")
_NOT_A_NAME = re.compile(r"nan|null|none|n/a|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,17})([.,](?:00?|0{4,}))?")
_SCIENTIFIC = re.compile(r"\d(?:\.\d{1,20})?[eE]\+0+\d")
_TIE = "(?:tie|tieline|tieswitch|point)?"
_CLOSED = re.compile(
    "(?:normally|normalmente)?(?:closed?|fechad[ao]|cerrad[ao])|c|nc|nf|on|in|inservice|active|enabled|connected"
    "|energi[sz]ed|ligad[ao]|e[mn]servici?o|geschlossen|ein|inbetrieb|常?闭合?|合|投运|运行"
)
_OPEN = re.compile(
    f"{_TIE}(?:normally|normalmente)?(?:open|opened|abert[ao]|abiert[ao]){_TIE}|o|nop|off|out|outofservice|notinservice"
    "|inactive|disabled|disconnected|desligad[ao]|f(?:ora|uera)deservici?o|offen|aus|ausserbetrieb|常开|断开?|分|停运"
)
_TRUTH = dict.fromkeys(("true", "yes", "y", "t", "sim", "si", "ja", "wahr", "verdadeiro", "verdadero", "是"), True)
_TRUTH |= dict.fromkeys(("false", "no", "n", "f", "nao", "nein", "falsch", "falso", "否"), False)
_SUBSTATION = re.compile(
    r"(?:main|primary)?(?:sub|substation|ss|se|source|src|slack|swing|ref|reference|grid|root|supply|infeed|subestacao"
    r"|subestacion|fonte|fuente|umspannwerk|uw|netz|变电站|电源|平衡节点)(?:bus|busbar|node)?(?:\d*|[a-d])"
)


def whole_number(cell: Value) -> int | None:
    """Also as MATLAB saves one, 1.2000000e+01. Text such as 007 or 1E5 is a name."""
    text = str(cell) if str(cell).isascii() else unicodedata.normalize("NFKC", str(cell))
    if whole := _WHOLE.fullmatch(text):
        return int(whole[1])
    return int(float(text)) if _SCIENTIFIC.fullmatch(text) and float(text).is_integer() else None


def bus_of(cell: Value) -> BusId:
    if cell in NOTHING:
        raise ValueError("is empty; it must name a bus")
    if (whole := whole_number(cell)) is not None:
        return whole
    text = " ".join(unicodedata.normalize("NFC", str(cell)).split())
    if (
        isinstance(cell, bool | UnsavedFormula)
        or not isinstance(cell, str | int | float)
        or _NOT_A_NAME.fullmatch(text)
    ):
        raise ValueError(f"must name a bus, not {text[:40]!r}")
    return text


def state_in_words(cell: Value) -> bool | None:
    """Whether it says closed or open; None if it says neither."""
    key = key_of(str(cell))
    if _CLOSED.fullmatch(key):
        return True
    return False if _OPEN.fullmatch(key) or re.fullmatch(r"n[./][oa]\.|n[./]o", str(cell), re.IGNORECASE) else None


def is_closed(cell: Value, *, true_means_open: bool = False, beside_nf: bool = False) -> bool:
    """`beside_nf` is for Portuguese and Spanish, where NA is "normally open"; elsewhere it is no value at all."""
    if (state := state_in_words(cell)) is not None:
        return state
    if beside_nf and str(cell).upper() == "NA":
        return False
    digit = whole_number(re.sub(r"(?<=^[01])[.,]0+$", "", str(cell)))
    if (truth := bool(digit) if digit in (0, 1) else _TRUTH.get(key_of(str(cell)))) is None:
        raise ValueError(f"must be 1 or 0 (or closed or open), not {str(cell or '')[:40]!r}")
    return truth != true_means_open


def power_factor_of(cell: Value, numerals: Numerals, factor: float) -> float:
    """Negative where it leads."""
    said = re.fullmatch(r"(.*?) ?\(?(?:(lead(?:ing)?|cap\.?)|lag(?:ging)?|ind\.?)\)?", str(cell), re.IGNORECASE)
    number = said[1] if said else cell
    if isinstance(number, str) and number.endswith("%"):
        number, factor = number[:-1].strip(), 0.01
    value = numerals.read(number) * factor
    if not 0 < abs(value) <= 1:
        raise ValueError(f"must be above 0 and at most 1, not {value:g}; for percentages, put % in the title")
    return -abs(value) if said and said[2] else value


def names_a_substation(name: object) -> bool:
    key = key_of(str(name))
    return bool(_SUBSTATION.fullmatch(key) or re.search("substation|subestac|umspannwerk|变电站", key))
