"""Small studies to change in tests."""

from scenarios.study.study import load_study

LEVEL = {"load_factor": 1, "hours": 8760, "price_per_mwh": 50}
BANKS = {"buses": [18, 30], "module_kvar": 300, "fixed_cost": [10, 18, 24], "switched_cost": [20, 35, 45]}


def study_with(**sections):
    """A section that is None is left out."""
    document = {"network": "baran-wu-33", "economics": {"operation_factor": 1}, "levels": [LEVEL]} | sections
    return load_study({key: section for key, section in document.items() if section is not None})


def profile_study(folder, text, *, keys=(), **sections):
    (folder / "year.csv").write_text(text, encoding="utf-8")
    price = {} if "price" in text.lower() else {"price_per_mwh": 50}
    return study_with(levels=None, profile={"source": folder / "year.csv", **price, **dict(keys)}, **sections)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]) + "\n"
