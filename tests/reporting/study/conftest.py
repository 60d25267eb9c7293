import shutil

import pytest

from q1sym.reporting.study.reading import read_study
from q1sym.reporting.study.running import run_study
from tests.helpers import INPUTS


@pytest.fixture
def outcome_of(tmp_path):
    """Run a study's text in a folder that holds one_flip.stim."""
    shutil.copy(INPUTS / "one_flip.stim", tmp_path)

    def run(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return run_study(read_study(tmp_path / "study.toml"))

    return run
