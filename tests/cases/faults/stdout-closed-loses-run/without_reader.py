"""Runs `planner` with its output going to a `pipe` whose reader has gone, or to a `terminal` that hangs up."""

import os
import signal
import sys

from planner import planning
from planner.cli.app import main

reader, writer = os.pipe() if sys.argv[1] == "pipe" else os.openpty()
os.dup2(writer, 1)
os.dup2(writer, 2)
searched = planning.searched


def hang_up(*arguments, **options):
    os.close(reader)
    signal.raise_signal(signal.SIGHUP)
    return searched(*arguments, **options)


if sys.argv[1] == "pipe":
    os.close(reader)
else:
    signal.signal(signal.SIGHUP, signal.SIG_DFL)
    planning.searched = hang_up
main(sys.argv[2:])
