import errno
import os

import pytest

from nlpcard.batch.store import Store
from nlpcard.batch.task import BatchError
from nlpcard.job import Outcome
from tests.batch.jobs import contents


@pytest.mark.parametrize(
    ("fault", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), BatchError)]
)
def test_a_write_that_is_cut_short_leaves_the_old_files_alone(tmp_path, monkeypatch, fault, raised):
    def fail(*paths):
        raise fault

    store = Store(tmp_path)
    store.save("a", Outcome({}, "OLD\n", "", "", 0.0), "")
    before = contents(tmp_path)
    monkeypatch.setattr(os, "replace", fail)
    with pytest.raises(raised):
        store.save("a", Outcome({}, "NEW\n", "", "", 0.0), "")
    assert contents(tmp_path) == before
