"""The process that compiles a script. It finds the request in its working folder, and leaves the answer there."""

import json
import sys
from contextlib import suppress
from pathlib import Path

from network.errors import InputError
from network.formats.limits import MAX_SCRIPT_MEMORY_BYTES
from network.formats.opendss.reader.read import ANSWER, PLACE, REQUEST
from network.formats.storage import network_document


def main() -> None:
    folder = Path.cwd()
    request = json.loads((folder / REQUEST).read_text())
    master = Path(request["master"])
    _limit(request["seconds"])
    from dss import DSSException

    from network.formats.opendss.reader.convert import convert
    from network.formats.opendss.reader.engine import Engine, message_of

    with (folder / PLACE).open("wb", buffering=0) as trace:

        def report(place: str) -> None:
            trace.seek(0)
            trace.write(place.encode(errors="replace") + b"\0")

        answer: dict[str, object]
        try:
            answer = {"network": network_document(convert(Engine(master, folder, report), request["disable"]))}
        except InputError as error:
            answer = {"faults": error.faults}
        except DSSException as error:
            answer = {"faults": [f"{master}: OpenDSS cannot build this circuit: {message_of(error)}"]}
        except MemoryError:
            answer = {"faults": [f"{master}: needs more than {MAX_SCRIPT_MEMORY_BYTES / 1e9:g} GB of memory"]}
    (folder / ANSWER).write_text(json.dumps(answer))


def _limit(seconds: float) -> None:
    """The limit on processor time ends this process even if its parent has gone."""
    if sys.platform == "win32":
        return
    import resource

    limits = {
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_AS: MAX_SCRIPT_MEMORY_BYTES,
        resource.RLIMIT_CPU: int(seconds) + 5,
    }
    for kind, most in limits.items():
        with suppress(ValueError, OSError):  # A lower limit is in force already.
            resource.setrlimit(kind, (most, most))


if __name__ == "__main__":
    main()
