import os
import shutil

import filelock
import pytest

import q1sym as q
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


@pytest.fixture(
    params=[
        "paper",
        "steane",
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("hardware", "detection")),
    ]
)
def name(request):
    return request.param


@pytest.fixture
def built(name, tmp_path_factory):
    """A copy of a committed study's report, which is built once for all tests and workers of a run."""
    base = tmp_path_factory.getbasetemp()
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"report-{name}"
    samples = ROOT / "reports" / "paper" / "samples.csv"
    before = samples.read_bytes()
    with filelock.FileLock(f"{shared}.lock"):
        if not shared.exists():
            q.report(ROOT / "reports" / name / "study.toml", out=shared, pdf=False)
    assert samples.read_bytes() == before
    return shutil.copytree(shared, tmp_path_factory.mktemp(name), dirs_exist_ok=True)
