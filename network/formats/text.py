"""Opening users' files, and decoding text however it was saved."""

import codecs
import stat
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
WESTERN, CHINESE = "Windows-1252", "GB18030"  # the code pages that are tried on text that is not Unicode
_SAMPLE_BYTES = 2000
_MANY_ZEROS, _FEW_ZEROS = 4, 40  # one in so many bytes: half of one side's, and a twentieth of the other's


class Decoded(NamedTuple):
    text: str
    guessed: bool  # not Unicode, so letters outside ASCII are right only if the file is in the code page


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path}: is a folder, not a file")
        with path.open("rb") as file:
            too_large = stat.S_ISREG(mode) and path.stat().st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB for this kind of file")
    return data


def read_text(path: Path, *, max_bytes: int) -> str:
    """The file's text, with `\\n` line ends and no byte-order mark."""
    return decode(read_bytes(path, max_bytes=max_bytes), path).text


def decode(data: bytes, origin: object, code_page: str = WESTERN) -> Decoded:
    encoding, guessed = next((name for mark, name in _MARKS if data.startswith(mark)), _unmarked_utf16(data)), False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{origin}: byte {error.start}: not valid {encoding.upper()}; save it as UTF-8") from None
        text, guessed = data.decode(code_page, errors="replace"), True
    if "\0" in text or data.startswith(b"PK\x03\x04"):
        raise InputError(f"{origin}: is not a text file")
    # Old DOS programs end a file with Ctrl-Z.
    return Decoded(text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), guessed)


def _unmarked_utf16(data: bytes) -> str | None:
    """In mostly Latin UTF-16 text, every other byte is zero."""
    head = data[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / _MANY_ZEROS and min(even, odd) < len(head) / _FEW_ZEROS:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
