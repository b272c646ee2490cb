"""One way in for every kind of network."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path

from network.errors import InputError, suggestion
from network.formats.document import Document
from network.formats.faults import refuse
from network.formats.foreign import refuse_foreign
from network.formats.limits import MAX_BRANCHES, MAX_CASE_BYTES, MAX_JSON_BYTES
from network.formats.tables.cells import Sheet
from network.formats.tables.feeder.blocks import scorer
from network.formats.tables.feeder.options import Columns, TableOptions
from network.formats.tables.feeder.read import read_feeder
from network.formats.tables.matrices import is_matpower_case
from network.formats.tables.sheets import IN_MEMORY, TableSource, is_frame, open_sheets, sheets_in, workbook_sheets
from network.formats.tables.workbook import CutShort, is_workbook, read_workbook
from network.formats.text import read_bytes, read_text
from network.model import BusId, Network

BUNDLED = {
    "baran-wu-33": "33-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "baran-wu-69": "69-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "ieee-13": "unbalanced 13-node test feeder at 4.16 kV, as an OpenDSS script (IEEE; Kersting, 2001)",
    "kashem-33": "33-bus feeder at 12.66 kV (Kashem et al., 2000)",
    "mv-oberrhein": "179-bus 20 kV network with two substations, in its load scenario (from pandapower)",
    "sao-vicente": "43-bus meshed island network at 6.3 and 20 kV (Lourenço, 2012)",
}
_DATA = Path(__file__).parents[1] / "data"
_BUNDLED_KV = 12.66
_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_NEW_CIRCUIT = re.compile(rb'^[ \t]*new[ \t]+(?:object[ \t]*=[ \t]*)?"?circuit\.', re.IGNORECASE | re.MULTILINE)
_MIN_KV, _MAX_KV = 0.01, 1200  # No grid lies outside these; a larger number is probably in volts.

NetworkSource = Network | str | os.PathLike[str] | Document  # A pandapower net is a mapping of tables.


def load_network(
    source: "NetworkSource | TableSource",
    *,
    base_kv: float | None = None,
    loads: "TableSource | None" = None,
    sheet: str | None = None,
    load_sheet: str | None = None,
    columns: Columns | None = None,
    load_columns: Columns | None = None,
    base_mva: float | None = None,
    substation: BusId | Sequence[BusId] | None = None,
    disable: Sequence[str] | None = None,
) -> Network:
    """Read a network from a bundled name, a file, a DataFrame, or a pandapower net, which is not changed.

    A file is a feeder table (text, xlsx or xls), a pandapower net (JSON or xlsx), a MATPOWER case (`.m` or `.mat`) or
    an OpenDSS master script (`.dss`), of which `disable` names elements to leave out, such as "Capacitor.*".
    `base_kv` is the line-to-line voltage of a file that states none. The other keywords are for feeder tables, and
    mean what they do in a study's `[network]`; `loads` can be a DataFrame too. Warnings are in the result's `notes`.
    A `Network` is returned as it is. Raises `InputError` on bad input.
    """
    options = TableOptions(loads, sheet, load_sheet, columns, load_columns, base_mva, substation)
    if isinstance(source, str | os.PathLike) and (script := _script_path(Path(source))):
        _is_no_table(source, options, base_kv)
        return _script(script, disable)
    if disable:
        where = source if isinstance(source, str | os.PathLike) else "network"
        raise InputError(f"{where}: disable: is for an OpenDSS script, which this is not; leave it out")
    if isinstance(source, Network):
        _is_no_table(source.name, options, base_kv)
        return source
    if isinstance(source, dict) and "bus" in source:
        from network.formats.pandapower.read import read_pandapower

        _is_no_table("pandapower net", options, base_kv)
        return read_pandapower(source)
    origin = IN_MEMORY if is_frame(source) else source
    if not isinstance(origin, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"a network is a bundled name, a file or a pandapower net, or a DataFrame, not a {kind}")
    if base_kv is not None and not (isinstance(base_kv, Real) and _MIN_KV <= base_kv <= _MAX_KV):
        raise InputError(
            f"{origin}: base_kv: must be a line-to-line voltage in kV, from {_MIN_KV} to {_MAX_KV}, not {base_kv}"
        )
    options.check(origin)
    if is_frame(source):
        return _feeder(IN_MEMORY, open_sheets(source, scorer(), MAX_BRANCHES, []), base_kv, options, [])
    if str(origin) in BUNDLED and not os.path.isfile(origin):  # noqa: PTH113
        _is_no_table(origin, options)
        return _bundled(str(origin), base_kv)
    path = Path(origin)
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on over-long names)
        hint = suggestion(path.name, BUNDLED) or f" (they are {', '.join(BUNDLED)})"
        raise InputError(f"{path}: no such file, and no bundled network of that name{hint}")
    return _file(path, base_kv, options)


def _script_path(path: Path) -> Path | None:
    """If it is an OpenDSS script. Masters are often saved as `.txt`."""
    suffix, exists = path.suffix.lower(), os.path.isfile(path)  # noqa: PTH113
    if str(path) == "ieee-13" and not exists:
        return _DATA / "ieee-13.dss"
    if suffix == ".txt" and exists:
        return path if _NEW_CIRCUIT.search(read_bytes(path, max_bytes=MAX_CASE_BYTES)) else None
    return path if suffix == ".dss" else None


def _script(path: Path, disable: Sequence[str] | None) -> Network:
    from network.formats.opendss.reader.read import read_script

    names = [disable] if isinstance(disable, str) else disable or ()
    if not isinstance(names, Collection) or not all(isinstance(name, str) for name in names):
        raise InputError(f'{path}: disable: must be a list of names, such as ["Capacitor.c83"]')
    return read_script(path, list(names))


def _is_no_table(origin: object, options: TableOptions, base_kv: float | None = None) -> None:
    faults = [f"{key}: is for a feeder table, which this is not; leave it out" for key in options.given]
    refuse(
        origin, faults + ["base_kv: this network states its own voltages; leave base_kv out"] * (base_kv is not None)
    )


def _bundled(name: str, base_kv: float | None) -> Network:
    nothing = TableOptions()
    if name == "mv-oberrhein":
        from network.formats.pandapower.read import read_oberrhein

        _is_no_table(name, nothing, base_kv)
        return read_oberrhein(name)
    if name == "sao-vicente":
        _is_no_table(name, nothing, base_kv)
        return _file(_DATA / f"{name}.m", None, nothing)
    if base_kv not in (None, _BUNDLED_KV):
        raise InputError(f"{name}: base_kv: this feeder is at {_BUNDLED_KV} kV, not {base_kv}; leave base_kv out")
    return replace(_file(_DATA / f"{name}.csv", _BUNDLED_KV, nothing), readings=())


def _file(path: Path, base_kv: float | None, options: TableOptions) -> Network:
    suffix = path.suffix.lower()
    if suffix == ".mat" or (suffix == ".m" and _is_a_case(path, options)):
        from network.formats.matpower.case import read_case
        from network.formats.matpower.convert import case_network

        _is_no_table(path, options)
        return case_network(read_case(path), base_kv=base_kv)
    if suffix == ".toml" and os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path}: is a study or a case, not a network; give the network that it names")
    if suffix == ".json":
        text = read_text(path, max_bytes=MAX_JSON_BYTES)
        _is_no_table(path, options, base_kv)
        from network.formats.pandapower.read import read_pandapower_json

        return read_pandapower_json(text, path.stem, path)
    data = read_bytes(path, max_bytes=MAX_CASE_BYTES)
    if suffix in _PICKLE_SUFFIXES or data.startswith(_PICKLE_STARTS):
        raise InputError(f"{path}: a pickle can run code when opened, so it is refused; use pandapower.to_json")
    try:
        return _workbook(data, path, base_kv, options) if is_workbook(data) else _text(data, path, base_kv, options)
    except InputError:
        refuse_foreign(path, data)
        raise


def _is_a_case(path: Path, options: TableOptions) -> bool:
    """Any other `.m` file is read for its matrices; so is a case, if the user names their columns."""
    return options.columns is None and is_matpower_case(read_text(path, max_bytes=MAX_CASE_BYTES))


def _text(data: bytes, path: Path, base_kv: float | None, options: TableOptions) -> Network:
    notes: list[str] = []
    sheets = sheets_in(data, path, scorer(options.columns), MAX_BRANCHES, notes)
    return _feeder(path.stem, sheets, base_kv, options, notes)


def _workbook(data: bytes, path: Path, base_kv: float | None, options: TableOptions) -> Network:
    book = read_workbook(data, path, max_rows=MAX_BRANCHES)
    if "bus" not in book or book.keys().isdisjoint(("parameters", "dtypes", "ext_grid")):
        return _feeder(path.stem, workbook_sheets(book, path, MAX_BRANCHES), base_kv, options, [])
    from network.formats.pandapower.read import read_pandapower_excel

    _is_no_table(path, options, base_kv)
    if any(isinstance(rows, CutShort) for rows in book.values()):
        raise InputError(f"{path}: has a sheet with more than the limit of {MAX_BRANCHES:,} rows")
    return read_pandapower_excel(book | read_workbook(data, path, hidden=True), path.stem, path)


def _feeder(name: str, sheets: list[Sheet], base_kv: float | None, options: TableOptions, notes: list[str]) -> Network:
    load_sheets = None
    if options.loads is not None:
        if not (is_frame(options.loads) or isinstance(options.loads, str | os.PathLike)):
            raise InputError(f"{sheets[0].path}: loads: must be a file or a DataFrame")
        load_sheets = open_sheets(options.loads, scorer(options.load_columns), MAX_BRANCHES, notes)
    network = read_feeder(name, sheets, load_sheets, base_kv, options)
    return replace(network, notes=(*dict.fromkeys(notes), *network.notes))
