"""Runs `planner`, and sends it signals as soon as `levels.csv` exists."""

import pathlib
import signal
import sys

from planner.cli.app import main


def replace(draft, path, real=pathlib.Path.replace):
    real(draft, path)
    for name in sys.argv[1].split(",") if path.name == "levels.csv" else ():
        signal.raise_signal(signal.Signals[name])


signal.signal(signal.SIGINT, signal.default_int_handler)
pathlib.Path.replace = replace
main(sys.argv[2:])
