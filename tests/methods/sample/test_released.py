"""Files of version 0.1. It wrote the counts in `released`, and gave the values in `questions.json`."""

import json
import shutil

import pytest

import q1sym as q
from q1sym.methods.sample import workers
from tests.helpers import ROOT

RELEASED = ROOT / "tests" / "methods" / "sample" / "released"
QUESTIONS = json.loads((RELEASED / "questions.json").read_text())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(workers, "run_batch", lambda *_: pytest.fail("a batch was drawn"))


def assert_released_answer(question, **more):
    result = getattr(q, question["command"])(**question["options"], workers=1, **more)
    assert float(result.value) == pytest.approx(question["value"], rel=1e-9)
    assert result.details["shots"] == question["shots"]


@pytest.mark.parametrize("question", QUESTIONS)
def test_saved_counts_resume_without_drawing(folder, no_drawing, question):
    assert_released_answer(question, save="counts.csv")
    assert (folder / "counts.csv").read_bytes() == (RELEASED / "counts.csv").read_bytes()


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_seed_gives_the_same_counts(folder, question):
    assert_released_answer(question)


def test_a_study_resumes_without_drawing(folder, no_drawing):
    q.report("study.toml", out="out", pdf=False)
    assert (folder / "study_counts.csv").read_bytes() == (RELEASED / "study_counts.csv").read_bytes()
    assert "residual" in (folder / "out" / "results.csv").read_text()


def test_old_and_new_rows_add_up_under_any_name_of_the_circuit(folder):
    ask = {"method": "sample", "seed": 1, "workers": 1, "save": "counts.csv"}
    shutil.copy("check.stim", "renamed.stim")
    assert q.rate("renamed.stim", shots=1, **ask).details["shots"] == 200_000
    q.rate("check.stim", shots=200_100, **ask)
    assert '""streams:1:0:check.stim"":1}' not in (folder / "counts.csv").read_text()  # Stream 0 was used.
    q.rate("renamed.stim", shots=200_300, **ask)
    assert q.rate("check.stim", shots=1, **ask).details["shots"] == 200_300
