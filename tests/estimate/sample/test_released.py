"""Files that the releases wrote: each has its counts, and in `questions.json` the values that it gave."""

import json
import shutil

import pytest

import q1sym as q
from q1sym.estimate.sample import workers
from tests.helpers import INPUTS, ROOT, agrees

RELEASED = ROOT / "tests" / "estimate" / "sample" / "released"
FORMS = ("first", "second")
QUESTIONS = [
    (form, question)
    for form in FORMS
    for question in json.loads((RELEASED / form / "questions.json").read_text())
]


@pytest.fixture
def folder(form, tmp_path, monkeypatch):
    shutil.copytree(RELEASED / form, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(workers, "run_batch", lambda *_: pytest.fail("a batch was drawn"))


@pytest.mark.parametrize(("form", "question"), QUESTIONS)
def test_saved_counts_resume_without_drawing(form, folder, no_drawing, question):
    result = getattr(q, question["command"])(**question["options"], workers=1, save="counts.csv")
    assert float(result.value) == pytest.approx(question["value"], rel=1e-9)
    assert result.details["shots"] == question["shots"]
    assert (folder / "counts.csv").read_bytes() == (RELEASED / form / "counts.csv").read_bytes()


@pytest.mark.parametrize("form", ["first"])
def test_a_study_resumes_without_drawing(form, folder, no_drawing):
    q.report("study.toml", out="out", pdf=False)
    assert (folder / "study_counts.csv").read_bytes() == (RELEASED / form / "study_counts.csv").read_bytes()
    assert "residual" in (folder / "out" / "results.csv").read_text()


@pytest.mark.parametrize("form", FORMS)
def test_old_and_new_rows_add_up_under_any_name_of_the_circuit(folder):
    ask = {"method": "sample", "seed": 1, "workers": 1, "save": "counts.csv"}
    shutil.copy("check.stim", "renamed.stim")
    old = q.rate("renamed.stim", shots=1, **ask)
    assert old.details["shots"] == 200_000
    assert q.rate("check.stim", shots=400_000, **ask).value != old.value  # No stream was drawn again.
    q.rate("renamed.stim", shots=400_300, **ask)
    assert q.rate("check.stim", shots=1, **ask).details["shots"] == 400_300


@pytest.mark.parametrize("form", ["second"])
def test_a_stream_that_both_releases_saved_counts_once(folder):
    with (folder / "counts.csv").open("a") as file:
        file.write((RELEASED / "first" / "counts.csv").read_text())
    for subject, shots in ({"circuit": "check.stim"}, 200_000), ({"length": 16, "p": "1e-2"}, 60_000):
        assert q.rate(**subject, method="sample", shots=1, save="counts.csv").details["shots"] == shots


@pytest.mark.parametrize("form", ["first"])
def test_a_seed_gives_the_same_counts_under_any_name_of_the_circuit(folder):
    shutil.copy("check.stim", "renamed.stim")
    ask = {"method": "sample", "seed": 1, "shots": 10_000}
    assert q.residual("check.stim", **ask).value == q.residual("renamed.stim", **ask).value


@pytest.mark.parametrize("form", ["second"])
def test_counts_of_a_decoder_that_missed_a_heralds_feedback_are_not_used(folder):
    ask = {"postselect": "none", "decoder": "pymatching", "method": "sample", "shots": 20_000, "seed": 1}
    assert agrees(q.logical(INPUTS / "herald_feedback.stim", **ask, save="unshifted_heralds.csv"), 0.00725)


@pytest.mark.parametrize("form", ["second"])
def test_counts_from_when_qubits_relaxed_in_whole_steps_are_not_used(folder):
    ask = {"circuit": "zero.stim", "noise_model": "device.toml", "p": "1e-2"}
    found = q.rate(**ask, method="sample", seed=1, shots=2000, workers=1, save="counts.csv")
    assert found.details["shots"] == 2000
    assert agrees(found, q.rate(**ask))
