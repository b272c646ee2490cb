import pytest

from network.errors import InputError
from network.formats.text import read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    (tmp_path / "a").write_bytes("name = 'São João'\r\nprice = '3 €'\r".encode(encoding))
    assert read_text(tmp_path / "a", max_bytes=1000) == "name = 'São João'\nprice = '3 €'\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"x" * 101, "larger than the limit"), (b"\x89PNG\0\0\0\rIHDR", "not a text file"), (b"\xff\xfea", "UTF-16")],
    ids=["large", "binary", "cut short"],
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a", max_bytes=100)


@pytest.mark.parametrize(
    ("name", "message"), [("a", "no such file"), (".", "is a folder"), ("a" * 999, "cannot be")], ids=range(3)
)
def test_what_is_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, max_bytes=100)
