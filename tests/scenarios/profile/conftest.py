import pytest

from scenarios.profile.reading import read_series
from scenarios.profile.section import ProfileSection


@pytest.fixture
def read(tmp_path):
    """Read this text as a profile's file."""

    def run(text, groups=(), **keys):
        (tmp_path / "year.csv").write_text(text, encoding="utf-8")
        return read_series(ProfileSection(source="year.csv", **keys), groups, tmp_path)

    return run
