"""Numbers as people type them: either decimal mark, grouped thousands, typographic minus signs."""

import math
import re
from collections.abc import Iterable

_DIGITS = r"[+-]?(?:\d+{0}?\d*|{0}\d+)(?:[eE][+-]?\d+)?"
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{1}\d{{3}})+(?:{0}\d*)?"
_FORMS = {
    mark: re.compile(f"{_DIGITS}|{_GROUPED}".format(re.escape(mark), f"[{other} '’]"), re.ASCII)
    for mark, other in (".,", ",.")
}
_PLAIN = re.compile(
    r"-?(?:0\.\d{1,30}|\d{1,20}(?:\.(?:\d\d?|\d{4,30}))?)", re.ASCII
)  # the usual, which has one reading
_TYPOGRAPHY = str.maketrans("−–－\u00a0\u202f\u2009０１２３４５６７８９．", "---   0123456789.")
_MAX_LENGTH = 60


def is_number(cell: object) -> bool:
    """With either decimal mark."""
    if isinstance(cell, str):
        text = cell if cell.isascii() else cell.translate(_TYPOGRAPHY)
        return len(text) <= _MAX_LENGTH and any(form.fullmatch(text) for form in _FORMS.values())
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _readings(text: str) -> dict[str, float]:
    """The value with each decimal mark that makes the text a number."""
    text = text.translate(_TYPOGRAPHY)
    return {
        mark: float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if len(text) <= _MAX_LENGTH and form.fullmatch(text)
    }


class Numerals:
    """Reads the numbers of one table. Its clear cases, such as 0,25, settle what 1,250 means."""

    def __init__(self, cells: Iterable[object], usual_mark: str | None = None) -> None:
        """`usual_mark` is taken for a decimal mark unless some cell shows otherwise."""
        marked = {cell for cell in cells if isinstance(cell, str) and ("," in cell or "." in cell)}
        shown = {next(iter(readings)) for cell in marked if len(readings := _readings(cell)) == 1}
        self._usual = None if shown else usual_mark
        self._mark = shown.pop() if len(shown) == 1 else None
        self.grouped: list[str] = []  # cells whose only mark was taken to separate thousands

    def read(self, cell: object) -> float:
        """A finite number. Raises `ValueError` with a cause that users can read."""
        if isinstance(cell, str) and _PLAIN.fullmatch(cell):
            return float(cell)
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            cell = repr(cell)
            readings = {".": float(cell)}
        else:
            readings = _readings(cell) if isinstance(cell, str) else {}
        values = set(readings.values())
        if len(values) == 2:
            if self._usual and self._usual in str(cell):
                return readings[self._usual]
            if self._mark is None:
                low, high = sorted(values, key=abs)
                raise ValueError(
                    f"{cell} could be {low:g} or {high:g}; use one decimal mark and no thousands separator"
                )
            if self._mark not in str(cell):
                self.grouped.append(str(cell))
            return readings[self._mark]
        if values and math.isfinite(value := values.pop()):
            return value
        if cell is None:
            raise ValueError("is empty; it must be a number")
        if str(cell).startswith("="):
            raise ValueError(f"the formula {str(cell)[:40]} has no saved result; save it from a spreadsheet program")
        raise ValueError(f"must be a number, not {str(cell)[:40]!r}")
