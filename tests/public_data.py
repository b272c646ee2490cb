"""Public networks and profiles, which the project does not bundle."""

import os
from pathlib import Path

import pytest


def public(*parts):
    """A file or folder under `PLANNER_PUBLIC_DATA`. The test is skipped without it."""
    folder = os.environ.get("PLANNER_PUBLIC_DATA")
    if not folder or not (path := Path(folder, *parts)).exists():
        pytest.skip(f"PLANNER_PUBLIC_DATA has no {'/'.join(parts)}")
    return path
