"""The model of any Clifford protocol, against exact sums and against formulas that are known by hand."""

import math
from dataclasses import replace

import pytest
import stim
import sympy

import q1sym as q
from tests.helpers import ROOT, related
from tests.reference.comparison import questions_about
from tests.reference.generator import generate

KNILL = ROOT / "reports" / "detection" / "knill"
p = sympy.Symbol("p")
TINY = 1e-9


def values(result):
    rows = (one for one in result if isinstance(one, q.Estimate) and one.value is not None)
    return {(one.quantity, str(dict(one.labels))): one.value for one in rows}


def differences(seed):
    """For each row, the model less the exact value, over p. All noise is a multiple of p."""
    protocol = generate(seed, barred=["hardware noise", "S gadget"])
    if not protocol.product.is_clifford:
        return
    protocol = replace(protocol, noise=replace(protocol.noise, durations={}))
    has_own_noise = any(stage.has_own_noise for stage in protocol.stages)
    for name, question in questions_about(protocol).items():
        with question.on_disk() as options:
            options |= {
                "p": TINY,
                "digits": 20,
                "file_noise": "replace" if has_own_noise else None,
            }
            try:
                exact = values(question.function(**options, method="exact"))
            except q.InputError:
                continue
            for row, value in values(question.function(**options, method="model")).items():
                yield name, row, float(value - exact[row]) / TINY


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 70), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_each_stages_model_agrees_with_exact_to_first_order(seeds):
    found = [(seed, *row) for seed in seeds for row in differences(seed)]
    assert [row for row in found if abs(row[-1]) > 1e-3] == []
    assert {"rate", "block_success", "attempts", "logical"} <= {quantity for _, _, (quantity, _), _ in found}


def same(first, second):
    return sympy.expand(sympy.sympify(str(first)) - second) == 0


def test_a_smooth_error_is_rough_in_the_stage_that_checks_it():
    made = q.Stage("made", stim.Circuit("R 0 1"))
    checked = q.Stage("checked", stim.Circuit("M 1\nDETECTOR rec[-1]"), [made])
    noise = {"reset": "p", "measure": "2*p"}
    assert same(q.rate(checked, noise=noise, method="model").formula, (1 - p) * (1 - 2 * p))
    assert same(q.residual(checked, noise=noise, method="model").formula, p)
    table = q.faults(checked, noise=noise)
    (incoming,) = (row for row in table.rows if row["component"] == "incoming error")
    assert (incoming["stage"], str(incoming["rough"]), str(incoming["output"]["1X"])) == ("checked", "p", "p")
    # The flip and the wrong result hide each other.
    assert same(related(table, "model_error")[0].rows[-1]["exact_minus_model"], 2 * p**2)


def test_a_stages_success_is_the_product_over_its_fault_classes():
    rows = q.faults(stages=KNILL / "zero2.toml").rows
    product = math.prod((1 - row["rough"]) ** row["count"] for row in rows if row["stage"] == "z2")
    rate = q.rate(stages=KNILL / "zero2.toml", method="model", p="1e-2", digits=12)
    (success,) = (one for one in rate if one.labels.get("block") == "z2")
    assert float(success) == pytest.approx(float(product.subs(p, 0.01)), rel=1e-10)


def test_a_stage_that_only_branches_always_passes():
    flagged = KNILL.with_name("flagged") / "round.toml"
    assert q.rate(stages=flagged, method="model").formula == 1


def test_a_tree_of_four_thousand_states_has_a_product_formula():
    stage = q.Stage("leaf", stim.Circuit("R 0"))
    for level in range(12):
        stage = q.Stage(f"level{level}", stim.Circuit("M 1\nDETECTOR rec[-1]"), [stage, stage])
    assert same(q.residual(stage, method="model").formula, p)


def test_the_model_is_no_default_for_a_circuit():
    assert q.rate(stages=KNILL / "bell1.toml").method == "exact"


def test_a_logical_rate_that_the_model_cannot_see_is_unreliable():
    options = {"stages": KNILL / "bell1.toml", "code": KNILL / "c4x2.txt", "decoder": "discard", "p": "1e-3"}
    assert q.logical(**options).value > 0
    assert not q.logical(**options, method="model").reliable
