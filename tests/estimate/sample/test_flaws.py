"""Saved rows that no run can have written."""

import csv
import json

import pytest

import q1sym as q
from q1sym.estimate.sample.saving.rows import HEADER, row_bytes
from tests.helpers import INPUTS, ROOT

SECOND = ROOT / "tests" / "estimate" / "sample" / "released" / "second"
Q1 = {"length": 16, "p": "1e-2"}
TASKS = {
    "blocks": (q.rate, Q1),
    "runs": (q.rate, Q1 | {"factory_size": 8}),
    "weights": (q.residual, Q1),
    "round": (q.logical, Q1),
    "rare round": (q.logical, Q1 | {"method": "rare"}),
    "circuit": (q.rate, {"circuit": SECOND / "check.stim"}),
    "observables": (q.logical, {"circuit": SECOND / "two_observables.stim"}),
    "branches": (q.rate, {"stages": SECOND / "second_chance.toml", "p": "1e-2"}),
    "rare": (
        q.logical,
        {
            "circuit": SECOND / "repetition.stim",
            "method": "rare",
            "postselect": "none",
            "decoder": "pymatching",
        },
    ),
}


def resume(task, path):
    question, options = TASKS[task]
    return question(**{"method": "sample", **options}, shots=1, workers=1, save=path)


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def write_changed(path, rows, key, value):
    """Change a count in every row that has it. None removes it."""
    changed = []
    for row in rows:
        counts = json.loads(row["custom_counts"])
        if key in counts:
            counts[key] = value
        kept = {name: count for name, count in counts.items() if count is not None}
        changed.append(row | {"custom_counts": json.dumps(kept)})
    path.write_bytes(HEADER.encode() + row_bytes(changed))


@pytest.mark.parametrize(
    ("task", "key", "value"),
    [
        ("blocks", "accepted0", 10**6),
        ("blocks", "accepted0", None),
        ("blocks", "attempts0", None),
        ("blocks", "accepted1", None),
        ("circuit", "accepted0", -5),
        ("circuit", "accepted0", 1000),
        ("circuit", "discards", None),
        ("circuit", "shots", None),
        ("runs", "runs", None),
        ("runs", "squares", None),
        ("runs", "squares", 10**9),
        ("weights", "x=1", 6000),
        ("weights", "x=1", None),
        ("weights", "z=2", -1),
        ("round", "errors", None),
        ("rare round", "wwff0", None),
        ("rare round", "wf0", None),
        ("rare round", "unit0:-5", None),
        ("observables", "flipped:2=1", None),
        ("observables", "detailed", None),
        ("observables", "detailed", 5000),
        ("branches", "circuit1/shots", None),
        ("branches", "circuit1/discards", 6000),
        ("branches", "circuit1/taken1=1", None),
        ("rare", "plus0", None),
        ("rare", "plus0squared", None),
        ("rare", "circuit1/shots", None),
    ],
)
def test_a_released_row_that_is_impossible_or_incomplete_is_refused(tmp_path, task, key, value):
    path = tmp_path / "counts.csv"
    write_changed(path, read(SECOND / "counts.csv"), key, value)
    before = path.read_bytes()
    with pytest.raises(q.InputError, match=r"no run can have written|no whole row"):
        resume(task, path)
    assert path.read_bytes() == before


def test_a_new_row_that_lacks_any_count_is_refused(tmp_path):
    path = tmp_path / "counts.csv"
    ask = {"circuit": INPUTS / "per_qubit.stim", "by_qubit": True, "method": "sample", "save": path}
    q.residual(**ask, shots=1000, seed=1)
    rows = read(path)
    for key in json.loads(rows[0]["custom_counts"]).keys() - {"checksummed"}:
        write_changed(path, rows, key, None)
        with pytest.raises(q.InputError, match=path.name):
            q.residual(**ask, shots=1)
