"""A private copy of a net that holds data only, in the installed pandapower's format."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from network.errors import InputError
from network.formats.document import Document, Value
from network.formats.faults import listed
from network.formats.limits import check_size

Net = Any  # pandapowerNet, which has no type information

# Their rows are Python objects, which a plain power flow does not use.
_OBJECT_TABLES = ("controller", "characteristic", "protection", "output_writer", "q_capability_characteristic")


@contextmanager
def inside_pandapower(origin: object) -> Iterator[None]:
    """Keep pandapower quiet, and report what it raises on bad data, which can be any exception, as bad input."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{origin}: not a usable pandapower net ({type(error).__name__}: {cause})") from error
    finally:
        logger.setLevel(level)


def data_only(entries: Document, origin: object) -> tuple[Net, list[str]]:
    """A new net of these tables and settings, without results, profiles or objects; and notes on what is left out."""
    if not isinstance(entries.get("bus"), pd.DataFrame) or entries["bus"].empty:
        raise InputError(f"{origin}: bus: the net has no buses")
    check_size(origin, len(entries["bus"]), len(entries.get("line", ())) + len(entries.get("trafo", ())))
    net, notes = pp.create_empty_network(add_stdtypes=False), []
    for key, value in entries.items():
        if key.startswith(("_", "res_")) or key in _OBJECT_TABLES:
            continue
        if isinstance(value, pd.DataFrame):
            if "object" not in value and (len(value) or key not in net):
                net[key] = _plain_table(value)
        elif isinstance(net.get(key), pd.DataFrame):
            raise InputError(f"{origin}: {key}: is not a table")
        elif key in ("std_types", "user_pf_options"):
            net[key].update(plain(value) or {})
        elif isinstance(value, str | int | float | np.generic) and "_module" not in str(value):
            net[key] = plain(value)
    controllers = entries.get("controller")
    if isinstance(controllers, pd.DataFrame) and "in_service" in controllers and controllers.in_service.any():
        running = listed(controllers.index[controllers.in_service.astype(bool)])
        notes.append(f"controller {running}: not run; taps and set points are taken as they stand")
    for kind in ("trafo", "trafo3w"):
        if (splined := net[kind].index[flag(net[kind], "tap_dependent_impedance")]).size:
            raise InputError(
                f"{origin}: {kind} {listed(splined)}: impedances given by spline objects cannot be modelled; "
                "give them in trafo_characteristic_table"
            )
    pp.convert_format(net)
    net.converged = net.OPF_converged = False
    return net, notes


def plain(value: object) -> Value:
    """Numbers, text and containers of them. Anything else, and any description of an object, becomes None."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, dict):
        if "_module" not in value:
            return {str(key): plain(item) for key, item in value.items()}
        return plain(value.get("_object")) if value["_module"] in ("numpy", "builtins") else None
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    return value if isinstance(value, str | int | float) else None


def _plain_table(table: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(table).copy()
    for name in table.columns[table.dtypes == np.dtype(object)]:
        table[name] = pd.Series([plain(cell) for cell in table[name]], table.index, dtype=object)
    return table


def flag(table: pd.DataFrame, name: str) -> np.ndarray:
    """An optional column of booleans, false where it is empty."""
    if name not in table:
        return np.zeros(len(table), bool)
    return table[name].isin([True]).to_numpy(bool)


def numbers(table: pd.DataFrame, name: str, missing: float = np.nan) -> np.ndarray:
    """An optional column of numbers, with `missing` where it is empty."""
    if name not in table:
        return np.full(len(table), missing, float)
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
    return np.where(np.isnan(values), missing, values)


def labels(kind: str, table: pd.DataFrame) -> list[str]:
    return [f"{kind} {index}" for index in table.index]
