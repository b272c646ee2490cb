import json
import signal
from pathlib import Path

import pytest

from network.errors import InputError
from results.files.atomic import remove_drafts, write_text
from results.files.manifest import MANIFEST
from results.files.outputs import Output, write_derived, write_run


def files(*names, text="new"):
    return [Output(name, lambda path: write_text(path, text)) for name in names]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != MANIFEST}


def test_a_new_run_removes_the_old_runs_files_and_no_others(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    write_run(tmp_path, "result.json", "old", files("taps.csv", text="old"))
    write_derived(tmp_path, "result.json", files("feeder.png", text="old"))
    write_run(tmp_path, "comparison.json", "new")
    assert contents(tmp_path) == {"notes.txt": "mine", "comparison.json": "new"}


def test_a_list_of_files_cannot_reach_outside_its_folder(tmp_path):
    (mine := tmp_path / "mine.txt").touch()
    (out := tmp_path / "out").mkdir()
    (out / MANIFEST).write_text(json.dumps({"format": 1, "files": ["../mine.txt", str(mine)]}))
    write_run(out, "result.json", "")
    assert mine.exists()


@pytest.mark.parametrize("main", ["result.json", "comparison.json"])
def test_wherever_a_run_is_killed_the_folder_holds_one_run_which_the_next_removes(tmp_path, monkeypatch, main):
    out, moments = tmp_path / "out", []
    write_run(out, "result.json", "old", files("a.csv", "b.csv", text="old"))

    def watched(real):
        def change(*arguments):
            real(*arguments)
            moments.append({path.name: path.read_text() for path in out.iterdir()})

        return change

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", watched(Path.replace))
        patch.setattr(Path, "unlink", watched(Path.unlink))
        write_run(out, main, "new", files("b.csv", "c.csv"))
    assert len(moments) > 6
    for number, moment in enumerate(moments):
        assert len({text for name, text in moment.items() if not name.startswith(".")}) <= 1
        (left := tmp_path / str(number)).mkdir()
        for name, text in moment.items():
            (left / name).write_text(text)
        remove_drafts(left)
        write_run(left, "sweep-index.json", "next")
        assert contents(left) == {"sweep-index.json": "next"}


def test_a_file_that_cannot_be_made_does_not_stop_the_others(tmp_path):
    with pytest.raises(InputError, match=r"a.png: cannot be made: ZeroDivisionError.*\n.*planner report"):
        write_run(tmp_path, "result.json", "new", [Output("a.png", lambda _: 1 / 0), *files("b.csv")])
    assert contents(tmp_path).keys() == {"result.json", "b.csv"}


@pytest.mark.parametrize(("presses", "names"), [(1, {"result.json", "b.csv"}), (2, {"result.json"})])
def test_only_a_second_ctrl_c_stops_the_writing(tmp_path, presses, names):
    press = Output("a.csv", lambda _: [signal.raise_signal(signal.SIGINT) for _ in range(presses)])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_run(tmp_path, "result.json", "new", [press, *files("b.csv")])
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path).keys() == names


def test_a_draft_that_another_sweep_removes_is_written_again(tmp_path):
    steps = [lambda: None, lambda: remove_drafts(tmp_path)]
    write_text(tmp_path / "run.json", "new", lambda: steps.pop()())
    assert (contents(tmp_path), steps) == ({"run.json": "new"}, [])
