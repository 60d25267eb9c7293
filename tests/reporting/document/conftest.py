import shutil

import pytest

from q1sym.reporting.document.layout import document
from q1sym.reporting.study.claims import judge, named_numbers
from q1sym.reporting.study.reading import read_study
from q1sym.reporting.study.running import run_study
from tests.helpers import ROOT


@pytest.fixture
def document_of(tmp_path):
    """Arrange a study's text, in a folder that holds a verified Steane state and its code."""
    for name in ("verified.stim", "code.txt"):
        shutil.copy(ROOT / "reports" / "steane" / name, tmp_path)

    def arranged(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        outcome = run_study(read_study(tmp_path / "study.toml"))
        evidence, study = outcome.records(every_option=True), outcome.study
        return document(outcome, judge(study.claims, evidence), named_numbers(study.numbers, evidence))

    return arranged
