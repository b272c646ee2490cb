"""A user's script as a flat list of commands that are safe to run.

No line reaches the engine as it was written. Each is split, its abbreviations and variables are spelt out, and what is
allowed is written anew. The engine never sees one of the user's paths: data files are copied to the working folder.
"""

import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from network.errors import InputError, suggestion
from network.formats.faults import listed
from network.formats.limits import MAX_SCRIPT_BYTES, MAX_SCRIPT_DEPTH
from network.formats.opendss.reader import allowed
from network.formats.opendss.reader.paths import Finder
from network.formats.opendss.syntax import Fault, Names, Word, numbered_lines, quoted, words
from network.formats.text import Decoded, decode, read_bytes

# Some programs leave a zero byte in a script. UTF-16 text and binary files have many more.
_STRAY_ZEROS, _FEW_ZEROS = 50, 4
_VARIABLE = re.compile(r"@[^.^]+")
# Properties that copy from another object, and the classes that it can be of.
_CONDUCTORS = ("wiredata", "cndata", "tsdata")
_COPIES_FROM = {"linecode": ("linecode",), "xfmrcode": ("xfmrcode",), "geometry": ("linegeometry",)} | dict.fromkeys(
    ("wire", "wires", "cncable", "cncables", "tscable", "tscables"), _CONDUCTORS
)
_TRACKED = frozenset(("normamps", "kva", "kvas", "normhkva", "kv", "phases", "conn"))


class Vocabulary(NamedTuple):
    """The engine's own names."""

    commands: Names
    options: Names
    classes: frozenset[str]
    properties: Callable[[str], Names]


class Command(NamedTuple):
    place: str  # "file: line 7"
    text: str


@dataclass
class Screened:
    commands: list[Command] = field(default_factory=list)
    places: dict[str, str] = field(default_factory=dict)  # where each object is defined, by "class.name"
    stated: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # of its properties
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    files: dict[str, None] = field(default_factory=dict)
    mended: bool = False
    western: bool = False  # whether a name is in the Windows code page

    def states(self, label: str, name: str) -> bool:
        return any(name in self.stated.get(key, ()) for key in (label, label.split(".")[0] + ".*"))


def screen(master: Path, vocabulary: Vocabulary, working_folder: Path) -> Screened:
    # A snapshot needs a load shape only where it is in actual kW, which sets its loads' own. The files of all
    # others can be very many, or missing, and are not read.
    first = _Screen(master, vocabulary, working_folder, read_shapes=False).run()
    return (_Screen(master, vocabulary, working_folder, read_shapes=True).run() if first.needs_shapes else first).out


class _Screen:
    def __init__(self, master: Path, vocabulary: Vocabulary, working_folder: Path, *, read_shapes: bool) -> None:
        self.out, self.needs_shapes = Screened(), False
        self._master, self._vocabulary, self._working_folder = master, vocabulary, working_folder
        self._read_shapes = read_shapes
        self._finder, self._folder = Finder(master.parent), master.parent
        self._open: list[Path] = []
        self._copies: dict[Path, str] = {}
        self._variables: dict[str, Word] = {}
        self._place, self._bytes = str(master), 0
        self._class, self._name = "", ""  # of the object that `~` goes on with

    def run(self) -> "_Screen":
        self._file(self._master)
        if moved := self._finder.moved:
            taken = listed((f"{found.name} for {name}" for name, found in moved.items()), 3)
            self.out.notes.append(f"some absolute paths lead nowhere, so files near the script are read: {taken}")
        return self

    def _file(self, path: Path) -> None:
        if path.resolve() in self._open:
            raise Fault(f"{path.name} is already being read, so this would never end")
        if len(self._open) >= MAX_SCRIPT_DEPTH:
            raise Fault(f"files are nested more than {MAX_SCRIPT_DEPTH} deep")
        text, guessed = self._text(path)
        self._open.append(path.resolve())
        self._folder = path.parent
        for number, line in numbered_lines(text):
            if found := words(line):
                self._place = place = f"{path}: line {number}"
                self.out.western |= guessed and not all(word.value.isascii() for word in found)
                try:
                    self._command(found)
                except Fault as fault:
                    raise InputError(f"{place}: {fault}") from None
        self._open.pop()

    def _text(self, path: Path) -> Decoded:
        data = self._read(path)
        if data.count(0) < len(data) / _STRAY_ZEROS or data.count(0) < _FEW_ZEROS:
            data = data.replace(b"\0", b" ")
        return decode(data, path)

    def _read(self, path: Path) -> bytes:
        data = read_bytes(path, max_bytes=MAX_SCRIPT_BYTES)
        self._bytes += len(data)
        self.out.files[str(path.resolve())] = None
        if self._bytes > MAX_SCRIPT_BYTES:
            raise Fault(f"the script's files come to more than the limit of {MAX_SCRIPT_BYTES / 1e6:g} MB")
        return data

    def _emit(self, *parts: object) -> None:
        self.out.commands.append(Command(self._place, " ".join(map(str, parts))))

    def _note(self, text: str) -> None:
        self.out.notes.append(f"{self._place.removeprefix(f'{self._master.parent}/')}: {text}")

    def _command(self, found: list[Word]) -> None:
        head, *rest = [self._substituted(word) for word in found]
        if head.name:  # Line.a.length=2
            target, _, name = head.name.rpartition(".")
            if target:
                self._select(target)
            return self._edit([head._replace(name=name), *rest])
        if not head.value:
            return None
        command = self._vocabulary.commands.full(head.value)
        if command is None:
            hint = suggestion(head.value, self._vocabulary.commands.all)
            raise Fault(f"{head.value[:60]!r} is no OpenDSS command{hint}")
        if command in allowed.SKIPPED_COMMANDS:
            self.out.skipped[command] += 1
        elif command in allowed.BARE_COMMANDS:
            self._emit(command)
        elif command in ("more", "m", "~"):
            self._edit(rest)
        elif command in ("set", "solve", "solveall"):
            self._options(rest)
            if command != "set":
                self._emit("solve")
        elif command in ("clear", "clearall"):
            self.out.places.clear()
            self.out.stated.clear()
            self.out.coordinates.clear()
            self._emit("clear")
        elif command == "reset":
            if not rest or rest[0].value.lower().startswith("c"):  # The others are of meters and logs.
                self._emit("reset controls")
        elif command == "var":
            self._variables |= {word.name: word for word in rest if word.name}
        elif command == "doscmd":
            raise Fault("DOScmd runs a program, which is refused; take the line out")
        else:
            self._with_argument(command, rest)
        return None

    def _with_argument(self, command: str, rest: list[Word]) -> None:
        takes = ("new", "edit", "batchedit", "select", "redirect", "compile", "cd", "buscoords", "latlongcoords")
        if command not in (*takes, "setbusxy", "setkvbase", *allowed.ELEMENT_COMMANDS):
            raise Fault(f"the command {command} is not supported; run it in OpenDSS, and save the circuit from there")
        if not rest or not rest[0].value:
            raise Fault(f"{command} needs a name after it")
        first = rest[0].value
        if command == "new":
            self._new(first, rest[1:])
        elif command == "edit":
            self._select(first)
            self._edit(rest[1:])
        elif command == "batchedit":
            kind, _, pattern = first.partition(".")
            kind = self._known_class(kind)
            self._emit("batchedit", quoted(f"{kind}.{pattern}"), *self._properties(kind, "*", rest[1:]))
        elif command == "select":
            self._select(first)
        elif command in allowed.ELEMENT_COMMANDS:
            self._select(first)
            if self._name == "*" or self._exists():
                self._emit(command, quoted(self._label), *(word._replace(name="") for word in rest[1:]))
        elif command == "setkvbase":
            self._emit(command, *(word._replace(name=re.sub(r"\W", "", word.name)) for word in rest))
        elif command == "setbusxy":
            given = dict(zip("bxy", rest, strict=False)) | {word.name[0]: word for word in rest if word.name}
            self._locate([given[key].value for key in "bxy" if key in given])
        elif command == "cd":
            self._change_folder(first)
        elif command in ("redirect", "compile"):
            before, path = self._folder, self._found(first)
            self._file(path)
            self._folder = before if command == "redirect" else path.parent
        else:
            self._coordinates(first, swapped=command == "latlongcoords")

    def _substituted(self, word: Word) -> Word:
        if not (variable := _VARIABLE.match(word.value)):
            return word
        known = self._variables.get(variable[0].lower())
        if known is None:  # The engine's own variables hold the names of files that it wrote.
            return word
        return Word(word.name, known.value + word.value[variable.end() :], word.quoted or known.quoted)

    @property
    def _label(self) -> str:
        return f"{self._class}.{self._name}"

    def _known_class(self, kind: str) -> str:
        if kind.lower() not in self._vocabulary.classes:
            raise Fault(f"{kind[:60]!r} is no class that is known{suggestion(kind, self._vocabulary.classes)}")
        return kind.lower()

    def _select(self, target: str) -> None:
        kind, dot, name = target.lower().partition(".")
        if kind == "circuit" and dot:
            kind, name = "vsource", "source"
        self._class, self._name = (self._known_class(kind), name) if dot else (self._class, kind)
        if not (self._class and self._name):
            raise Fault(f"{target[:60]!r} must be a class and a name, such as Line.a")

    def _exists(self) -> bool:
        built_in = self._name.startswith("default") or self._class in ("spectrum", "tcc_curve")
        if not (exists := built_in or self._label in self.out.places):
            self._note(f"{self._label} is not defined, so the line does nothing")
        return exists

    def _new(self, target: str, given: list[Word]) -> None:
        self._select(target)
        is_circuit = target.lower().startswith("circuit.")
        self.out.places[self._label] = self._place
        # A circuit's first property, its bus, is taken as given.
        properties = self._properties(self._class, self._name, given, row=0 if is_circuit else -1)
        self._emit("new", quoted(target.lower() if is_circuit else self._label), *properties)

    def _edit(self, given: list[Word]) -> None:
        if not self._class:
            raise Fault("there is no element yet for this line to go on with")
        properties = list(self._properties(self._class, self._name, given))
        if properties and self._exists():
            self._emit("edit", quoted(self._label), *properties)

    def _named(self, given: list[Word], names: Names, what: str, row: int = -1) -> Iterator[Word]:
        """With their full names. A value without one is for the name after the last."""
        for at, word in enumerate(given):
            if not word.value:
                if any(later.value for later in given[at:]):
                    self._note("OpenDSS stops reading a line at an empty value, so the rest is not read")
                return
            found = names.row(word.name) if word.name else row + 1
            if found is None:
                raise Fault(f"{word.name[:60]!r} is no {what}{suggestion(word.name, names.all)}")
            if found >= len(names.all):
                raise Fault(f"the value {word.value[:60]!r} belongs to no {what}")
            row = found
            yield word._replace(name=names.all[row])

    def _properties(self, kind: str, name: str, given: list[Word], row: int = -1) -> Iterator[Word]:
        without_data = kind in allowed.SHAPES and not self._read_shapes
        for word in self._named(given, self._vocabulary.properties(kind), f"property of a {kind}", row):
            self._track(kind, name, word)
            self.needs_shapes |= word.name == "useactual" and _is_yes(word.value)
            if word.name in allowed.LIBRARY_PROPERTIES:
                if word.value.lower() != "none":
                    raise Fault(f"{kind}.{name}: {word.name} loads a library, which is refused")
            elif word.name in allowed.SKIPPED_PROPERTIES:
                self.out.skipped[word.name] += 1
            elif word.name == "action" and kind not in allowed.SWITCHING_CLASSES:
                if kind != "loadshape" or not word.value.lower().startswith("n"):
                    self.out.skipped[f"action of a {kind}"] += 1
                elif not without_data:
                    yield Word("action", "normalize")
            elif without_data:
                continue
            elif word.name in allowed.FILE_PROPERTIES:
                yield Word(word.name, self._copy(word.value))
            else:
                yield self._with_copy(word)

    def _track(self, kind: str, name: str, word: Word) -> None:
        """The engine does not say which values are only its defaults."""
        stated = self.out.stated
        if word.name in _TRACKED:
            stated[f"{kind}.{name}"].add(word.name)
        for other_kind in (kind,) if word.name == "like" else _COPIES_FROM.get(word.name, ()):
            for other in word.value.lower().replace(",", " ").split()[:1]:
                if copied := stated.get(f"{other_kind}.{other}"):
                    stated[f"{kind}.{name}"] |= copied

    def _with_copy(self, word: Word) -> Word:
        """An array can be given as `(file=name column=2)`."""
        inner = words(word.value) if "=" in word.value else []
        if not inner or not inner[0].name:
            return word
        for key in ("file", "dblfile", "sngfile"):
            if inner[0].name[: len(key)] == key[: len(inner[0].name)]:
                inner[0] = Word(key, self._copy(inner[0].value))
                return Word(word.name, " ".join(map(str, inner)), quoted=True)
        return word

    def _found(self, name: str) -> Path:
        if (path := self._finder.file(name, self._folder)) is None:
            raise Fault(f"no such file: {name[:200]}")
        self.out.mended |= not os.path.exists(self._folder / name.replace("\\", "/"))  # noqa: PTH110
        return path

    def _copy(self, name: str) -> str:
        path = self._found(name)
        if path not in self._copies:
            self._copies[path] = f"data-{len(self._copies)}"
            (self._working_folder / self._copies[path]).write_bytes(self._read(path))
        return self._copies[path]

    def _change_folder(self, name: str) -> None:
        """One that is not there is for output, or is where the script was written."""
        self._folder = self._finder.folder(name, self._folder) or self._folder

    def _options(self, given: list[Word]) -> None:
        for word in self._named(given, self._vocabulary.options, "option"):
            name, value = word.name, word.value.lower()
            if name in allowed.ITERATION_OPTIONS and value.isdecimal() and float(value) > allowed.MAX_ITERATIONS:
                self._emit("set", Word(name, str(allowed.MAX_ITERATIONS)))
            elif name in allowed.PASSED_OPTIONS:
                self._emit("set", self._with_copy(word))
            elif name == "mode":
                if not value.startswith("s"):
                    self._note(f"mode={value[:20]} is solved as one snapshot, with loads at their own kW")
                self._emit("set mode=snapshot")
            elif name == "controlmode":
                if not value.startswith(("o", "s")):
                    self._note(f"controlmode={value[:20]} is taken as static")
                self._emit("set", Word(name, "off" if value.startswith("o") else "static"))
            elif (name, value[0]) in (("loadmodel", "a"), ("cktmodel", "p")):
                raise Fault(f"{name}={value[:20]} is not modelled")
            elif name == "datapath":
                self._change_folder(word.value)
            elif name in ("object", "element"):
                self._select(value)
            elif name in ("class", "type"):
                self._class = self._known_class(value)
            else:
                self.out.skipped[f"set {name}"] += 1

    def _coordinates(self, name: str, *, swapped: bool) -> None:
        if (path := self._finder.file(name, self._folder)) is None:
            return self._note(f"no such file: {name[:200]}; its coordinates are left out")
        for _, line in numbered_lines(self._text(path).text):
            cells = [word.value for word in words(line)][:3]
            self._locate(cells[:1] + cells[:0:-1] if swapped else cells)
        return None

    def _locate(self, cells: list[str]) -> None:
        try:
            bus, x, y = cells[0].lower(), float(cells[1]), float(cells[2])
        except (IndexError, ValueError):
            self.out.skipped.update(["lines without coordinates"] if cells else [])
            return
        if math.isfinite(x) and math.isfinite(y):
            self.out.coordinates[bus] = x, y


def _is_yes(value: str) -> bool:
    return value.lower().startswith(("y", "t"))
