from pathlib import Path

import pytest

from results.files.comparison_file import load_comparison


@pytest.fixture(scope="session")
def fixture_path():
    return Path(__file__).parents[2] / "fixtures/format-1/comparison.json"


@pytest.fixture(scope="session")
def stored(fixture_path):
    """Plans for 4,000, 6,000 and 12,000 cut losses by 17, 24 and 29 %, and tan φ to 0.43, 0.23 and 0.17."""
    return load_comparison(fixture_path)
