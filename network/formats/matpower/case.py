"""A MATPOWER case as checked matrices, in MATPOWER's units."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from network.arrays import Floats, Texts
from network.errors import InputError
from network.formats.faults import listed, refuse
from network.formats.labels import distinct_labels
from network.formats.limits import MAX_CASE_BYTES, check_size
from network.formats.matpower.columns import BRANCH, BUS, GEN, NONE, PQ, PV, REF
from network.formats.matpower.matfile import mat_fields
from network.formats.matpower.script import Unknown, interpret
from network.formats.text import read_bytes, read_text

_COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH}
_LEAST_WIDTH = {"bus": BUS["VMIN"], "gen": GEN["PMIN"], "branch": BRANCH["BR_STATUS"]}
_FINITE = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS VA BASE_KV",
    "gen": "GEN_BUS PG QG VG GEN_STATUS",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B TAP SHIFT BR_STATUS",
}
_READ = ("baseMVA", "bus", "gen", "branch", "gencost", "bus_name", "dcline", "branch_g")
# Descriptions and results, which no solver reads.
_PASSIVE = ("version", "areas", "gentype", "genfuel", "order", "et", "success", "iterations", "f", "internal")
# What pandapower's converter adds to a case for elements that MATPOWER lacks.
_UNMODELLED = ("svc", "ssc", "tcsc", "vsc", "branch_dc", *(f"branch_{part}_asym" for part in "rxgb"))
_NEEDED = ("baseMVA", "bus", "gen", "branch", "dcline", "branch_g", *_UNMODELLED)  # by every power flow
_DCLINE_STATUS = 2  # its column, from 0
_LARGEST_WHOLE = 2**53  # that a float holds exactly


@dataclass(frozen=True, eq=False)
class MatpowerCase:
    """Row `n` of `gen` and of `gencost`, counted from 1, is the machine labelled `gen n` in the network."""

    path: Path
    base_mva: float
    bus: Floats
    gen: Floats
    branch: Floats
    branch_g: Floats  # the conductance beside BR_B, which pandapower adds
    gencost: Floats  # as in the file, unchecked; without rows if it has none
    gencost_fault: str | None  # as `place: cause`, if the file computes it in a way that is not interpreted
    bus_names: Texts
    notes: Texts

    @property
    def branch_labels(self) -> Texts:
        """For every row of `branch`, in service or not."""
        ends = zip(self.column("F_BUS").astype(int), self.column("T_BUS").astype(int), strict=True)
        return distinct_labels(f"branch {start}-{end}" for start, end in ends)

    def column(self, name: str) -> np.ndarray:
        """A column of `bus`, `gen` or `branch`, by MATPOWER's name for it."""
        table = next(table for table, names in _COLUMNS.items() if name in names)
        return getattr(self, table)[:, _COLUMNS[table][name] - 1]


def read_case(path: Path) -> MatpowerCase:
    if path.suffix.lower() == ".mat":
        fields = mat_fields(read_bytes(path, max_bytes=MAX_CASE_BYTES), path)
    else:
        fields = interpret(read_text(path, max_bytes=MAX_CASE_BYTES), path, _NEEDED, _READ)
    matrices = {name: value for name, value in fields.items() if isinstance(value, np.ndarray) and value.size}
    if missing := [name for name in ("baseMVA", *_COLUMNS) if name not in matrices]:
        raise InputError(f"{path}: not a MATPOWER case: it has no {', '.join(missing)}")
    check_size(path, len(matrices["bus"]), len(matrices["branch"]))
    refuse(path, list(_shape_faults(matrices)))
    names = fields.get("bus_name")
    present = {name.partition(".")[0] for name, value in fields.items() if np.size(value)}
    unknown = {name: value.fault for name, value in fields.items() if isinstance(value, Unknown)}
    unread = present - {*_READ, *_PASSIVE, *_UNMODELLED} | unknown.keys() & _READ
    case = MatpowerCase(
        path,
        matrices["baseMVA"].item(),
        matrices["bus"],
        matrices["gen"],
        matrices["branch"],
        matrices.get("branch_g", np.zeros(len(matrices["branch"]))).ravel(),
        matrices.get("gencost", np.zeros((0, 4))),
        unknown.get("gencost"),
        tuple(names) if isinstance(names, list) and len(names) == len(matrices["bus"]) else (),
        (f"these fields of the case are not read: {listed(sorted(unread))}",) if unread else (),
    )
    refuse(path, list(_value_faults(case)))
    return case


def _shape_faults(matrices: dict[str, np.ndarray]) -> Iterator[str]:
    if matrices["baseMVA"].size != 1 or not 0 < matrices["baseMVA"].item() < np.inf:
        yield "baseMVA: must be one number above 0"
    for table, width in _LEAST_WIDTH.items():
        if matrices[table].ndim != 2 or matrices[table].shape[1] < width:
            yield f"{table}: has {matrices[table].shape[1]} columns; it needs at least {width}"
    if "branch_g" in matrices and matrices["branch_g"].size != len(matrices["branch"]):
        yield "branch_g: needs one number for each branch"
    if "dcline" in matrices and (active := np.flatnonzero(matrices["dcline"][:, _DCLINE_STATUS:][:, :1])).size:
        yield f"dcline {listed(active + 1)}: a DC line cannot be modelled; set its status to 0"
    for name in _UNMODELLED:
        if name in matrices and matrices[name].any():
            yield f"{name}: cannot be modelled; read the pandapower net itself, not its conversion"


def _value_faults(case: MatpowerCase) -> Iterator[str]:
    def faults(name: str, bad: np.ndarray, cause: str) -> list[str]:
        table, values = next(table for table, names in _COLUMNS.items() if name in names), case.column(name)
        return [f"{table} row {row + 1}: {name} {cause}, not {values[row]:g}" for row in np.flatnonzero(bad)]

    column, found = case.column, []
    for name in " ".join(_FINITE.values()).split():
        found += faults(name, ~np.isfinite(column(name)), "must be a number")
    if found:
        yield from found
        return
    ids = column("BUS_I")
    repeated = np.ones(len(ids), bool)
    _, firsts = np.unique(ids, return_index=True)
    repeated[firsts] = False
    yield from faults("BUS_I", (ids % 1 != 0) | (abs(ids) > _LARGEST_WHOLE), "must be a whole number")
    yield from faults("BUS_I", repeated, "must be a number that no earlier bus has")
    yield from faults("BUS_TYPE", ~np.isin(column("BUS_TYPE"), (PQ, PV, REF, NONE)), "must be 1, 2, 3 or 4")
    for name in ("F_BUS", "T_BUS", "GEN_BUS"):
        yield from faults(name, ~np.isin(column(name), ids), "must be a bus of the case")
    for name in ("BASE_KV", "TAP", "RATE_A"):
        yield from faults(name, column(name) < 0, "must be 0 or more")
    yield from faults("VG", (column("VG") <= 0) & (column("GEN_STATUS") > 0), "must be above 0")
