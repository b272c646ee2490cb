"""Reading TOML and JSON documents into validated models, with every fault reported at once."""

import json
import re
import tomllib
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from network.errors import InputError, suggestion
from network.formats.text import decode, read_bytes, read_text
from scenarios.documents.nesting import TOO_DEEP, deep_key_line, refuse_deep_values
from scenarios.documents.paths import how_to_write, misread_path

_MAX_BYTES = 20_000_000
Value = Any  # as parsed, and not yet validated
Document = Mapping[str, Value]  # the keys of a TOML or JSON file, or of one of its tables
MutableDocument = dict[str, Value]


class Section(BaseModel):
    """A table of a user's file: immutable, without unknown keys, NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        given = value if isinstance(value, list) else [value]
        if any(isinstance(item, bool) for item in given) and info.field_name:
            kind = str(cls.model_fields[info.field_name].annotation)
            if "bool" not in kind and "Any" not in kind:
                raise ValueError("cannot be true or false")
        return value


_Validated = TypeVar("_Validated", bound=BaseModel)


def read_document(path: Path, max_bytes: int = _MAX_BYTES) -> MutableDocument:
    """Parse a `.json` file as JSON and any other as TOML."""
    text = read_text(path, max_bytes=max_bytes)
    is_json = path.suffix.lower() == ".json"
    if not is_json and (line := deep_key_line(text)):
        raise InputError(f"{path}: line {line}: a dotted key {TOO_DEEP}")
    try:
        document = json.loads(text) if is_json else tomllib.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: line {error.lineno}: not valid JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: its values are nested too deeply or are too long") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected keys and values at the top, found {type(document).__name__}")
    if not is_json and (fault := misread_path(text)):
        raise InputError(f"{path}: {fault}")
    refuse_deep_values(document, path)
    return document


def encoding_notes(path: Path, origin: object) -> tuple[str, ...]:
    guessed = decode(read_bytes(path, max_bytes=_MAX_BYTES), path).guessed
    return (f"{origin}: is not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8",) * guessed


_TOML_HINTS = (
    (r"[“”‘’]", 'use straight quotes (")'),
    (r"\u00a0", "replace its no-break spaces with ordinary ones"),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and without thousands separators"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[^\W\d]", "put text in quotes"),
)


def _toml_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    lines = text.split("\n")
    if not found or int(found[1]) > len(lines):
        return ""
    line = lines[int(found[1]) - 1].strip()
    hint = how_to_write(line) or next((hint for pattern, hint in _TOML_HINTS if re.search(pattern, line)), "")
    return f": {line[:80]}{'; ' * bool(hint)}{hint}"


def check_format(document: Document, origin: object, newest: int = 1) -> None:
    """Refuse a stored file that has no `format`, or one from a later release."""
    version = document.get("format")
    if version is None:
        raise InputError(f"{origin}: format: missing; start the file with format = {newest}")
    if type(version) is not int or version < 1:
        raise InputError(f"{origin}: format: must be a whole number such as {newest}, not {version!r}")
    if version > newest:
        raise InputError(f"{origin}: format: {version} is newer than this release reads ({newest}); upgrade it")


def validated(model: type[_Validated], document: Document, origin: object, context: object = None) -> _Validated:
    try:
        return model.model_validate(document, context=context)
    except ValidationError as error:
        raise InputError(*describe(model, error, origin)) from None
    except RecursionError:  # of a table made in Python; a file is checked as it is read
        raise InputError(f"{origin}: a value {TOO_DEEP}") from None


def drop_nones(model: type[BaseModel], table: Value) -> None:
    """Remove in place the known keys that are `None`, so that they take their defaults. Unknown ones stay faults."""
    for entry in table if isinstance(table, list) else [table]:
        for key in entry.keys() & model.model_fields.keys() if type(entry) is dict else ():
            if entry[key] is None:
                del entry[key]
            elif inner := _models_in(model.model_fields[key].annotation):
                drop_nones(inner[0], entry[key])


def describe(model: type[BaseModel], error: ValidationError, origin: object) -> list[str]:
    """One line `origin: place: cause` for each fault. Items of a list count from 1."""
    lines = []
    for fault in error.errors():
        where = place(fault["loc"])
        lines += [f"{origin}: {where}{': ' if where else ''}{cause}" for cause in _cause(model, fault).split("\n")]
    return lines


def place(location: Sequence[int | str]) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _cause(model: type[BaseModel], fault: ErrorDetails) -> str:
    if fault["type"] == "missing":
        return "missing"
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, fault["loc"][:-1])
        return "unknown key" + (suggestion(str(fault["loc"][-1]), known) or f" (known here: {', '.join(known)})")
    if fault["type"] == "union_tag_not_found":
        return "kind: missing"
    if fault["type"] == "union_tag_invalid":
        return f"kind: must be one of {fault['ctx']['expected_tags']}, not {fault['ctx']['tag'][:60]!r}"
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    if fault["type"] in ("too_long", "too_short"):
        bound = fault["ctx"].get("max_length", fault["ctx"].get("min_length"))
        side = "most" if fault["type"] == "too_long" else "least"
        return f"must have at {side} {bound} {'entry' if bound == 1 else 'entries'}"
    expected = {"model_type": "must be a table", "tuple_type": "must be a list"}.get(fault["type"], fault["msg"])
    return f"{re.sub('^(Input|String) should', 'must', expected)}, not {repr(fault['input'])[:60]}"


def _keys_at(model: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    models = [model]
    for part in location:
        if len(models) > 1 and isinstance(
            part, str
        ):  # Of several kinds of table, pydantic names the one that it tried.
            models = [one for one in models if one.model_fields["kind"].default == part] or models
        elif isinstance(part, str) and part in models[0].model_fields:
            models = _models_in(models[0].model_fields[part].annotation) or models
    return list(models[0].model_fields)


def _models_in(annotation: object) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in typing.get_args(annotation) for model in _models_in(inner)]
