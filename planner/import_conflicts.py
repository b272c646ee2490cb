"""Our other packages have common names, which a user's own modules can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("ga", "network", "results", "scenarios")


def refuse_import_conflicts() -> None:
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = spec.origin if (spec := find_spec(name)) else None
        if origin and Path(origin).resolve().parent != home / name:
            hiding = Path(origin).parent if Path(origin).stem == "__init__" else origin
            message = f"{hiding} hides the package '{name}' that feeder-planner needs; rename it or move it"
            if sys.orig_argv[1:3] == ["-m", "planner"]:
                print(f"error: {message}", file=sys.stderr)
                raise SystemExit(2)
            raise ImportError(message, name=name, path=origin)
