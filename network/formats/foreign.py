"""Naming the formats that are not read, so that nobody tries to mend such a file."""

import re
from pathlib import Path

from network.errors import InputError

_SAMPLE_BYTES = 200_000
# Each format's suffixes, and what marks its text.
_FORMATS = {
    "a PSS/E case": ((".raw", ".rawx", ".sav"), r"PSS.{0,3}E-?\d\d|end of bus data"),
    "AMPL data": ((".ampl", ".mod"), r"^[ \t]*(?:param|set)\b[^;=]{0,500}:="),
    "a CYME export": ((".sxst", ".xst"), r"CYME(?:DIST)?_VERSION|^FORMAT_(?:NODE|SECTION)\s*=|<Cyme"),
    "a GridLAB-D model": ((".glm",), r"^[ \t]*module\s+powerflow"),
    "a PowerFactory export": ((".dgs", ".pfd"), r"^\$\$Elm"),
    "a CIM model": ((), r"xmlns:cim"),
    "an ANAREDE case": ((".pwf",), r"^DBAR\s*$"),
    "a case in IEEE Common Data Format": ((".cdf",), r"^BUS DATA FOLLOWS"),
    "a GAMS model": ((".gms", ".gdx"), "(?!)"),
    "a database, as CYME and Synergi keep them": ((".mdb", ".accdb", ".sqlite"), "(?!)"),
    "a spreadsheet that is neither xlsx nor xls": ((".ods", ".xlsb", ".numbers"), "(?!)"),
    "a document": ((".pdf", ".docx", ".doc"), r"\A%PDF"),
}
_OPENDSS = r'^[ \t]*new\s+(?:object\s*=\s*)?"?(?:circuit|line|load)\.|^[ \t]*redirect\s'
_READ = (
    "feeder tables (text, xlsx, xls), pandapower nets (JSON, xlsx), MATPOWER cases (.m, .mat) "
    "and OpenDSS scripts (.dss)"
)


def refuse_foreign(path: Path, data: bytes) -> None:
    """For a file that could not be read as a table."""
    text = data[:_SAMPLE_BYTES].decode("latin-1").replace("\r", "")
    if re.search(_OPENDSS, text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"{path}: is an OpenDSS script; give the master script, with a name that ends in .dss")
    for name, (suffixes, mark) in _FORMATS.items():
        if path.suffix.lower() in suffixes or re.search(mark, text, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{path}: is {name}, a format that is not read; those that are: {_READ}")
