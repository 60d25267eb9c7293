"""Decoders, curves and lists of causes on a Steane round, against brute force."""

import functools
import itertools

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.base.records.results import DISCARD_CURVE
from tests.helpers import PROTOCOLS, related

FLIP = 0.05
CODE = ["ZZI", "IZZ"]
ROUND = {
    "circuit": stim.Circuit("R 0 1 2"),
    "plus": stim.Circuit("RX 0\nR 1 2\nCX 0 1 0 2"),
    "code": CODE,
    "round": "steane",
    "noise": f"gate=0,reset={FLIP},measure={FLIP}",
    "digits": 10,
}


@functools.cache
def x_side():
    """The chance of each syndrome, the ancilla's and then the data's, without and with a logical flip."""
    table = np.zeros((16, 2))
    for flips in itertools.product((0, 1), repeat=11):
        data, ancilla, misread_ancilla, misread_data = np.reshape([*flips[:3], 0, *flips[3:]], (4, 3))
        first, second = data ^ ancilla ^ misread_ancilla, data ^ misread_data
        bits = [first[0] ^ first[1], first[1] ^ first[2], second[0] ^ second[1], second[1] ^ second[2]]
        table[np.dot(bits, [8, 4, 2, 1]), second[0]] += FLIP ** sum(flips) * (1 - FLIP) ** (11 - sum(flips))
    return table


Z_SIDE = (1 - (1 - 2 * FLIP) ** 4) / 2
"""It has no syndrome, and fails by an odd number of four faults: the reset of |+>, and three readouts."""


def side(result, name):
    (found,) = related(result, f"logical_{name}")
    return float(found)


def test_the_likeliest_decoder_of_a_round_is_the_best_by_brute_force():
    result = q.logical(**ROUND, decoder="likeliest")
    best = x_side().min(axis=1).sum()
    assert side(result, "x") == pytest.approx(best)
    assert float(result) == pytest.approx(1 - (1 - best) * (1 - Z_SIDE))


@pytest.mark.parametrize("decoder", [None, "lookup", "pymatching"])
def test_no_decoder_of_a_round_beats_the_likeliest(decoder):
    found = side(q.logical(**ROUND, decoder=decoder), "x")
    assert x_side().min(axis=1).sum() <= found * (1 + 1e-9) < x_side()[:, 1].sum()


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_discard_keeps_the_rounds_without_a_syndrome(method):
    effort = {"shots": 20_000, "seed": 1} if method == "sample" else {}
    result = q.logical(**ROUND, decoder="discard", method=method, **effort)
    quiet, (kept,) = x_side()[0], related(result, "kept")
    assert float(kept) == pytest.approx(quiet.sum(), rel=0.03 if effort else 1e-8)
    assert side(result, "x") == pytest.approx(quiet[1] / quiet.sum(), abs=1e-3 if effort else 1e-10)


def test_a_rounds_curve_rejects_the_doubtful_syndromes_of_either_side():
    (curve,) = related(q.logical(**ROUND, decoder="likeliest", curve=True), DISCARD_CURVE)
    chances, failed = x_side().sum(axis=1), x_side().min(axis=1)
    assert len(curve.rows) > 1
    for row in curve.rows:
        kept = failed / chances <= float(row["doubt"]) * (1 + 1e-6)
        rate = failed[kept].sum() / chances[kept].sum()
        assert float(row["discards"]) == pytest.approx(chances[~kept].sum(), abs=1e-7)
        assert float(row["logical"]) == pytest.approx(1 - (1 - rate) * (1 - Z_SIDE))


def test_the_curve_of_a_q1_round_starts_at_its_rate():
    result = q.logical(length=8, p="1e-2", curve=True)
    (curve,) = related(result, DISCARD_CURVE)
    assert float(curve.rows[0]["logical"]) == pytest.approx(float(result), rel=1e-5)


def test_a_rounds_smallest_causes_are_listed_with_their_side():
    (causes,) = related(q.logical(**ROUND, list=True), "fault_sets")
    assert {row["causes"] for row in causes.rows} == {"logical_z"}
    assert len(causes.rows) == 4


def copy_of_least_weight(seen):
    """For the repetition code: the first qubit is flipped if only the first row is."""
    first, second = seen[:, :2], seen[:, :2] ^ seen[:, 2:]
    return (first[:, 0] & ~first[:, 1]) ^ (second[:, 0] & ~second[:, 1])


def test_a_function_that_copies_the_default_decoder_gives_its_value():
    own = q.logical(**ROUND, decoder={"x": copy_of_least_weight, "z": never_corrects})
    assert "On the X side it guesses the parity of the code's columns [0]." in own.notes
    assert float(own) == pytest.approx(float(q.logical(**ROUND)))


def never_corrects(seen):
    return np.zeros(len(seen), bool)


@pytest.mark.parametrize("method", ["sample", "rare"])
def test_a_q1_round_takes_a_function_by_every_method(method):
    asked = {"length": 4, "position": 2, "p": "1e-2", "decoder": never_corrects}
    sampled = q.logical(**asked, method=method, shots=20_000, seed=1)
    assert float(sampled) == pytest.approx(float(q.logical(**asked, method="exact")), rel=0.06)


@pytest.mark.slow
def test_a_better_decoder_raises_a_rounds_threshold():
    asked = {"length": 8, "target": "0.01", "digits": 2}
    assert float(q.threshold(**asked, decoder="likeliest")) > float(
        q.threshold(**asked, decoder=never_corrects)
    )


def test_a_rate_is_undecoded_only_if_something_is_left_to_decode():
    assert "undecoded" not in q.logical(PROTOCOLS / "tree/stages.toml").labels
    read_twice = stim.Circuit("M(0.1) 0 0\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert q.logical(read_twice, postselect="none").labels["undecoded"]
