"""One way in for every kind of network."""

import os
from numbers import Real
from pathlib import Path

from network.errors import InputError, suggestion
from network.formats.document import Document
from network.formats.limits import MAX_BRANCHES, MAX_CASE_BYTES, MAX_JSON_BYTES
from network.formats.tables.cells import csv_cells, workbook_cells
from network.formats.tables.feeder_columns import header_score
from network.formats.tables.feeder_table import read_feeder_table
from network.formats.tables.workbook import is_workbook, read_workbook
from network.formats.text import read_bytes, read_text
from network.model import Network

BUNDLED = {
    "baran-wu-33": "33-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "baran-wu-69": "69-bus feeder at 12.66 kV (Baran and Wu, 1989)",
    "kashem-33": "33-bus feeder at 12.66 kV (Kashem et al., 2000)",
    "mv-oberrhein": "179-bus 20 kV network with two substations, in its load scenario (from pandapower)",
    "sao-vicente": "43-bus meshed island network at 6.3 and 20 kV (Lourenço, 2012)",
}
_BUNDLED_KV = 12.66
_PICKLE_SUFFIXES = (".p", ".pkl", ".pickle")
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
_MIN_KV, _MAX_KV = 0.01, 1200  # No grid lies outside these; a larger number is probably in volts.

NetworkSource = Network | str | os.PathLike[str] | Document  # A pandapower net is a mapping of tables.


def load_network(source: NetworkSource, *, base_kv: float | None = None) -> Network:
    """Read a network from a bundled name, a file, or a pandapower net, which is not changed.

    A file is a feeder table (CSV or xlsx), a pandapower net (JSON or xlsx) or a MATPOWER case (`.m` or `.mat`).
    `base_kv` is the line-to-line voltage of a file that states none. Warnings are in the result's `notes`.
    A `Network` is returned as it is. Raises `InputError` on bad input.
    """
    if isinstance(source, Network):
        _has_own_voltages(source.name, base_kv)
        return source
    if isinstance(source, dict) and "bus" in source:
        from network.formats.pandapower.read import read_pandapower

        _has_own_voltages("pandapower net", base_kv)
        return read_pandapower(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a network is a bundled name, a file or a pandapower net, not a {type(source).__name__}")
    if base_kv is not None and not (isinstance(base_kv, Real) and _MIN_KV <= base_kv <= _MAX_KV):
        raise InputError(
            f"{source}: base_kv: must be a line-to-line voltage in kV, from {_MIN_KV} to {_MAX_KV}, not {base_kv}"
        )
    if str(source) in BUNDLED and not os.path.isfile(source):  # noqa: PTH113
        return _bundled(str(source), base_kv)
    path = Path(source)
    if not path.suffix and not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on over-long names)
        hint = suggestion(path.name, BUNDLED) or f" (they are {', '.join(BUNDLED)})"
        raise InputError(f"{path}: no such file, and no bundled network of that name{hint}")
    return _file(path, base_kv)


def _has_own_voltages(origin: object, base_kv: float | None) -> None:
    if base_kv is not None:
        raise InputError(f"{origin}: base_kv: this network states its own voltages; leave base_kv out")


def _bundled(name: str, base_kv: float | None) -> Network:
    if name == "mv-oberrhein":
        from network.formats.pandapower.read import read_oberrhein

        _has_own_voltages(name, base_kv)
        return read_oberrhein(name)
    if name == "sao-vicente":
        _has_own_voltages(name, base_kv)
        return _file(Path(__file__).parents[1] / "data" / f"{name}.m", None)
    if base_kv not in (None, _BUNDLED_KV):
        raise InputError(f"{name}: base_kv: this feeder is at {_BUNDLED_KV} kV, not {base_kv}; leave base_kv out")
    return _file(Path(__file__).parents[1] / "data" / f"{name}.csv", _BUNDLED_KV)


def _file(path: Path, base_kv: float | None) -> Network:
    suffix = path.suffix.lower()
    if suffix in (".m", ".mat"):
        from network.formats.matpower.case import read_case
        from network.formats.matpower.convert import case_network

        return case_network(read_case(path), base_kv=base_kv)
    if suffix == ".toml" and os.path.isfile(path):  # noqa: PTH113
        raise InputError(f"{path}: is a study or a case, not a network; give the network that it names")
    if suffix == ".json":
        text = read_text(path, max_bytes=MAX_JSON_BYTES)
        _has_own_voltages(path, base_kv)
        from network.formats.pandapower.read import read_pandapower_json

        return read_pandapower_json(text, path.stem, path)
    data = read_bytes(path, max_bytes=MAX_CASE_BYTES)
    if suffix in _PICKLE_SUFFIXES or data.startswith(_PICKLE_STARTS):
        raise InputError(f"{path}: a pickle can run code when opened, so it is refused; use pandapower.to_json")
    if data.startswith(_OLD_OFFICE_START):
        raise InputError(f"{path}: is an xls or password-protected workbook; save it as plain xlsx or CSV")
    if not is_workbook(data):
        return read_feeder_table(csv_cells(data, path, header_score, max_rows=MAX_BRANCHES), path.stem, base_kv)
    sheets = read_workbook(data, path)
    if "bus" in sheets and not sheets.keys().isdisjoint(("parameters", "dtypes", "ext_grid")):
        from network.formats.pandapower.read import read_pandapower_excel

        _has_own_voltages(path, base_kv)
        return read_pandapower_excel(sheets | read_workbook(data, path, hidden=True), path.stem, path)
    return read_feeder_table(workbook_cells(sheets, path, header_score, max_rows=MAX_BRANCHES), path.stem, base_kv)
