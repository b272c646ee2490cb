"""A random feeder, in any mix of layouts, units and languages, is the feeder of its clean table."""

import csv
import io
import math
import random

import openpyxl
import pandas as pd
import pytest
import xlwt

from network.formats.load import load_network
from network.powerflow.backward_forward import backward_forward_flow

KV, MVA = 13.8, 25
# from, to, R, X, length, status, bus, P, Q, S, power factor, capacitor, generation; then closed, open
LANGUAGES = [
    "From|To|R|X|Length|Status|Bus|P|Q|S|PF|Qc|Pg|closed|open",
    "Sending bus|Receiving bus|Resistance|Reactance|Line length|In service|Node|Active load|Reactive load|Load"
    "|Power factor|Capacitor bank|DG|yes|no",
    "Barra inicial|Barra final|Resistência|Reatância|Comprimento|Situação|Barra|Carga P|Carga Q|Potência aparente"
    "|Fator de potência|Banco de capacitores|Geração|NF|NA",
    "Nodo i|Nodo j|Rij|Xij|Longitud|Estado|Nodo|Potencia activa|Potencia reactiva|Demanda|FP|Condensador|Generación"
    "|cerrado|abierto",
    "Von Knoten|Nach Knoten|Widerstand|Reaktanz|Länge|Schaltzustand|Knoten|Wirkleistung|Blindleistung|Scheinleistung"
    "|cos φ|Kondensator|Einspeisung|geschlossen|offen",
    "首节点|末节点|电阻|电抗|长度|状态|节点编号|有功负荷|无功负荷|视在功率|功率因数|电容器|发电有功|闭合|断开",
    "fbus|tbus|r|x|length|BR_STATUS|bus_i|Pd|Qd|Sd|pf|Bs|Pg|1|0",
]
MILE, FOOT = 1.609344, 0.0003048
# Each unit as titles and as names spell it, and how many ohms, km, kW or kvar it is.
IMPEDANCES = [("ohm", "ohm", 1, False), ("Ω", "ohm", 1, False), ("mΩ", "mohm", 1e-3, False)]
IMPEDANCES += [("p.u.", "pu", KV**2 / MVA, False), ("%", "percent", KV**2 / MVA / 100, False)]
IMPEDANCES += [("ohm/km", "ohm_per_km", 1, True), ("Ω/mile", "ohm_per_mile", 1 / MILE, True)]
IMPEDANCES += [("ohm/1000 ft", "ohm_per_kft", 1 / (1000 * FOOT), True)]
LENGTHS = [("km", 1), ("m", 1e-3), ("ft", FOOT), ("miles", MILE)]
POWERS = [("kW", "kvar", "kVA", 1), ("MW", "Mvar", "MVA", 1e3)]


def feeder(rng):
    """Lines as `[from, to, r, x, km, closed]`, and `[p, q, capacitor, generation]` by bus."""
    count = rng.randint(6, 30)
    names = rng.choice(
        [range(1, count + 1), range(800, 800 + count), ["Substation", *(f"B{n}" for n in range(1, count))]]
    )
    ends = [(names[rng.randint(max(0, child - 4), child - 1)], names[child], True) for child in range(1, count)]
    ends += [(*ends[rng.randrange(len(ends))][:2], True)] * rng.randint(0, 1)  # a parallel line
    ends += [(names[-1], names[1], False)] * rng.randint(0, 1)
    lines = [[a, b, rng.uniform(0.1, 0.9), rng.uniform(0.1, 0.7), rng.uniform(0.2, 2), on] for a, b, on in ends]
    extras = rng.random() < 0.5
    at = {bus: [rng.uniform(50, 200), rng.uniform(20, 90), 0, 0] for bus in names[1:]}
    at[names[2]][2], at[names[3]][3] = 300 * extras, 150 * extras
    return names[0], lines, at


def with_loads(lines, at):
    """Each bus's figures on the first row that ends there."""
    left = dict(at)
    return [(line, left.pop(line[1], [0, 0, 0, 0])) for line in lines]


def clean_losses(folder, lines, at):
    rows = [",".join(map(str, [*line[:4], int(line[5]), *figures])) for line, figures in with_loads(lines, at)]
    header = "from_bus,to_bus,r_ohm,x_ohm,in_service,p_kw,q_kvar,capacitor_kvar,generation_kw"
    (folder / "clean.csv").write_text("\n".join([header, *rows]))
    return backward_forward_flow(load_network(folder / "clean.csv", base_kv=KV)).loss_kw


class Writer:
    """Each column is a title, a unit, a name, and how to get its cell."""

    def __init__(self, rng):
        *titles, closed, opened = rng.choice(LANGUAGES).split("|")
        start, end, r, x, length, status, bus, p, q, s, pf, bank, generation = titles
        (z_unit, z_name, ohm, per_length), (l_unit, km) = rng.choice(IMPEDANCES), rng.choice(LENGTHS)
        p_unit, q_unit, s_unit, kw = rng.choice(POWERS)
        self.base_mva = MVA if z_name in ("pu", "percent") else None
        self.line = [
            (start, "", "from_bus", lambda line: line[0]),
            (end, "", "to_bus", lambda line: line[1]),
            (r, z_unit, f"r_{z_name}", lambda line: line[2] / ohm / (line[4] if per_length else 1)),
            (x, z_unit, f"x_{z_name}", lambda line: line[3] / ohm / (line[4] if per_length else 1)),
            (status, "", "in_service", lambda line: closed if line[5] else opened),
            *[(length, l_unit, f"length_{l_unit}", lambda line: line[4] / km)] * (per_length or rng.random() < 0.3),
        ]
        active = (p, p_unit, f"p_{p_unit}", lambda at: at[0] / kw)
        factor = (pf, "", "power_factor", lambda at: at[0] / math.hypot(*at[:2]) if at[0] else 0)
        self.load = rng.choice(
            [
                [active, (q, q_unit, f"q_{q_unit}", lambda at: at[1] / kw)],
                [active, factor],
                [(s, s_unit, f"s_{s_unit}", lambda at: math.hypot(*at[:2]) / kw), factor],
            ]
        )
        self.load += [(bank, q_unit, f"capacitor_{q_unit}", lambda at: at[2] / kw)]
        self.load += [(generation, p_unit, f"generation_{p_unit}", lambda at: at[3] / kw)]
        self.bus = (bus, "", "bus", lambda at: at[4])
        self.heading = rng.choice(["brackets", "brackets", "second row"])

    def header(self, columns):
        if self.heading == "second row":
            return [[column[0] for column in columns], [f"[{column[1]}]" if column[1] else None for column in columns]]
        return [[f"{title} ({unit})" if unit else title for title, unit, *_ in columns]]


def save(rng, path, sheets):
    """Returns the file, in a format that suits the number of sheets."""
    suffix = rng.choice([".xlsx", ".xls", *[".csv"] * 4 * (len(sheets) == 1)])
    path = path.with_suffix(suffix)
    if suffix == ".csv":
        delimiter, text = rng.choice(",;\t"), io.StringIO()
        mark = "." if delimiter == "," else rng.choice(".,")
        rows = [[repr(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in sheets[0]]
        csv.writer(text, delimiter=delimiter).writerows(rows)
        encodings = ["utf-8", "utf-8-sig", "utf-16", *["gb18030"] * ("节点" in text.getvalue())]
        path.write_bytes(text.getvalue().encode(rng.choice(encodings)))
        return path
    book = openpyxl.Workbook() if suffix == ".xlsx" else xlwt.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Data {number}") if suffix == ".xlsx" else book.add_sheet(f"Data {number}")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.cell(row + 1, column + 1, cell) if suffix == ".xlsx" else sheet.write(row, column, cell)
    book.save(path)
    return path


def beside(left, right):
    widths = [max(map(len, rows)) for rows in (left, right)]
    left, right = ([*rows, *[[None] * width] * 99] for rows, width in zip((left, right), widths, strict=True))
    return [[*one, None, *other] for one, other in zip(left, right, strict=False) if any([*one, *other])]


LAYOUTS = ["one table", "two files", "two sheets", "side by side", "stacked", "headerless", "matrices", "frames"]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(14))
def test_the_losses_are_those_of_the_clean_table(tmp_path, layout, seed):
    rng = random.Random(f"{layout} {seed}")
    substation, lines, at = feeder(rng)
    expected, writer = clean_losses(tmp_path, lines, at), Writer(rng)
    options, title = {"base_kv": KV, "base_mva": writer.base_mva}, [["Feeder 7, as surveyed"], []] * rng.randint(0, 1)
    if layout == "one table":
        rows = [
            [c[3](line) for c in writer.line] + [c[3](own) for c in writer.load] for line, own in with_loads(lines, at)
        ]
        rng.shuffle(rows)
        source = save(rng, tmp_path / "feeder", [[*title, *writer.header(writer.line + writer.load), *rows]])
        assert backward_forward_flow(load_network(source, **options)).loss_kw == pytest.approx(expected, rel=1e-9)
        return

    lines = [[line[1], line[0], *line[2:]] if rng.random() < 0.3 else line for line in lines]
    halves = [[*(figure / 2 for figure in at[bus]), bus] for bus in list(at)[:2] for _ in range(2)]
    loads = [*halves, *([*at[bus], bus] for bus in list(at)[2:]), *[[0, 0, 0, 0, substation]] * rng.randint(0, 1)]
    rng.shuffle(lines)
    rng.shuffle(loads)
    line_columns, load_columns = writer.line, [writer.bus, *writer.load]
    line_rows = [[column[3](line) for column in line_columns] for line in lines]
    load_rows = [[column[3](load) for column in load_columns] for load in loads]
    line_table, load_table = writer.header(line_columns) + line_rows, writer.header(load_columns) + load_rows
    both = [line_table, load_table][:: rng.choice([1, -1])]
    names = {"columns": ["-", *(c[2] for c in line_columns)], "load_columns": [c[2] for c in load_columns]}
    numbered = [[number, *row] for number, row in enumerate(line_rows, 1)]
    if layout == "two files":
        source = save(rng, tmp_path / "lines", [title + line_table])
        options["loads"] = save(rng, tmp_path / "loads", [load_table])
    elif layout == "two sheets":
        source = save(rng, tmp_path / "feeder", both)
    elif layout == "side by side":
        source = save(rng, tmp_path / "feeder", [title + beside(*both)])
    elif layout == "stacked":
        source = save(rng, tmp_path / "feeder", [[*title, *both[0], [], ["More data"], *both[1]]])
    elif layout == "headerless":
        source = save(rng, tmp_path / "lines", [numbered])
        options |= names | {"loads": save(rng, tmp_path / "loads", [load_rows])}
    elif layout == "matrices":
        matrices = [";\n".join(" ".join(map(str, row)) for row in rows) for rows in (numbered, load_rows)]
        (source := tmp_path / "feeder.m").write_text("% data\nL = [{}];\nB = [\n{}\n];\n".format(*matrices), "utf-8")
        options |= names | {"sheet": "L", "load_sheet": "B"}
    else:
        writer.heading = "brackets"
        source = pd.DataFrame(line_rows, columns=writer.header(line_columns)[0])
        options["loads"] = pd.DataFrame(load_rows, columns=writer.header(load_columns)[0])
    assert backward_forward_flow(load_network(source, **options)).loss_kw == pytest.approx(expected, rel=1e-9)
