from fractions import Fraction

import hypothesis
import hypothesis.strategies as st
import pytest

from q1sym.base.records.results import EstimateRecord, TableRecord
from q1sym.render.data import records
from q1sym.render.grid import cell_text
from q1sym.reporting.study.claims import claim_records, judge
from tests.helpers import INPUTS

SAMPLE = {"value": "0.500000", "low": "0.450000", "high": "0.560000"}
UPPER = {"value": "1.00000e-3", "bound": "upper"}
LOWER = {"value": "1.00000e-3", "bound": "lower"}


def result(quantity="rate", **fields):
    return {"quantity": quantity, "method": "exact", **fields}


def judged(claim, *rows):
    return judge([{"text": "", "value": {"quantity": rows[0]["quantity"]}, **claim}], rows)


def verdicts(outcome):
    claims = judge(outcome.study.claims, outcome.records(every_option=True))
    return [row["verdict"] for row in claims.rows]


@pytest.mark.parametrize(
    ("fields", "claim", "ours", "verdict"),
    [
        ({"value": "0.46653"}, {"about": "0.47"}, "0.467", "confirmed"),
        ({"value": "0.466531"}, {"about": "0.46653"}, "0.46653", "confirmed"),
        ({"value": "0.46653"}, {"about": "0.50"}, "0.467", "close"),
        ({"value": "0.46653"}, {"about": "0.047"}, "0.467", "refuted: 9.9 times higher"),
        ({"value": "0.46653"}, {"below": "0.5"}, "0.467", "confirmed"),
        ({"value": "0.46653"}, {"above": "1"}, "0.467", "refuted: 2.1 times lower"),
        ({"value": "0.333333"}, {"about": "1/3"}, "0.333", "confirmed"),
        ({"value": "0.800000"}, {"about": "1/3"}, "0.800", "refuted: 2.4 times higher"),
        ({"value": "0.5"}, {"about": "0.500"}, "0.5", "undecided: our digits"),
        ({"value": "0.5"}, {"above": "0.49"}, "0.5", "undecided: our digits"),
        ({"value": "0"}, {"above": "0.1"}, "0", "refuted"),
        ({"quantity": "qubits", "value": "4352"}, {"below": 4352}, "4352", "confirmed"),
        ({"value": None}, {"below": "1"}, "", "undecided: our value is undefined"),
        ({"value": "0.951234", "reliable": False}, {"above": "0.1"}, "unreliable: about 1", "undecided"),
        (SAMPLE, {"above": "0.4"}, "0.50 [0.45, 0.56]", "confirmed"),
        (SAMPLE, {"above": "0.49"}, "0.50 [0.45, 0.56]", "undecided"),
        (SAMPLE, {"about": "0.50"}, "0.50 [0.45, 0.56]", "undecided"),
        (SAMPLE, {"above": "0.562"}, "0.50 [0.45, 0.56]", "close"),
        (SAMPLE, {"below": "0.1"}, "0.50 [0.45, 0.56]", "refuted: 4.5 to 5.6 times higher"),
        (UPPER, {"below": "1e-2"}, "<= 0.0011", "confirmed"),
        (UPPER, {"above": "1e-4"}, "<= 0.0011", "undecided: we have only an upper bound"),
        (UPPER, {"about": "1e-3"}, "<= 0.0011", "undecided"),
        (UPPER, {"above": "0.1"}, "<= 0.0011", "refuted: at least 99 times lower"),
        (LOWER, {"above": "1e-4"}, ">= 9.9e-4", "confirmed"),
        (LOWER, {"below": "1e-2"}, ">= 9.9e-4", "undecided: we have only a lower bound"),
        ({"quantity": "tolerance", "value": "2", "bound": "lower"}, {"about": 2}, ">= 2", "undecided"),
        ({"quantity": "tolerance", "value": "1", "order": 2}, {"above": 1}, "1", "confirmed"),
    ],
)
def test_a_verdict_follows_from_the_whole_interval(fields, claim, ours, verdict):
    (row,) = judged(claim, result(**fields)).rows
    assert cell_text(row["ours"]) == ours
    assert row["verdict"].startswith(verdict)


@pytest.mark.parametrize(
    ("divisor", "verdict"),
    [
        (UPPER, "confirmed"),
        (LOWER, "undecided"),
        ({"value": "0"}, "undecided"),
        ({"value": "1.00000e-3", "reliable": False}, "undecided"),
        ({"value": "1.00000e-3", "low": "0", "high": "2.00000e-3"}, "confirmed"),
        ({"value": "1.00000e-3", "low": "0", "high": "5.00000e-3"}, "undecided"),
    ],
)
def test_a_ratio_takes_the_caveats_of_its_divisor(divisor, verdict):
    claim = {"over": {"quantity": "logical"}, "above": "100"}
    assert (
        judged(claim, result(**SAMPLE), result("logical", **divisor)).rows[0]["verdict"].startswith(verdict)
    )


ranges = st.lists(st.integers(1, 60), min_size=3, max_size=3).map(sorted)


@hypothesis.given(ranges, ranges, st.sampled_from(["about", "below", "above"]), st.integers(1, 8))
def test_a_decided_claim_is_true_or_false_for_every_value_in_the_intervals(top, bottom, kind, published):
    rows = [
        result(quantity, **{key: f"{end}.000" for key, end in zip(("low", "value", "high"), ends)})
        for quantity, ends in (("rate", top), ("logical", bottom))
    ]
    verdict = judged({"over": {"quantity": "logical"}, kind: published}, *rows).rows[0]["verdict"]
    gaps = [Fraction(upper, lower) - published for upper in top for lower in bottom]
    holds = {
        "about": lambda gap: 2 * abs(gap) <= 1,
        "below": lambda gap: gap <= 0,
        "above": lambda gap: gap >= 0,
    }
    truths = set(map(holds[kind], gaps))
    assert (verdict == "confirmed") == (truths == {True})
    assert verdict.startswith(("confirmed", "undecided")) or truths == {False}


def test_exactly_one_result_must_match_and_repeats_count_once():
    first, second = result(p="0.1", value="0.500000"), result(p="0.2", value="0.600000")
    found = [judged({"above": "0.1"}, *rows).rows[0]["verdict"] for rows in ([first, first], [first, second])]
    assert found == ["confirmed", "undecided: 2 results match, which differ in p"]
    assert (
        judged({"value": {"p": "0.3"}, "above": 0}, first).rows[0]["verdict"]
        == "undecided: no result matches"
    )


def test_a_row_with_an_unreliable_cell_decides_no_claim():
    cell = EstimateRecord(quantity="", method="", value=3, reliable=False)
    (row,) = records(
        [TableRecord(quantity="design", method="model", rows=({"length": 64, "logical": cell},))]
    )
    assert row["reliable"] is False
    claim = {"value": {"field": "length"}, "about": 64}
    assert judged(claim, row).rows[0]["verdict"].startswith("undecided")


def test_a_claims_record_keeps_the_caveat():
    assert claim_records(judged({"above": 0}, result(**UPPER)))[0]["bound"] == "upper"
    assert claim_records(judged({"above": 0}, result(**SAMPLE)))[0]["high"] == "0.56"
    assert claim_records(judged({"above": 0}, result(value="0.5", reliable=False)))[0]["reliable"] is False


def test_false_claims_from_weak_results_are_never_confirmed(outcome_of):
    """The series' remainder is measured, so its bound is tight enough to refute the second."""
    found = verdicts(outcome_of((INPUTS / "claim_unreliable.toml").read_text()))
    assert [verdict.partition(":")[0] for verdict in found] == ["undecided", "refuted", "undecided"]


def test_a_claim_picks_by_any_option_in_force(outcome_of):
    selectors = [
        "",
        ", noise_model = 'paper', state = 'zero'",
        ", noise_model = 'si1000'",
        ", noise.measure = 'p*5'",
    ]
    claims = "".join(
        f"[[claim]]\ntext = ''\nvalue = {{ quantity = 'rate', method = 'model'{selector} }}\nabout = '0.92'\n"
        for selector in selectors
    )
    assert verdicts(outcome_of((INPUTS / "two_noises.toml").read_text() + claims)) == [
        "undecided: 2 results match, which differ in noise_model",
        "confirmed",
        "refuted: 1.3 times lower",
        "refuted: 1.3 times lower",
    ]
