import errno

import pytest

from network.errors import InputError
from results.files.atomic import replacing


@pytest.mark.parametrize(
    ("fault", "raised", "message"),
    [
        (OSError(errno.ENOSPC, "No space left"), InputError, "a.csv: cannot be written: No space left"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_write_that_fails_keeps_the_old_file_and_leaves_no_draft(tmp_path, fault, raised, message):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(raised, match=message), replacing(path) as draft:
        draft.write_text("half")
        raise fault
    assert [(one, one.read_text()) for one in tmp_path.iterdir()] == [(path, "old")]
