"""The fields of a case that MATLAB or Octave saved as a `.mat` file."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from network.errors import InputError
from network.formats.document import MutableDocument
from network.formats.limits import MAX_UNPACKED_BYTES

_HEADER_BYTES, _COMPRESSED = 128, 15  # of MAT-file level 5
_BYTE_ORDER = slice(126, 128)  # of the header; "IM" there means little-endian
_TAG_BYTES = 8  # an element's kind and size, which precede it


def mat_fields(data: bytes, origin: object) -> MutableDocument:
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{origin}: is in MATLAB's 7.3 format; save it with the option -v7")
    try:
        _check_unpacked_size(data, origin)
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # scipy raises many kinds on a damaged file
        raise InputError(f"{origin}: not a readable .mat file; save it again with savecase") from error
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1:
        raise InputError(f"{origin}: holds several cases ({', '.join(cases)}); save one alone")
    fields = next(iter(cases.values()), variables)
    return {name: _plain(value) for name, value in fields.items() if not name.startswith("__")}


def _plain(value: Any) -> Any:
    """A matrix of real numbers, or else a list of text."""
    array = np.asarray(value, dtype=None if isinstance(value, np.ndarray | int | float | np.number) else object)
    if array.dtype.kind in "biuf" or (array.dtype.kind == "c" and not array.imag.any()):
        return np.atleast_2d(array.real).astype(float)
    return [str(item) if isinstance(item, str) else "" for item in array.ravel()]


def _check_unpacked_size(data: bytes, origin: object) -> None:
    order = "<" if data[_BYTE_ORDER] == b"IM" else ">"
    at, left = _HEADER_BYTES, MAX_UNPACKED_BYTES
    while at + _TAG_BYTES <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        at += _TAG_BYTES
        if kind == _COMPRESSED:
            left -= len(zlib.decompressobj().decompress(data[at : at + size], left + 1))
            if left < 0:
                raise InputError(f"{origin}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
        at += size
