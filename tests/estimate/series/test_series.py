import itertools
import random
from functools import reduce

import pytest
import stim
import sympy

import q1sym as q
from q1sym.base.algebra.series import expanded
from q1sym.circuit.cancelling import CancellingSets
from tests.helpers import factories, related, rounds_to

RATES = "1e-5:1e-2:7"


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_cancelling_sets_are_those_that_enumeration_finds(size):
    source = random.Random(size)
    checks = [source.getrandbits(6) & source.getrandbits(6) for _ in range(22)]
    found = sorted(
        tuple(sorted(row)) for chunk in CancellingSets(checks).of_size(size) for row in chunk.tolist()
    )
    every = itertools.combinations(range(len(checks)), size)
    assert found == [row for row in every if not reduce(int.__xor__, (checks[at] for at in row))]


@pytest.mark.parametrize(
    ("length", "coefficients", "single", "factory"),
    [
        (256, ["1", "-20224/5", "1841349376/225"], "0.017577", "0.26401"),
        (1024, ["1", "-60416/3", "15209792512/75"], "1.820e-9", "0.005017"),
    ],
)
def test_long_codes_have_the_reference_series(length, coefficients, single, factory):
    rate = q.rate(length=length, method="series")
    (attempt,) = related(rate, "single_attempt_rate")
    assert [*map(str, attempt.coefficients[:3])] == coefficients
    assert rounds_to(attempt.at("1e-3").value, single)
    assert rounds_to(rate.at("1e-3").value, factory)


@pytest.mark.parametrize("noise", ["", "measure=m,idle=p/10", "bias=10", "gate=p/(1+p),reset=p**2"])
@pytest.mark.parametrize("size", [None, 2])
def test_the_series_is_the_start_of_the_exact_formula(noise, size):
    options = {"length": 4, "position": 2, "noise": noise, "factory_size": size, "schedule": (1, 2)}
    exact, series = (
        q.rate(**options, method=method, order=order) for method, order in (("exact", None), ("series", 4))
    )
    along = {sympy.Symbol("m"): 3 * q.p}
    assert expanded(exact.formula.xreplace(along), 4) == sympy.expand(series.formula.xreplace(along))


@pytest.mark.parametrize(
    "factory",
    [
        *factories(8)[::2],
        *factories(16)[::3],
        *factories(32)[1:14:4],
        q.Factory(q.Q1Code(64)),
        q.Factory(q.Q1Code(64), factory_size=4),
    ],
    ids=str,
)
def test_the_stated_error_of_a_rate_covers_the_true_one(factory):
    exact = q.rate(factory, method="exact", p=RATES, digits=25).related
    for order in (1, 2, 3, 4):
        series = q.rate(factory, method="series", order=order, p=RATES, digits=25).related
        assert all(
            one.low - true.value < 1e-24 > true.value - one.high
            for one, true in zip(series, exact, strict=True)
        )


@pytest.mark.parametrize("factory", [*factories(8)[::2], *factories(16)[7:20:5]], ids=str)
def test_the_stated_error_of_a_residual_covers_the_true_one(factory):
    exact = q.residual(factory, method="exact", p=RATES, digits=25)
    for order in (1, 2, 3):
        series = q.residual(factory, method="series", order=order, p=RATES, digits=25)
        for one, true in zip(
            series.x.related + series.z.related, exact.x.related + exact.z.related, strict=True
        ):
            assert true.value <= one.value if one.bound else one.low <= true.value <= one.high


def test_order_four_gives_six_digits_at_length_256():
    assert "0.264007" in str(q.rate(length=256, method="series", order=4, p="1e-3,1e-4")).split()


def test_a_large_p_is_flagged():
    result = q.rate(length=256, method="series", p="0.1")
    assert not result.reliable
    assert any("too large" in note for note in result.notes)


def test_a_series_with_no_terms_is_a_big_o_and_by_default_reaches_its_leading_term():
    flips = "X_ERROR[q1sym:p](0.1) 0 1 2 3 4\nM 0 1 2 3 4\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    circuit = stim.Circuit(flips + "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 5)))
    low = q.logical(circuit, method="series", order=2)
    assert low.formula == sympy.Order(q.p**3)
    assert low.at("1e-3").bound == "upper"
    assert q.logical(circuit, method="series").formula == q.p**5


@pytest.mark.slow
def test_long_codes_get_at_least_the_leading_residual():
    assert q.residual(length=256, method="series").x.coefficients[:2] == (0, sympy.Rational(2, 5))


def test_too_high_an_order_is_refused_with_one_that_fits():
    with pytest.raises(q.LimitError, match=r"order=[45]"):
        q.rate(length=256, method="series", order=9)
