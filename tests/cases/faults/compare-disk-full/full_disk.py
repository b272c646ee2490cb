"""Runs `planner` on a disk that takes only so many more files, and gives its status and its output."""

import errno
import io
import os
from contextlib import redirect_stderr, redirect_stdout
from itertools import count
from unittest import mock

from planner.cli.app import main


def run(command, room=0):
    files = count()

    def fsync(_):
        if next(files) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with mock.patch("os.fsync", fsync), redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
        try:
            main(command.split())
        except SystemExit as ending:
            return ending.code, out.getvalue()
