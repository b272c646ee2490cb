"""Runs `planner`, and kills it when a file is about to get its name."""

import pathlib
import signal
import sys

from planner.cli.app import main


def replace(draft, path, real=pathlib.Path.replace):
    if path.name == sys.argv[1]:
        signal.raise_signal(signal.SIGKILL)
    return real(draft, path)


pathlib.Path.replace = replace
main(sys.argv[2:])
