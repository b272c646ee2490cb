"""Changing a study's keys by name, as `--set` and sweeps do."""

import re
import tomllib
from collections.abc import Iterable

from network.errors import InputError
from scenarios.documents.document import Document, MutableDocument, Value
from scenarios.documents.nesting import MAX_DEPTH, TOO_DEEP, deep_key_line, is_too_deep, shortened


def parse_settings(settings: Iterable[str]) -> MutableDocument:
    """Read `key=value` pairs. A value is TOML, or else plain text; `none` removes the key."""
    overrides: MutableDocument = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not key or not text:
            raise InputError(f"--set {setting}: expected key=value, such as economics.years=10")
        try:
            overrides[key] = _value(text)
        except RecursionError:
            raise InputError(f"--set {shortened(key)}: its value {TOO_DEEP}") from None
    return overrides


def _value(text: str) -> Value:
    if deep_key_line(text):
        raise RecursionError
    if windows_path := re.fullmatch(r'"([^"]*(?<!\\)\\(?!\\)[^"]*\.\w{1,4})"', text):
        return windows_path[1]  # whose backslashes are no escapes
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except ValueError:
        return None if text.lower() == "none" else text
    if is_too_deep(value):
        raise RecursionError
    return value


def plain(value: object) -> Value:
    """A copy of a document that is safe to change. What is not a table or a list, such as a net, is shared."""
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def overridden(document: Document, overrides: Document, origin: object) -> MutableDocument:
    """A changed copy. In a list, `levels[2]` counts from 1, `levels.peak` goes by name and `levels.*` means all."""
    try:
        changed, faults = plain(dict(document)), []
    except RecursionError:
        raise InputError(f"{origin}: a value {TOO_DEEP}") from None
    for key, value in overrides.items():
        if str(key).count(".") + str(key).count("[") >= MAX_DEPTH or is_too_deep(value):
            faults.append(f"{origin}: {shortened(key)}: {TOO_DEEP}")
            continue
        try:
            _put(changed, re.sub(r"\[([^\]]*)\]", r".\1", str(key)).split("."), value)
        except LookupError as error:
            faults.append(f"{origin}: {key}: {error.args[0]}")
    if faults:
        raise InputError(*faults)
    return changed


def _put(holder: Value, path: list[str], value: Value) -> None:
    if not isinstance(holder, dict | list):
        raise LookupError(f"{path[0]} cannot be set inside the value {repr(holder)[:40]}")
    keys: list[Value] = _entries(holder, path[0]) if isinstance(holder, list) else [path[0]]
    for key in keys:
        if len(path) > 1:
            if isinstance(holder, dict) and holder.get(key) is None:
                holder[key] = [] if path[1].isdigit() or path[1] == "*" else {}
            _put(holder[key], path[1:], value)
        elif value is None and isinstance(holder, dict) and key in holder:
            del holder[key]
        else:
            holder[key] = plain(value)


def _entries(items: list[Value], which: str) -> list[int]:
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if which in names:
        return [names.index(which)]
    if which == "*" and items:
        return list(range(len(items)))
    if which.isdecimal() and 1 <= int(which) <= len(items):
        return [int(which) - 1]
    known = "".join(f", {name}" for name in names if name)
    raise LookupError(
        f"this list has no entry {which}; " + (f"use 1 to {len(items)}{known} or *" if items else "it is empty")
    )
