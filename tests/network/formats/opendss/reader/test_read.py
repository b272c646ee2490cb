"""A script can do no harm, and loads wherever it was written."""

import os

import pytest

from network.errors import InputError
from network.formats import limits
from network.formats.load import load_network
from network.formats.opendss.reader import read
from network.formats.opendss.reader.engine import Engine
from tests.own_scripts import HEAD, TAIL, read_file, read_small


def write(folder, name, text, encoding="utf-8"):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding)
    return path


def test_nothing_is_written_or_run(tmp_path, monkeypatch):
    kept, editor = write(tmp_path, "kept.txt", "mine"), write(tmp_path, "editor", f"#!/bin/sh\ntouch {tmp_path}/ran")
    editor.chmod(0o755)
    lines = f"""
        Set DataPath={tmp_path} editor={editor} recorder=yes tracecontrol=yes querylog=yes
        se demand=yes diverb=yes
        New Loadshape.s npts=2 mult=[1 2] useactual=yes act=dblsave
        ~ action=sng
        Loadshape.s.action=d
        New Generator.g bus1=b kv=12.47 kw=1 debugt=yes
        BatchEdit Generator..* debugtrace=yes
        New EnergyMeter.m Line.main 1 save
        New Monitor.m Line.main 1 0 save
        Solve
        Export voltages {kept}
        expo currents {kept}
        var @verb=export
        @verb powers {kept}
        sa circuit dir={tmp_path}/saved
        Show voltages
        Dump
        Plot profile
        FileEdit {kept}
        AlignFile {kept}
        Distribute kw=1 file={tmp_path}/made.dss
    """
    master, before = write(tmp_path, "master.dss", HEAD + TAIL + lines), sorted(tmp_path.iterdir())
    monkeypatch.chdir(tmp_path)
    assert ("export", "3, skipped") in load_network(master).readings[0].columns
    read_file(master)  # Here the engine's working folder is the script's, so that any file would show.
    assert (sorted(tmp_path.iterdir()), kept.read_text()) == (before, "mine")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("DOScmd echo", "runs a program"),
        ("dos echo", "runs a program"),
        ("New Generator.g bus1=b UserModel=mine.so", "usermodel loads a library"),
        ("New Generator.g bus1=b shaftm=mine.so", "shaftmodel loads a library"),
        ("New Generator.g bus1=b D=1 mine.so", "usermodel loads a library"),
        ("BatchEdit Storage..* dynadll=mine.so", "dynadll loads a library"),
        ("Redirect master.dss", "already being read"),
        ("Redirect absent.dss", "no such file: absent.dss"),
        ("Redirect pipe", "no such file: pipe"),
        ("New XYcurve.c npts=2 xarray=(file=pipe)", "no such file: pipe"),
        ("Reduce", "reduce is not supported"),
        ("Nwe Line.x", "is no OpenDSS command; did you mean new"),
        ("New Lien.x", "did you mean line"),
        ("New Line.x lenght=3", "did you mean length"),
        ("New Line.x bus1=b bus2=c linecode=absent", "absent"),
    ],
)
def test_faults_name_their_line(line, cause, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match=f"master.dss: line 6: .*{cause}"):
        read_small(tmp_path, line)


def test_a_fault_names_its_file_as_the_user_would(tmp_path, monkeypatch):
    write(tmp_path, "feeder/parts/lines.dss", "! Lines\nNew Line.x bus1=b bus2=c length=long")
    write(tmp_path, "feeder/master.dss", HEAD + "Redirect parts/lines.dss")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"^feeder/parts/lines.dss: line 2: "):
        load_network("feeder/master.dss")


def test_a_crash_of_the_engine_is_a_fault(tmp_path):
    with pytest.raises(InputError, match=r"master\.dss: line 6: "):
        load_network(write(tmp_path, "master.dss", HEAD + "New Transformer.t windings=1 buses=[b]" + TAIL))


def test_reading_stops_at_the_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SCRIPT_SECONDS", 1.0)
    for depth in range(20):
        write(tmp_path, f"{depth}.dss", f"Redirect {depth + 1}.dss\n" * 9)
    write(tmp_path, "20.dss", "")
    with pytest.raises(InputError, match="at the limit of 1 s"):
        load_network(tmp_path / "0.dss")


def test_a_script_from_windows(tmp_path):
    write(tmp_path, "Parts/LINES.DSS", "New Line.x bus1=b bus2=São_João\r\nredirect ..\\loads\r\n", "cp1252")
    write(tmp_path, "Loads.dss", "New Load.x bus1=São_João kv=12.47 yearly=actual")
    write(tmp_path, "Shapes/kw.csv", "0,10\n1,70\n")
    write(tmp_path, "XY.csv", "SÃO_JOÃO, 1, 2\n", "utf-16")
    lines = r"""
        /* A block
        DOScmd */
        New Loadshape.actual npts=2 mult=(file="shapes\KW.csv" col=2) useactual=yes
        Compile (C:\Users\Ana Lima\feeder\parts\lines.dss)
        BusCoords ..\xy.csv // a remark
    """
    network = load_network(write(tmp_path, "Master.txt", HEAD + lines + TAIL))
    assert network.bus_ids == ("s", "b", "são_joão")
    assert network.loads.s_power.real == pytest.approx([0.4, 0.07])
    assert network.buses.y[2] == 2
    assert "LINES.DSS for C:" in network.notes[0]


def test_shapes_that_a_snapshot_does_not_need_may_be_missing(tmp_path):
    lines = "New Loadshape.s npts=9 mult=(file=absent.csv) action=normalize\nEdit Load.first yearly=s"
    assert read_small(tmp_path, lines).loads.s_power.real == pytest.approx([0.4])


def test_abbreviations_positions_and_variables_are_spelt_out(tmp_path):
    lines = "var @to=c\nn Line.x b, @to.1.2.3 len = (2 3 *)\nm un=kft ! remark\nLine.x.norma=90"
    commands = Engine(write(tmp_path, "master.dss", HEAD + lines), tmp_path, lambda place: None).script.commands
    assert [command.text for command in commands[5:]] == [
        'new "line.x" bus1=b bus2=c.1.2.3 length="2 3 *"',
        'edit "line.x" units=kft',
        'edit "line.x" normamps=90',
    ]


def test_a_file_that_is_not_the_master(tmp_path):
    with pytest.raises(InputError, match="defines no circuit"):
        read_file(write(tmp_path, "empty.dss", "! nothing"))


def test_without_the_extra(monkeypatch):
    monkeypatch.setattr(read, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'needs dss-python.*pip install "\.\[opendss\]"'):
        load_network("ieee-13")
