"""Refusing keys and values that are nested deeper than any valid ones, before they cost time, memory or stack."""

import re

from network.errors import InputError

MAX_DEPTH = 32
TOO_DEEP = f"is nested too deeply (the most is {MAX_DEPTH} levels)"

_BASIC, _LITERAL = r'"(?:[^"\\\n]++|\\.)*+"?', r"'[^'\n]*+'?"
_DOT = rf"\.[ \t]*+(?:[\w-]++|{_BASIC}|{_LITERAL})[ \t]*+"
# A string that never ends matches too, so no part of a text is scanned again and again.
_HARMLESS = (
    r"""[^."'#]++""",
    r"#[^\n]*+",
    r'"""(?:[^"\\]++|\\[\s\S]|"{1,2}+(?=[^"]))*+"{0,5}',
    r"'''(?:[^']++|'{1,2}+(?=[^']))*+'{0,5}",
    _BASIC,
    _LITERAL,
    r"""\.++(?![ \t]*+[\w"'-])|\.+(?=\.)""",
    rf"(?>(?:{_DOT}){{1,{MAX_DEPTH - 1}}})(?!{_DOT})",
)
_STRETCH = re.compile(f"(?:{'|'.join(_HARMLESS)}){{1,1000}}")  # bounded, since each repeat takes memory


def deep_key_line(toml: str) -> int | None:
    """Where a key has too many dots. Parsing one takes time and memory by the square of their number."""
    end = 0
    while stretch := _STRETCH.match(toml, end):
        end = stretch.end()
    return None if end == len(toml) else toml.count("\n", 0, end) + 1


def is_too_deep(value: object) -> bool:
    level = [value]
    for _ in range(MAX_DEPTH + 1):
        # By identity, since a table made in Python can hold itself, or one table many times.
        holders = {id(item): item for item in level if isinstance(item, (dict, list, tuple))}.values()
        if not holders:
            return False
        level = [item for holder in holders for item in (holder.values() if isinstance(holder, dict) else holder)]
    return True


def refuse_deep_values(document: dict[str, object], origin: object) -> None:
    if is_too_deep(document):
        key = next(key for key, value in document.items() if is_too_deep([value]))
        raise InputError(f"{origin}: {shortened(key)}: {TOO_DEEP}")


def shortened(key: object) -> str:
    return text if len(text := str(key)) <= 80 else f"{text[:77]}..."
