import re
from collections import Counter

from network.formats.load import BUNDLED
from scenarios import bundled


def test_each_example_and_network_is_described_under_its_command(cli):
    run = cli("examples")
    _, *parts = re.split(r"^planner (\w+) NAME.*", run.out, flags=re.MULTILINE)
    listed = dict(zip(parts[::2], parts[1::2], strict=True))
    expected = {command: bundled.examples(command) for command in bundled.commands()} | {"flow": BUNDLED}
    assert run.status == 0 and parts[0] == "plan"
    assert "planner sweep NAME --out DIR" in run.out
    for command, names in expected.items():
        assert all(re.search(rf"^ *{name} +\w", listed[command], re.MULTILINE) for name in names)


def test_no_two_commands_share_an_examples_name():
    names = Counter(name for command in bundled.commands() for name in bundled.examples(command))
    assert max(names.values()) == 1
