"""The tables and settings in pandapower's JSON and Excel files.

pandapower's own loaders import the modules and construct the objects that a file names, so they are not used.
"""

import json
import re
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from network.errors import InputError
from network.formats.document import MutableDocument
from network.formats.pandapower.data import plain
from network.formats.tables.workbook import Sheets

_NUMERIC = re.compile(r"(u?int|float|U?Int|Float)(8|16|32|64)")
_TITLE_ROWS = 20
_LARGEST_WHOLE = 2**53  # that a float holds exactly


def json_entries(text: str, origin: object) -> MutableDocument:
    try:
        document = json.loads(text)
        if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
            document = document.get("_object")
            document = json.loads(document) if isinstance(document, str) else document
    except json.JSONDecodeError as error:
        raise InputError(f"{origin}: line {error.lineno}: not valid JSON: {error.msg}") from None
    if not isinstance(document, dict) or not _is_table(document.get("bus")):
        raise InputError(f"{origin}: not a pandapower net; save one with pandapower.to_json, from version 1.6 on")
    return {
        key: _json_table(value) if _is_table(value) else plain(value)
        for key, value in document.items()
        if not key.startswith(("_", "res_")) and key != "profiles"
    }


def _is_table(value: object) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _json_table(stored: dict[str, Any]) -> pd.DataFrame:
    content = json.loads(stored["_object"])
    if stored.get("orient", "split") == "split":
        table = pd.DataFrame(content["data"], content["index"], content["columns"], dtype=object)
    else:
        table = pd.DataFrame(content, dtype=object)
    return _typed(table, stored.get("dtype") or {})


def excel_entries(sheets: Sheets) -> MutableDocument:
    """From the cells of a workbook that `pandapower.to_excel` wrote."""
    dtypes: dict[str, dict[str, str]] = {}
    for row in _excel_table(sheets.get("dtypes", []), ("element", "column", "dtype")).itertuples():
        dtypes.setdefault(row.element, {})[row.column] = row.dtype
    tables = {
        name: _excel_table(rows, dtypes.get(name, ()))
        for name, rows in sheets.items()
        if rows and name != "dtypes" and not name.startswith("res_")
    }
    entries: dict[str, Any] = {"std_types": {}}
    for name, table in tables.items():
        if name == "parameters":
            entries.update(table["parameter"] if "parameter" in table else table.iloc[0])
        elif name == "user_pf_options":
            entries[name] = table.iloc[0].to_dict()
        elif name.endswith("_std_types"):
            types = {key: row.dropna().to_dict() for key, row in table.iterrows()}
            entries["std_types"][name.removesuffix("_std_types")] = types
        elif not name.endswith("_profiles") and name != "line_geodata":
            if "geo" in table:
                table["geo"] = table["geo"].map(_excel_geo)
            entries[name] = _typed(table, dtypes.get(name, {}))
    return entries


def _excel_table(rows: list[list[Any]], known: Collection[str]) -> pd.DataFrame:
    """Its header is the first row with the most `known` names; its index is the column without one, or the first."""
    cells = pd.DataFrame([row for row in rows if any(cell is not None for cell in row)], dtype=object)
    if cells.empty:
        return cells
    spelt = {_key(name): name for name in known}
    at = int(cells.head(_TITLE_ROWS).map(lambda cell: _key(cell) in spelt).sum(axis=1).argmax())
    header, body = [spelt.get(_key(cell), cell) for cell in cells.iloc[at]], cells.iloc[at + 1 :]
    untitled = [place for place, name in enumerate(header) if name is None and body[place].notna().any()]
    first = next(place for place, name in enumerate(header) if name is not None)
    index = next((place for place in untitled if place < first or header[first] in known), first if len(body) else -1)
    columns = [place for place, name in enumerate(header) if name is not None and place != index]
    keys = [_whole(cell) for cell in body.get(index, [])]
    return pd.DataFrame(body[columns].to_numpy(), keys, [header[place] for place in columns], dtype=object)


def _key(title: object) -> str:
    return re.sub(r"[\s_]+", "", str(title)).casefold()


def _whole(cell: object) -> object:
    found = re.fullmatch(r"\s*(-?[0-9]{1,15})(\.0*)?\s*", str(cell))
    return int(found[1]) if found else cell


def _excel_geo(cell: object) -> str | None:
    """GeoJSON text, which pandapower encodes a second time."""
    try:
        geo = json.loads(str(cell))
    except ValueError:
        return None  # Excel cuts the text of a long line short
    return geo if isinstance(geo, str) else json.dumps(geo) if isinstance(geo, dict) else None


def _typed(table: pd.DataFrame, dtypes: Mapping[str, str]) -> pd.DataFrame:
    """Restore each column's type where no value changes by it. The checks name any cell that stood in the way."""
    for name in table.columns:
        column, dtype = table[name], str(dtypes.get(name))
        if dtype in ("bool", "boolean"):
            if column.isin([True, False]).all():
                table[name] = column.astype(bool)
        elif _NUMERIC.fullmatch(dtype):
            values = pd.to_numeric(column, errors="coerce").astype(float)
            if (values.isna() == column.isna()).all():
                whole = "int" in dtype.lower() and (values % 1 == 0).all() and (values.abs() < _LARGEST_WHOLE).all()
                table[name] = values.astype("int64") if whole else values
        elif name not in dtypes:
            table[name] = column.infer_objects()
    return table
