"""The multiphase solver against OpenDSS, with the feeders' own controls off and on."""

import pytest

from network.formats.load import load_network
from tests.public_data import public
from tests.random_scripts import random_script
from tests.unbalanced import PUBLIC, copied, difference


def check(script, cases):
    network = load_network(script)
    found = [difference(network, script, factor, controls=controls) for factor, controls in cases]
    assert found[0] is not None
    for one in filter(None, found):
        assert one.voltage_pu < 1e-6 and one.losses < 1e-4 and one.same_controls, found


@pytest.mark.parametrize("name", PUBLIC)
def test_public_feeders(name, tmp_path):
    check(copied(public("opendss"), name, tmp_path), [(1, False), (0.5, True)])


@pytest.mark.parametrize("seed", [*range(8), 67, 88])  # The last two have parts that float.
def test_random_feeders(seed, tmp_path):
    (script := tmp_path / "feeder.dss").write_text(random_script(seed))
    check(script, [(1, False), (0.4, True), (1, True), (1.5, True)])
