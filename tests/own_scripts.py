"""Reading scripts that the tests wrote themselves, without the half second that a child process takes."""

from network.formats.opendss.reader.convert import convert
from network.formats.opendss.reader.engine import Engine

HEAD = """\
Clear
Set DefaultBaseFrequency=60
New Circuit.small bus1=s basekv=12.47
New Line.main bus1=s bus2=b length=10
New Load.first bus1=b.1 phases=1 kv=7.2 kw=400
"""
TAIL = "\nSet VoltageBases=[12.47 0.48 0.208]\nCalcVoltageBases\n"


def read_file(path, disable=()):
    return convert(Engine(path, path.parent, lambda place: None), disable)


def read_text(folder, text, disable=()):
    (path := folder / "master.dss").write_text(text)
    return read_file(path, disable)


def read_small(folder, lines="", disable=()):
    """A line and a load, with these lines after them, from line 6."""
    return read_text(folder, HEAD + lines + TAIL, disable)
