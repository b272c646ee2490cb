"""Lines and loads apart, and what the user can say of them. The losses are pandapower's."""

import re

import openpyxl
import pandapower as pp
import pandas as pd
import pytest

import planner
from network.errors import InputError
from network.formats.load import load_network
from network.powerflow.backward_forward import backward_forward_flow
from tests.public_data import public
from tests.random_feeders import run_pandapower
from tests.scenarios.studies import study_with

LINES = "From,To,R (ohm),X (ohm)\n1,2,0.6,0.5\n2,3,1.4,1.0\n3,4,2.2,1.6\n4,5,2.5,1.8\n2,6,0.5,0.4\n"
LOADS = "Bus,P (kW),Q (kvar)\n2,400,250\n3,500,300\n4,700,500\n5,600,450\n6,200,100\n"
LOSS_KW = pytest.approx(189.660, abs=5e-4)


def cells(text):
    return [[float(cell) if cell[0].isdigit() else cell for cell in row.split(",")] for row in text.splitlines()]


def loss_kw(network):
    return backward_forward_flow(network).loss_kw


@pytest.fixture
def read(tmp_path):
    def read(lines=LINES, loads=LOADS, **options):
        (tmp_path / "lines.csv").write_text(lines, encoding="utf-8")
        (tmp_path / "loads.csv").write_text(loads, encoding="utf-8")
        return load_network(tmp_path / "lines.csv", loads=tmp_path / "loads.csv", **{"base_kv": 11} | options)

    return read


@pytest.fixture
def read_book(tmp_path):
    def read_book(sheets, **options):
        book = openpyxl.Workbook()
        for name, text in sheets.items():
            sheet = book.create_sheet(name)
            for row in cells(text):
                sheet.append(row)
        book.save(tmp_path / "feeder.xlsx")
        return load_network(tmp_path / "feeder.xlsx", base_kv=11, **options)

    return read_book


def net_of(lines, loads, sources=(1,)):
    net = pp.create_empty_network()
    pp.create_buses(net, 6, 11, index=range(1, 7))
    for bus in sources:
        pp.create_ext_grid(net, bus)
    for start, end, r, x in cells(lines)[1:]:
        pp.create_line_from_parameters(net, int(start), int(end), 1, r, x, 0, 1)
    for bus, p, q in cells(loads)[1:]:
        pp.create_load(net, int(bus), p / 1e3, q / 1e3)
    return net


def their_loss_kw(net):
    return pytest.approx(1e3 * run_pandapower(net).res_line.pl_mw.sum(), rel=1e-7)


@pytest.mark.parametrize(
    ("lines", "loads"),
    [
        ("Line No.,From Bus,To Bus,Resistance (Ω),Reactance (Ω)", "Bus No.,Real Power Load (kW),Reactive Load (kVAr)"),
        ("line_id,from_node,to_node,resistance_ohm,reactance_ohm", "node_id,p_load_kw,q_load_kvar"),
        ("Ramo,De,Para,R (ohm),X (ohm)", "Barra,Pc (kW),Qc (kVAr)"),
        ("Trecho,Nó inicial,Nó final,Resistência (Ω),Reatância (Ω)", "Nó,Potência ativa (kW),Potência reativa (kvar)"),
        ("Línea,Nodo de envío,Nodo de recibo,R [Ω],X [Ω]", "Nudo,Demanda activa (kW),Demanda reactiva (kvar)"),
        ("Leitung,Anfangsknoten,Endknoten,R in Ohm,X in Ohm", "Knoten-Nr.,Wirklast in kW,Blindlast in kvar"),
        ("支路号,首端节点,末端节点,支路电阻/Ω,支路电抗/Ω", "节点号,有功功率（kW）,无功功率（kvar）"),
        ("Sl.No,From bus i,To bus i+1,Ri (ohm),Xi (ohm)", "Nodes,kW,kvar"),
        ("Branch,Bus,,Impedance,\nNo.,From,To,R (ohm),X (ohm)", "Bus,Load,\n,P (kW),Q (kvar)"),
    ],
)
def test_usual_titles(read, lines, loads):
    numbered = [f"{number},{row}" for number, row in enumerate(LINES.split("\n")[1:-1], 1)]
    network = read("\n".join([lines, *numbered]), loads + LOADS[LOADS.index("\n") :])
    assert (loss_kw(network), network.notes) == (LOSS_KW, ())


def test_matpowers_titles_with_charging_a_shunt_and_a_reference_bus(read):
    lines = "fbus,tbus,r,x,b,rateA,rateB,ratio,angle,status\n1,2,0.05,0.04,0.01,0,0,0,0,1\n2,3,0.1,0.08,0.02,4,0,0,0,1"
    buses = "bus_i,type,Pd,Qd,Gs,Bs,Vm,baseKV\n1,1,0.4,0.2,0,0,1,11\n2,1,1.2,0.7,0.01,0.3,1,11\n3,3,0,0,0,0,1,11"
    network, net = read(lines, buses, base_mva=10, base_kv=None), net_of("", "-\n1,400,200\n2,1200,700", [3])
    for start, r, x, b in ((1, 0.05, 0.04, 0.01), (2, 0.1, 0.08, 0.02)):
        pp.create_line_from_parameters(net, start, start + 1, 1, 12.1 * r, 12.1 * x, b / 12.1 / 314.159265e-9, 1)
    pp.create_shunt(net, 2, -0.3, 0.01)
    assert 1e3 * backward_forward_flow(network).branch_loss_mw.sum() == their_loss_kw(net)
    assert network.branches.max_i_from.tolist() == [float("inf"), 4]
    with pytest.raises(InputError, match="look like MATPOWER's, whose r and x are per unit"):
        read(lines, buses)
    with pytest.raises(InputError, match="column 'ratio' gives transformers"):
        read(lines.replace("4,0,0,0,1", "4,0,0.95,0,1"), buses, base_mva=10)


def test_several_substations_and_parallel_lines(read):
    lines, loads = LINES + "3,2,2.0,1.1\n", LOADS.replace("5,600,450\n", "")
    network = read(lines, loads, substation=[1, "5"])
    assert loss_kw(network) == their_loss_kw(net_of(lines, loads, (1, 5)))
    assert "taken as parallel lines: line 7 (branch 3-2, as on line 3)" in network.notes
    assert network.sources.label == ("substation 1", "substation 5")


def test_sheets_of_generators_capacitors_coordinates_and_ties(read_book):
    sheets = {"Lines": LINES, "Loads": LOADS, "DG": "Bus,P (kW),Q (kvar)\n5,300,50", "Capacitors": "Bus,kvar\n4,600"}
    sheets |= {"Map": "Bus,X,Y\n1,0,0\n2,5,1", "Tie lines": "From,To,R (ohm),X (ohm)\n6,5,1,1", "Costs": "a,1\nb,2"}
    network, net = read_book(sheets), net_of(LINES, LOADS)
    pp.create_sgen(net, 5, 0.3, 0.05)
    pp.create_shunt(net, 4, -0.6)
    assert loss_kw(network) == their_loss_kw(net)
    assert (network.buses.x[1], network.buses.y[1], network.open_branches) == (5, 1, ("branch 6-5",))
    assert "feeder.xlsx, sheet DG: taken as generation, going by its name" in network.notes
    assert "sheets not read: Costs" in network.notes


def test_two_sheets_of_loads_need_a_choice(read_book):
    sheets = {"Lines": LINES, "2019": LOADS.replace("00,", "0,"), "2025": LOADS}
    with pytest.raises(InputError, match=r"sheets 2019 and 2025 each hold loads; choose one with network\.load_sheet"):
        read_book(sheets)
    assert loss_kw(read_book(sheets, load_sheet="2025")) == LOSS_KW
    with pytest.raises(InputError, match=r"load_sheet: has no visible sheet '2052'; did you mean 2025"):
        read_book(sheets, load_sheet="2052")


def test_titles_in_any_language_can_be_named_and_keep_their_units(read):
    lines = LINES.replace("From,To,R (ohm),X (ohm)", "начало,конец,акт,реакт")
    loads = "узел,нагрузка (MW),ре\n2,.4,250\n3,.5,300\n4,.7,500\n5,.6,450\n6,.2,100"
    columns = {"from_bus": "начало", "to_bus": "конец", "r_ohm": "акт", "x_ohm": 4}
    network = read(lines, loads, columns=columns, load_columns=["bus", "p_kw", "q_kvar"])
    assert loss_kw(network) == LOSS_KW
    assert network.notes == ("loads.csv: column 'нагрузка (MW)' is named p_kw, but is read in MW, as its title says",)


def test_a_totals_line_without_a_word_and_a_load_that_is_switched_off(read):
    loads = "Bus,P (kW),Q (kvar),In service\n" + LOADS[LOADS.index("\n") + 1 :].replace("\n", ",1\n")
    assert loss_kw(read(loads=loads + "3,900,90,0\n,3300,1690,")) == LOSS_KW


def test_a_reversed_first_line_does_not_move_the_substation(read):
    network = read(LINES.replace("1,2,", "2,1,"))
    assert loss_kw(network) == LOSS_KW
    assert network.notes[0].startswith("bus 1 is taken as the substation, since it is the one bus without a load")


FAULTS = {
    "loads.csv: line 7: bus 7 is in no branch": {"loads": LOADS + "7,5,5"},
    "line 7: branch 8-9 is disconnected": {"lines": LINES + "8,9,1,1", "substation": 1},
    "the lines do not show which bus is the substation (without a load: 1, 7)": {"lines": LINES + "7,5,1,1"},
    "substation: bus 9 is in no branch": {"substation": 9},
    "'xohn' is no name of a column; did you mean x_ohm?": {"columns": ["from_bus", "to_bus", "r_ohm", "xohn"]},
    "has 4 columns, but columns names 5": {"columns": ["-", "from_bus", "to_bus", "r_ohm", "x_ohm"]},
    "no column 'Res', which columns names for r_ohm": {"columns": {"r_ohm": "Res"}},
    "column 'P (kW)' is in kW, but load_columns calls it p_mw": {"load_columns": ["bus", "p_mw", "q_kvar"]},
    "loads.csv: line 1: no column for bus": {"loads": "P,Q\n1,1"},
    "no column for q_kvar or power_factor": {"loads": "Bus,kW\n2,1"},
    "PF: must be above 0 and at most 1, not 90": {"loads": "Bus,kW,PF\n2,100,90"},
    "sheet: this file has no sheets": {"sheet": "A"},
    "base_mva: must be a power in MVA": {"base_mva": -1},
    "columns: must be a list of names": {"columns": "from_bus,to_bus"},
    "substation: must be a bus, or a list of buses": {"substation": 1.5},
}


@pytest.mark.parametrize("message", FAULTS)
def test_faults_are_named(read, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(**FAULTS[message])


def test_options_for_tables_are_refused_for_other_networks():
    with pytest.raises(InputError, match="sao-vicente: substation: is for a feeder table"):
        load_network("sao-vicente", substation=1)


def test_a_study_takes_data_frames_and_reads_again_when_a_key_changes(read, tmp_path):
    lines, loads = (pd.DataFrame(rows[1:], columns=rows[0]) for rows in map(cells, (LINES, LOADS)))
    study = study_with(network={"source": lines, "loads": loads.set_index("Bus"), "base_kv": 11})
    assert study.network.hash == read().hash
    assert study.changed({"network.load_scale": 2}).network_as_read is study.network_as_read
    study = study_with(network={"source": tmp_path / "lines.csv", "loads": tmp_path / "loads.csv", "base_kv": 11})
    fed_twice = study.changed({"network.substation": [1, 6]})
    assert len(fed_twice.network.sources) == 2
    planner.evaluate(fed_twice, {}).save(tmp_path / "run", report=False)
    assert planner.load_result(tmp_path / "run").study.network.readings == fed_twice.network.readings


def test_the_415_bus_feeder():
    lines, loads = public("data/feeder-415-lines.csv"), public("data/feeder-415-loads.csv")
    network = load_network(lines, loads=loads, base_kv=10, substation=1)
    assert loss_kw(network) == pytest.approx(708.942, abs=5e-4)
