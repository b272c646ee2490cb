"""`planner report`."""

import json
from pathlib import Path

import pytest

from results.files.result_file import result_document, write_result
from tests.results import runs


def test_result_json_alone_gives_the_same_report_and_every_figure(cli, saved):
    """The study and the feeder table that the run was read from are gone."""
    Path("second").mkdir()
    Path("second/result.json").write_bytes((saved / "result.json").read_bytes())
    done = cli("report", "second/result.json", "--figures", "SVG")
    assert done.status == 0
    assert Path("second/report.html").read_text("utf-8") == (saved / "report.html").read_text("utf-8")
    drawn = {path.stem for path in Path("second").glob("*.svg")}
    assert drawn == {
        "feeder",
        "voltages",
        "voltage_range",
        "switching",
        "capability",
        "loading",
        "payback",
        "convergence",
    }
    assert str(Path("second/report.xlsx")) in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere: no such folder"),
        (["notes.txt"], "notes.txt: is not a folder"),
        (["runs"], f"did you mean {Path('runs/one')}?"),
        (["runs/one", "--figures", "gif"], "figures: must be png or svg, not 'gif'"),
    ],
)
def test_a_wrong_argument_is_explained(cli, arguments, message):
    Path("notes.txt").touch()
    write_result(runs.simple(), Path("runs/one/result.json"))
    refused = cli("report", *arguments)
    assert refused.status == 2
    assert message in refused.err


@pytest.mark.parametrize(
    ("run", "damage", "message"),
    [
        (runs.simple, lambda stored: stored.update(format=2), "format: 2 is newer"),
        (runs.simple, lambda stored: stored.pop("investment"), "investment: missing"),
        (runs.simple, lambda stored: stored["levels"].clear(), "levels: has 0 entries, where its study needs 1"),
        (runs.simple, lambda stored: stored["levels"][0]["vm_pu"].pop(), "levels[1].vm_pu: has 32 entries"),
        (runs.simple, lambda stored: stored["capacitors"][0].update(bus=99), "capacitors[1].bus: bus 99 is not in"),
        (runs.simple, lambda stored: stored["capacitors"][0].update(kvar=[]), "capacitors[1].kvar: has 0 entries"),
        (runs.simple, lambda stored: stored["baseline"]["costs"].update(yearly=[]), "baseline.costs.yearly: has 0"),
        (runs.awkward, lambda stored: stored["generators"][0].update(unit="X"), "generators[1]: is not in the study"),
        (runs.with_profile, lambda stored: stored["replay"]["trace"]["loss_kw"].pop(), "replay.trace.loss_kw: has"),
    ],
)
def test_a_damaged_result_is_refused_and_the_old_report_stays(cli, run, damage, message):
    damage(stored := result_document(run()))
    Path("result.json").write_text(json.dumps(stored))
    Path("report.html").write_text("old")
    refused = cli("report", ".")
    assert refused.status == 2
    assert f"result.json: {message}" in refused.err
    assert Path("report.html").read_text() == "old"
