import pytest

from network.formats.tables.numerals import Numerals


@pytest.mark.parametrize(
    ("cell", "others", "value"),
    [
        ("0,25", [], 0.25),
        ("−1,5E-2", [], -0.015),
        ("1.244,5", [], 1244.5),
        ("1,244.5", [], 1244.5),
        ("1\u00a0244,5", [], 1244.5),
        ("1.244.000", [], 1244000),
        ("1,244", ["0,5"], 1.244),
        ("1,244", ["0.5"], 1244),
        ("1.244", ["0,5"], 1244),
        ("1.244", [], 1.244),
        (1.244, ["0,5"], 1.244),
    ],
)
def test_the_table_settles_the_decimal_mark(cell, others, value):
    assert Numerals([cell, *others], ".").read(cell) == value


@pytest.mark.parametrize("others", [[], ["0.5", "0,5"]])
def test_an_unsettled_mark_is_not_guessed(others):
    with pytest.raises(ValueError, match=r"1,244 could be 1\.244 or 1244"):
        Numerals(others, ".").read("1,244")


@pytest.mark.parametrize("cell", ["NaN", "inf", "1e999", float("nan"), "1_000", "1 2", "1,2,3", "5 kW", True, None])
def test_what_is_no_number(cell):
    with pytest.raises(ValueError, match="must be a number"):
        Numerals([]).read(cell)
