"""Keeping users' text inert wherever it is shown."""

import re

# The last two ranges are not characters at all: UTF-8 or XML cannot hold them.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Spell out the control characters that would command a terminal. Line breaks stay."""
    return _CONTROL.sub(lambda match: match.group().encode("unicode_escape").decode(), str(text))


def shortened(text: str, most: int) -> str:
    """Long text loses its middle, because names that start alike often differ at their end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[len(text) - (most - 1) // 2 :]}"


def csv_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value
