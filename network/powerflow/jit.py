"""Compiling with numba, into a cache that survives read-only installs and homes shared by unlike machines."""

import hashlib
import logging
import os
import re
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar, TypeVarTuple

import numba
import platformdirs
from llvmlite import binding
from numba.core.dispatcher import Dispatcher

from network.powerflow import checksums
from network.powerflow.numba_shortcuts import PartCompiler, load_if_cached

log = logging.getLogger("planner.compile")

# No fast-math: results are then the same to the last bit on every processor. Kernels allocate nothing, so they run
# without numba's reference counts, on which threads would contend.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_OF_A_PART = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": PartCompiler}
_OUR_PACKAGES = ("network", "planner")
_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*|.*)", re.MULTILINE)
_lock = threading.Lock()
_Arguments = TypeVarTuple("_Arguments")
_Result = TypeVar("_Result")
# Entered with the name of each kernel that is not in the cache, so that processes can share out the compiling.
turn_to_compile: ContextVar[Callable[[str], AbstractContextManager[object]]] = ContextVar("turn", default=nullcontext)


def part(function: Callable[[*_Arguments], _Result]) -> Callable[[*_Arguments], _Result]:
    """Mark a function that only compiled code calls."""
    return numba.njit(**_OF_A_PART)(function)


def inlined(function: Callable[[*_Arguments], _Result]) -> Callable[[*_Arguments], _Result]:
    """A part that is copied into its callers, since passing every array of its tuples would cost more than its work."""
    return numba.njit(forceinline=True, **_OF_A_PART)(function)


class Kernel(Generic[*_Arguments, _Result]):
    """A compiled entry point. All calls must use the same types."""

    def __init__(self, function: Callable[[*_Arguments], _Result]) -> None:
        self._function = function
        self._compiled: Dispatcher = None

    def __call__(self, *arguments: *_Arguments) -> _Result:
        if self._compiled is None:
            with _lock:
                self._compiled = self._compiled or self._load(tuple(map(numba.typeof, arguments)))
        return self._compiled(*arguments)

    def assembly(self) -> str:
        """The machine code of a kernel that has run. It is compiled anew, since cached code cannot be inspected."""
        (signature,) = self._compiled.signatures
        return str(numba.njit(signature, **_OPTIONS)(self._function).inspect_asm(signature))

    def _load(self, signature: tuple[numba.types.Type, ...]) -> Dispatcher:
        folder = _cache_folder(self._function)
        if folder is not None:
            is_ready = any(folder.rglob("*.nbc")) and checksums.is_intact(folder)
            with nullcontext() if is_ready else turn_to_compile.get()(self._function.__name__):
                try:
                    if is_ready or self._cleared(folder):
                        return self._load_cached(folder, signature)
                except Exception:  # A full or changing cache fails in many ways; a real fault is raised again below.
                    checksums.discard(folder)
        _announce()
        return numba.njit(signature, **_OPTIONS)(self._function)

    def _cleared(self, folder: Path) -> bool:
        """Remove damaged files, and tell whether none is left."""
        if not checksums.is_intact(folder):
            name = self._function.__name__.replace("_", " ")
            log.info("The compiled %s in %s fails its checksum, so it is compiled again.", name, folder)
            checksums.discard(folder)
        elif not any(folder.rglob("*.nbc")):
            _announce()
        return checksums.is_intact(folder)

    def _load_cached(self, folder: Path, signature: tuple[numba.types.Type, ...]) -> Dispatcher:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled = numba.njit(cache=True, **_OPTIONS)(self._function)
        finally:
            numba.config.CACHE_DIR = previous
        load_if_cached(compiled, signature)
        if not compiled.signatures:
            compiled.compile(signature)
            checksums.seal(folder)
        compiled.disable_compile()
        return compiled


@cache
def _announce() -> None:
    log.info("Compiling the solvers for this machine; this happens once.")


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)  # A fork may be made during a kernel's turn to compile.


def _cache_folder(function: Callable[..., object]) -> Path | None:
    # Numba numbers a function's cache files as they come, so unlike machines that start together can overwrite each
    # other's; and it notices no change in the files of the parts. A folder for each machine and source avoids both.
    source = Path(function.__code__.co_filename)
    digest = hashlib.sha256(f"{_machine()} {source}".encode())
    for path in source_files(function.__module__):
        digest.update(path.read_bytes())
    for root in _cache_roots():
        folder = root / f"{function.__name__}-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def source_files(module: str) -> list[Path]:
    """The file of a loaded module, and of each module installed beside its package that it imports, however indirectly.

    Compiled code holds a copy of the parts and constants that it takes from any of them.
    """
    first = Path(sys.modules[module].__file__ or "")
    home, found, waiting = first.parents[module.count(".") + (first.stem == "__init__")], {first}, [first]
    while waiting:
        for name in _imported(waiting.pop().read_text(encoding="utf-8")):
            if name.partition(".")[0] in (*_OUR_PACKAGES, module.partition(".")[0]):
                path = home.joinpath(*name.split("."))
                path = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
                if path not in found and path.is_file():
                    found.add(path)
                    waiting.append(path)
    return sorted(found)


def _imported(source: str) -> Iterator[str]:
    """The modules named by a loaded module's absolute imports at the top level. `from a import b` may name `a.b`."""
    for package, names in _IMPORT.findall(source):
        if package:
            yield package
        for name in re.findall(r"\w[\w.]*", names):
            name = f"{package}.{name}" if package else name
            if name in sys.modules:
                yield name


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    with suppress(RuntimeError):  # An account without a home.
        yield platformdirs.user_cache_path("feeder-planner", appauthor=False)
    if hasattr(os, "getuid"):
        with suppress(OSError):
            # Cached code is executed, so a folder under a shared temporary one must be ours alone.
            private = Path(tempfile.gettempdir(), f"feeder-planner-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
            if stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077:
                yield private


@cache
def _machine() -> str:
    features = ""
    with suppress(RuntimeError):  # LLVM cannot tell on some systems.
        features = binding.get_host_cpu_features().flatten()
    return f"{binding.get_host_cpu_name()} {features} {numba.__version__} {sys.version}"
