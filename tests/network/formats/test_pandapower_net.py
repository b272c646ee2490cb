import copy
import inspect
import json
import pickle
import re

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from pandapower.control import ContinuousTapControl
from pandapower.io_utils import to_dict_of_dfs

from benchmarks.validation import errors
from network.errors import InputError
from network.formats.load import load_network
from network.formats.pandapower.checks import MODELLED
from network.model import CONSTANT, DEMAND, FROM_END, GENERATION, TO_END
from network.powerflow.backward_forward import backward_forward_flow
from tests.network.formats.nets import every_element, small_net


def agrees(net):
    network = load_network(net)
    found = errors(backward_forward_flow(network), net)
    assert found.voltage_pu < 1e-8 and found.loss < 1e-6 and found.loading < 1e-6
    return network


def test_every_element_agrees_with_pandapower():
    network = agrees(every_element())
    roles = dict(zip(network.loads.label, network.loads.role, strict=True))
    assert [roles[label] for label in ("load 0", "motor 0", "sgen 0", "storage 0", "ward 0")] == [
        *(DEMAND, DEMAND, GENERATION, CONSTANT, CONSTANT)
    ]
    assert network.taps.label == ("trafo 0", "trafo 1", "trafo3w 0")
    assert network.taps.end.tolist() == [FROM_END, TO_END, TO_END]
    assert network.node_of(20) == network.node_of(21)
    assert (network.buses.x[0], network.buses.y[0], network.buses.name[0]) == (7.5, 48.0, "grid")
    assert "2 buses are not supplied by any substation and left out, with 70.0 kW of load: 90, 91" in network.notes
    assert abs(network.sources.z_short_circuit[0]) == pytest.approx(1.1 / 1000)
    assert np.angle(network.sources.z_short_circuit[0]) == pytest.approx(np.arctan(10))


def test_stored_options_and_unusual_taps_agree_with_pandapower():
    net = every_element()
    pp.set_user_pf_options(net, trafo_model="pi", switch_rx_ratio=0.5, voltage_depend_loads=False)
    net.trafo.loc[0, "tap_step_degree"] = 30
    net.trafo3w[["tap_at_star_point", "tap_step_degree"]] = True, 0.0
    assert agrees(net).taps.label == ("trafo 1",)


def test_zip_shares_are_averaged_by_bus_as_in_pandapower_with_a_note():
    net = small_net()
    pp.create_load(net, 2, 0.1, 0.1, const_z_p_percent=100, const_i_q_percent=60)
    pp.create_sgen(net, 2, 0.3)
    network = agrees(net)
    assert network.loads.s_impedance.real == pytest.approx([0.5, 0.05, -0.15])
    assert network.notes[0].startswith("load 0, load 1, sgen 0: given the mean voltage dependence")


def test_machines_that_share_the_substation_and_a_line_between_fused_buses():
    net = small_net()
    twin = pp.create_bus(net, 20)
    pp.create_switch(net, 0, twin, "b")
    pp.create_ext_grid(net, twin)
    pp.create_gen(net, twin, 0.4)
    pp.create_line(net, 0, twin, 2, "NA2XS2Y 1x95 RM/25 12/20 kV")
    assert agrees(net).sources.label == ("ext_grid 0",)


def test_settings_that_do_not_count_get_a_note():
    net = every_element()
    net.user_pf_options["enforce_q_lims"] = True
    net.sgen["min_q_mvar"] = -0.1
    net.trafo.loc[0, "tap_changer_type"] = None
    net.load.loc[1, "const_z_percent"] = 100
    net.line.loc[11, "max_loading_percent"] = 60
    notes = "\n".join(load_network(net).notes)
    for start in ("sgen 0: its Q limits", "trafo 0: tap_pos has no effect", "load 1: const_z_percent", "line 11: max_"):
        assert start in notes


def test_machines_that_disagree_on_a_voltage_are_named():
    net = small_net()
    pp.create_gen(net, 0, 1, 1.05)
    with pytest.raises(InputError, match=r"gen 0: vm_pu is 1\.05, but ext_grid 0 holds bus 0 at 1"):
        load_network(net)


def test_a_slack_generator_is_a_substation():
    net = small_net()
    net.ext_grid["in_service"] = False
    pp.create_gen(net, 1, 0, 1.02, slack=True)
    assert agrees(net).sources.label == ("gen 0",)


def test_huge_indices_need_no_huge_arrays():
    net = small_net()
    loss_kw = backward_forward_flow(load_network(net)).loss_kw
    net.bus.index = [0, 1, 10**15]
    net.line["to_bus"], net.load["bus"], net.ext_grid.index = [1, 10**15], 10**15, [10**15]
    network = load_network(net)
    assert network.bus_ids == (0, 1, 10**15)
    assert backward_forward_flow(network).loss_kw == loss_kw


def test_the_net_is_not_changed_and_nothing_is_printed(capfd, caplog):
    net = every_element()
    before = copy.deepcopy(net)
    load_network(net)
    assert net.keys() == before.keys() and net._ppc is None
    assert pp.to_json(net) == pp.to_json(before)
    assert capfd.readouterr() == ("", "") and not caplog.records


def save_excel(net, path):
    """What `pandapower.to_excel` does, with the writer that we have."""
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, table in to_dict_of_dfs(net, include_empty_tables=False).items():
            table.to_excel(writer, sheet_name=name)


@pytest.mark.parametrize(("name", "save"), [("net.json", pp.to_json), ("net.xlsx", save_excel)])
def test_files_give_the_net_in_memory(tmp_path, name, save):
    net = every_element()
    ContinuousTapControl(net, 0, 1.0)
    save(net, str(tmp_path / name))
    read, direct = load_network(tmp_path / name), load_network(net)
    assert read.notes == direct.notes and read.notes[0].startswith("controller 0: not run")
    assert read.buses.x[0] == 7.5 and read.taps.label == direct.taps.label
    assert backward_forward_flow(read).v == pytest.approx(backward_forward_flow(direct).v, abs=1e-12)
    assert read.branches.max_i_to == pytest.approx(direct.branches.max_i_to)


def test_a_workbook_that_was_edited_by_hand(tmp_path):
    net = small_net()
    save_excel(net, tmp_path / "net.xlsx")
    book = openpyxl.load_workbook(tmp_path / "net.xlsx")
    book["load"].sheet_state = "hidden"
    for cell in book["line"][1][1:]:
        cell.value = f" {cell.value.upper().replace('_', ' ')}"
    book["line"]["A2"] = "0"
    book["bus"].insert_cols(1)
    book["bus"].insert_rows(1, 2)
    book["bus"]["A1"] = "Buses, as surveyed"
    book.save(tmp_path / "net.xlsx")
    assert load_network(tmp_path / "net.xlsx").hash == load_network(net).hash
    book["line"]["A2"] = "first"
    book.save(tmp_path / "net.xlsx")
    with pytest.raises(InputError, match="line: every row's index must be a whole number, not 'first'"):
        load_network(tmp_path / "net.xlsx")


def test_the_frequency_must_be_a_number():
    net = small_net()
    net.f_hz = "n/a"
    with pytest.raises(InputError, match="f_hz: must be a number above 0, not n/a"):
        load_network(net)


def test_json_constructs_no_object(tmp_path):
    document, made = json.loads(pp.to_json(small_net())), tmp_path / "made"
    described = {"_module": "logging", "_class": "FileHandler", "_object": str(made)}
    table = json.loads(document["_object"]["bus"]["_object"])
    table["data"][0][0] = document["_object"]["extra"] = document["_object"]["std_types"]["line"] = described
    document["_object"]["bus"]["_object"] = json.dumps(table)
    (tmp_path / "net.json").write_text(json.dumps(document))
    network = load_network(tmp_path / "net.json")
    assert len(network.buses) == 3 and not made.exists()
    assert "FileHandler" not in network.pandapower_json


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("net.p", pickle.dumps({}, 0), "a pickle can run code"),
        ("net.csv", pickle.dumps({}), "a pickle can run code"),
        ("net.json", b'{"format": 1}', "not a pandapower net"),
        ("net.json", b'{"bus": \n[', "line 2: not valid JSON"),
        ("net.json", b'{"bus": {"_class": "DataFrame", "_object": "other.json"}}', "not a usable pandapower net"),
        ("net.json", b"[" * 100_000, "not a usable pandapower net"),
    ],
    ids=range(6),
)
def test_other_files_are_refused(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_network(tmp_path / name)


def test_every_fault_is_named_at_once():
    net = small_net()
    pp.create_svc(net, 1, 1, -10, 1, 140)
    pp.create_dcline(net, 0, 2, 1, 0, 0, 1, 1)
    pp.create_impedance(net, 0, 2, 0.1, 0.1, 1, rtf_pu=0.2)
    pp.create_switch(net, 0, 0, "l")
    net.switch["element"] = 1
    net.line.loc[1, "r_ohm_per_km"], net.load["bus"] = np.nan, 7
    with pytest.raises(InputError) as caught:
        load_network(net)
    assert [fault.removeprefix("small: ") for fault in caught.value.faults] == [
        "svc 0: this kind of element cannot be modelled; take it out of service",
        "dcline 0: this kind of element cannot be modelled; take it out of service",
        "impedance 0: an impedance that differs by direction cannot be modelled",
        "line 1: r_ohm_per_km must be a number, not nan",
        "load 0: bus must be a bus of the net, not 7",
        "switch 0: bus 0 is not an end of line 1",
    ]


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("ext_grid", "in_service", False, "ext_grid: none is in service"),
        ("load", "in_service", "FALSE", "load 0: in_service must be true or false, not FALSE"),
        ("load", "p_mw", "1,5", "load 0: p_mw must be a number, not 1,5"),
        ("bus", "vn_kv", 0, "bus 0: vn_kv must be a number above 0"),
    ],
)
def test_bad_values_are_refused(table, column, value, message):
    net = small_net()
    net[table][column] = value
    with pytest.raises(InputError, match=re.escape(message)):
        load_network(net)


def test_what_is_out_of_service_may_be_anything():
    net = small_net()
    pp.create_svc(net, 1, 1, -10, 1, 140, in_service=False)
    pp.create_load(net, 1, np.nan, in_service=False)
    assert load_network(net).loads.label == ("load 0",)


def test_kilowatts_as_megawatts_get_a_warning_and_base_kv_is_refused():
    net = small_net()
    net.load["p_mw"] = 1000.0
    assert "looks like a unit mistake" in load_network(net).notes[0]
    with pytest.raises(InputError, match="states its own voltages"):
        load_network(net, base_kv=20)


def test_every_optional_column_takes_the_default_of_pandapowers_own_functions():
    whole, bare = every_element(), every_element()
    for kind in MODELLED:
        function = {"line": "line_from_parameters", "trafo": "transformer_from_parameters"}.get(kind, kind)
        function = "transformer3w_from_parameters" if kind == "trafo3w" else function
        for name, parameter in inspect.signature(getattr(pp, f"create_{function}")).parameters.items():
            if name in whole[kind] and parameter.default is not inspect.Parameter.empty:
                del bare[kind][name]
                whole[kind][name] = np.nan if parameter.default is None and kind == "shunt" else parameter.default
    whole.impedance[["rtf_pu", "xtf_pu", "gt_pu", "bt_pu"]] = whole.impedance[["rft_pu", "xft_pu", "gf_pu", "bf_pu"]]
    network = load_network(bare)
    assert network.hash == load_network(whole).hash
    assert "ext_grid: not given, so taken at pandapower's default: vm_pu = 1, va_degree = 0, in_service = True" in (
        network.notes
    )


def test_one_share_for_both_powers_is_not_taken_for_none():
    old, new = small_net(), small_net()
    old.load = old.load.drop(columns=["const_z_p_percent", "const_z_q_percent"]).assign(const_z_percent=40.0)
    new.load[["const_z_p_percent", "const_z_q_percent"]] = 40.0
    assert load_network(old).hash == load_network(new).hash != load_network(small_net()).hash
