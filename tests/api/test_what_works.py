"""The table "What works with what" in docs/commands.md, cell by cell."""

import functools

import pytest
import stim

import q1sym as q
from tests.helpers import ROOT

CHECK = stim.Circuit("R 2\nCX 0 2 1 2\nM 2\nDETECTOR rec[-1]")
PAIR = stim.Circuit("H 0\nCX 0 1") + CHECK
READOUT = stim.Circuit("M 0 1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]")
MODEL = stim.DetectorErrorModel("error(0.01) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1 L0\nerror(0.01) D1")
CODE = ["ZZ"]
SHOTS = {"shots": 2000, "seed": 1, "workers": 1}

# Each feature gives its subject, and the options that only a logical rate takes.
FEATURES = {
    "branches": ({"subject": q.Stage("pair", PAIR, branches=[q.Branch({"D0": 1}, CHECK)])}, {"code": CODE}),
    "T gates": ({"subject": stim.Circuit("H 0\nS[T] 0\nS_DAG[T] 0\nH 0 3") + PAIR + READOUT}, {}),
    "`tries`": ({"subject": q.Stage("last", CHECK, [q.Stage("pair", PAIR, tries=2)])}, {"code": CODE}),
    "a finite factory": (
        {"subject": q.Stage("last", CHECK, [q.Stage("pair", PAIR, tries=2)]), "factory_size": 3},
        {"code": CODE},
    ),
    "`--decoder`": ({"subject": PAIR}, {"code": CODE, "decoder": "lookup"}),
    "leakage or loss": ({"subject": PAIR, "noise": "leak=p,loss=p"}, {"code": CODE}),
    "rotations or damping": ({"subject": PAIR, "noise": "crosstalk=p,damping=p"}, {"code": CODE}),
    "unequal readout errors": ({"subject": PAIR, "noise": "measure.0=p,measure.1=2*p"}, {"code": CODE}),
    "an error model": ({"subject": MODEL, "scale": "0.01", "postselect": "0"}, {}),
    "a round": ({"subject": q.Q1Code(4, 2)}, {}),
}
logical = functools.partial(q.logical, p="1e-2")
COLUMNS = {
    "`exact`": lambda subject, failure: logical(**subject, **failure, method="exact"),
    "`series`": lambda subject, failure: logical(**subject, **failure, method="series", order=2),
    "`sample`": lambda subject, failure: logical(**subject, **failure, method="sample", **SHOTS),
    "`rare`": lambda subject, failure: logical(**subject, **failure, method="rare", **SHOTS),
    "`model`": lambda subject, failure: logical(**subject, **failure, method="model"),
    "`--budget`": lambda subject, failure: logical(**subject, **failure, budget=True),
    "`--curve`": lambda subject, failure: logical(
        **subject, **{"decoder": "likeliest", **failure}, curve=True
    ),
    "`--list`": lambda subject, failure: logical(**subject, **failure, list=True),
    "`rate`": lambda subject, _: q.rate(**subject, p="1e-2"),
    "`cost`": lambda subject, _: q.cost(**subject, p="1e-2"),
    "`residual`": lambda subject, _: q.residual(**subject, p="1e-2"),
    "`faults`": lambda subject, _: q.faults(**subject),
    "`tolerance`": lambda subject, failure: q.tolerance(**subject, decoder=failure.get("decoder")),
    "`export`": lambda subject, _: q.export(**subject, p="1e-2"),
}


def documented():
    """Each cell's feature, column and text."""
    section = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8").split("## What works with what")[1]
    lines = [line for line in section.split("\n## ")[0].splitlines() if line.startswith("| ")]
    (_, *columns), *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {
        (feature, column): cell
        for feature, *cells in rows
        for column, cell in zip(columns, cells, strict=True)
    }


def test_the_table_has_every_feature_and_column():
    assert documented().keys() == {(feature, column) for feature in FEATURES for column in COLUMNS}


@pytest.mark.parametrize(
    ("feature", "column"),
    [
        pytest.param(*cell, marks=[pytest.mark.slow] if cell == ("T gates", "`sample`") else [])
        for cell, text in documented().items()
        if text
    ],
)
def test_a_cell_says_whether_the_question_is_answered(feature, column):
    try:
        COLUMNS[column](*FEATURES[feature])
    except q.InputError:
        found = "no"
    else:
        found = "yes"
    assert documented()[feature, column] == found
