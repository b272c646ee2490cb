"""The study's reference, made from its schema. `python -m tests.study_reference` brings the two files up to date."""

import json
from pathlib import Path

from scenarios.study.schema import study_schema

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- The rest is made from the study's schema by `python -m tests.study_reference`. -->\n"
_KINDS = {"string": "text", "integer": "whole number", "number": "number", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_UNBOUNDED = 1e7


def current_files():
    schema, page = study_schema(), DOCS / "reference" / "study.md"
    reference = "\n".join(_sections("Top level", "", schema, schema["definitions"], {}))
    return {
        DOCS / "study.schema.json": json.dumps(schema, indent=1) + "\n",
        page: page.read_text(encoding="utf-8").partition(MARK)[0] + MARK + reference,
    }


def _sections(title, prefix, table, definitions, homes, described=True):
    """The lines for a table and those inside it. `homes` has the section that each row so far stands in."""
    yield from ("", f"### {title}", "")
    yield from () if described else (table["description"], "")
    yield from ("| key | value | default | meaning |", "| --- | --- | --- | --- |")
    below, repeated = [], {}
    for key, field in table["properties"].items():
        kind, meaning = _kind(field), field.get("description")
        if reference := field.get("items", field).get("$ref"):
            inner, name = definitions[reference.rpartition("/")[2]], prefix + key
            header = f"[[{name}]]" if "items" in field else f"[{name}]"
            kind = f"[`{header}`](#{name.replace('.', '')})" + (
                f", up to {field['maxItems']}" if "items" in field else ""
            )
            meaning = meaning or inner["description"]
            below.append((f"`{header}`", f"{name}.", inner, definitions, homes, meaning == inner["description"]))
        default = f"`{json.dumps(field['default'])}`" if "default" in field else ""
        meaning = " ".join(meaning.split())  # A line break would end the table.
        row = f"| `{key}` | {kind} | {'required' if key in table.get('required', ()) else default} | {meaning} |"
        if row in homes:
            repeated.setdefault(homes[row], []).append(f"`{key}`")
        else:
            homes[row] = f"[{title}](#{prefix.replace('.', '')})"
            yield row
    for home, keys in repeated.items():
        yield f"| {', '.join(keys)} | | | As in {home}. |"
    for section in below:
        yield from _sections(*section)
    yield from () if prefix else ("",)


def _kind(field):
    if "anyOf" in field:
        return ", or ".join(map(_kind, field["anyOf"]))
    if "enum" in field or "const" in field:
        return " or ".join(f"`{json.dumps(value)}`" for value in field.get("enum") or [field["const"]])
    kind = field.get("type")
    if isinstance(kind, list):
        return "bus" if kind[0] == "integer" else "text"
    if kind in ("array", "object"):
        inner = _kind(field.get("items") or field["additionalProperties"])
        plural = inner.replace("number", "numbers").replace("bus", "buses")
        return f"{'list' if kind == 'array' else 'table'} of {plural}"
    bounds = [f"{sign} {field[key]:g}" for key, sign in _BOUNDS.items() if abs(field.get(key, _UNBOUNDED)) < _UNBOUNDED]
    return f"{_KINDS.get(kind, '')} {', '.join(bounds)}".strip()


if __name__ == "__main__":
    for path, text in current_files().items():
        path.write_text(text, encoding="utf-8", newline="")
