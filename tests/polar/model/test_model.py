import itertools
from fractions import Fraction
from math import comb

import flint
import mpmath
import numpy as np
import pytest
import sympy

import q1sym as q
from q1sym.base.algebra.rings import precise
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocol.queries.rates import factory_rate
from tests.helpers import related, rounds_to

# Independent values: the lemmas typed in directly, at 60 digits.
REFERENCE = """
16 7 1e-3 0.876988523977 0.923824412354 3.33448970065e-4 4.27652030354e-4 7.6095840029e-4
64 23 1e-3 0.461796027572 0.721226872056 1.04300479167e-6 4.0503886747e-7 1.44804323668e-6
256 91 1e-3 0.0168926963794 0.267917918546 5.90121704006e-12 1.83900622084e-12 7.74022326089e-12
256 91 5e-4 0.130034996957 0.517677949837 2.45420053323e-14 7.52027345175e-15 3.2062278784e-14
256 91 3e-4 0.294094370718 0.673674181113 4.22681667427e-16 1.2864020495e-16 5.51321872377e-16
256 16 1e-3 0.0187158392754 0.285632327589 3.32329105552e-7 4.1292185598e-16 3.32329105965e-7
1024 363 1e-3 1.5502035493e-9 0.00510177385645 3.38530846473e-22 6.85704694942e-23 4.07101315967e-22
1024 363 4e-4 3.0002998483e-4 0.121147484472 1.71362383046e-28 3.33478363341e-29 2.0471021938e-28
1024 363 2e-4 0.017328079772 0.34809263616 2.76200134813e-33 5.30265182188e-34 3.29226653032e-33
1024 363 1e-4 0.131648901118 0.590006539395 4.33150456336e-38 8.25941619937e-39 5.1574461833e-38
"""


@pytest.mark.parametrize("line", REFERENCE.strip().splitlines())
def test_the_model_gives_the_reference_values(line):
    length, position, p, *expected = line.split()
    options = {"length": length, "position": position, "p": p, "method": "model", "digits": 14}
    rate, logical = q.rate(**options), q.logical(**options)
    found = [*related(rate, "single_attempt_rate"), rate, logical.x, logical.z, logical]
    assert all(rounds_to(one.value, text) for one, text in zip(found, expected, strict=True))


@pytest.mark.parametrize("p", ["1e-3", "1e-30"])
def test_two_hundred_digits_are_all_right(p):
    rate, logical = q.rate(length=16), q.logical(length=4, position=2)
    value = sympy.Rational(p)
    # Length 4 has one sum and one check step: a closed form for each decoder, in exact fractions.
    data, ancilla = (
        q.residual(length=4, position=2, state=state).x.formula.subs(q.p, value) for state in ("zero", "plus")
    )
    shared = (1 - ancilla) * (1 - 8 * value / 15) * (1 - value)
    first, second = (2 * keep * (1 - keep) for keep in (shared * (1 - data), shared * (1 - value)))
    with mpmath.workdps(260):
        for found, exact in (
            (rate, rate.formula.subs(q.p, value)),
            (logical.x, first + second - first * second),
        ):
            assert abs(found.at(p, digits=200).value * exact.q / exact.p - 1) < mpmath.mpf(10) ** -201


@pytest.mark.parametrize("size", [None, 8])
def test_no_noise_gives_rate_one_and_no_errors(size):
    assert q.rate(length=64, factory_size=size, p=0, method="model").value == 1
    assert q.logical(length=64, p=0).value == 0


@pytest.mark.parametrize("method", ["model", "exact", "series"])
def test_floats_for_plots_agree_with_precise_values(method):
    formula, rates = q.rate(length=64, method=method), np.geomspace(1e-5, 1e-3, 5)
    assert formula.values(rates) == pytest.approx([float(formula.at(p, digits=30)) for p in rates], rel=1e-14)


def test_the_leading_term_is_the_limit_of_the_logical_rate():
    for formula in q.logical(length=64, noise="measure=5*p,idle=p/10", method="model"):
        leading = formula.formula.subs(q.p, sympy.Rational(1, 10**15))
        assert float(formula.at("1e-15")) == pytest.approx(float(leading), rel=1e-9, abs=0)


def test_expanding_keeps_the_value_and_cutting_keeps_the_first_terms():
    formula = q.rate(length=8)
    assert sympy.expand(formula.formula) == formula.expand()
    assert formula.expand(2) == sum(formula.expand().coeff(q.p, k) * q.p**k for k in range(3))


@pytest.mark.parametrize(
    "successes", [("9/10", "2/3", "3/5"), ("1/2", "1/2", "1/2"), ("1/50", "1", "1/3"), ("1", "0", "1")]
)
@pytest.mark.parametrize(("schedule", "size"), [((1, 2, 3), 3), ((1, 3, 4), 2), ((2, 3, 5), 9)])
def test_the_generating_function_equals_the_chain_summed_out(successes, schedule, size):
    factory, chances = (
        q.Factory(q.Q1Code(2 ** schedule[-1]), schedule=schedule, factory_size=size),
        [*map(Fraction, successes)],
    )

    def mean(count, block):
        attempts = count >> schedule[block] - (0, *schedule)[block]
        s = chances[block]
        outcomes = ((k, comb(attempts, k) * s**k * (1 - s) ** (attempts - k)) for k in range(attempts + 1))
        return sum(chance * (k if block == 2 else mean(k, block + 1)) for k, chance in outcomes)

    protocol = FactoryProtocol.of(factory, q.Noise())
    (rate,), of_stage = factory_rate(protocol), dict(zip(protocol.stages, map(sympy.Rational, successes)))
    found = precise(lambda convert: rate.from_successes(lambda stage: convert(of_stage[stage])), {}, 15)
    assert float(found) == pytest.approx(float(mean(size * 2 ** schedule[-1], 0) / size), rel=1e-14, abs=0)


def test_a_small_factorys_formula_gives_its_values():
    formula = q.rate(length=8, schedule=(1, 3), factory_size=3)
    assert float(formula.formula.subs(q.p, sympy.Rational(1, 50))) == pytest.approx(
        float(formula.at("0.02")), rel=1e-12
    )


def test_the_rate_rises_with_the_factory_to_the_unbounded_one():
    rates = [
        float(q.rate(length=256, p="1e-3", factory_size=size, method="model"))
        for size in (1, 8, 1024, "1e9", None)
    ]
    assert all(a < b for a, b in itertools.pairwise(rates))
    assert rates[-2] == pytest.approx(rates[-1], rel=1e-8)


def test_precision_stays_local():
    q.logical(length=16, p="1e-3", digits=80, method="model")
    assert (mpmath.mp.dps, flint.ctx.prec) == (15, 53)
