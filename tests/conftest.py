import contextlib
import io
import json
import sys
from typing import NamedTuple

import hypothesis
import pytest

from q1sym.cli.app import main
from tests.helpers import CIRCUITS

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
hypothesis.settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Start with the whole reports, so that no worker is left alone with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_reports.py")


@pytest.fixture(autouse=True, scope="session")
def _own_cache(tmp_path_factory):
    """No test reads or writes the user's stored trees."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def circuits():
    if not CIRCUITS.is_dir():
        pytest.skip("the public circuits in ../shared/circuits are absent")
    return CIRCUITS


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def results(self):
        assert self.status == 0, self.err
        return json.loads(self.out)["results"]


@pytest.fixture
def cli(monkeypatch):
    """Run the command line in this process. Text is split at spaces; other arguments are passed whole."""

    def run(text, *more):
        monkeypatch.setattr(sys, "argv", ["q1sym", *text.split(), *map(str, more)])
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as end,
        ):
            main()
        return Ran(end.value.code or 0, out.getvalue(), err.getvalue())

    return run
