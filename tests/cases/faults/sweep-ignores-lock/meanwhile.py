"""Runs `planner`, and other commands while its first search is under way. Gives each one's status and output."""

import io
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

from planner import planning
from planner.cli.app import main


def ended(command):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
        try:
            main(command.split())
        except SystemExit as ending:
            return ending.code, out.getvalue()


def run(first, *others):
    searched, waiting, endings = planning.searched, [others], []

    def search(*arguments, **options):
        endings.extend(map(ended, waiting.pop() if waiting else ()))
        return searched(*arguments, **options)

    with mock.patch.object(planning, "searched", search):
        return ended(first), *endings
