from fractions import Fraction

import hypothesis
import hypothesis.strategies as st
import pytest
import sympy

import q1sym as q
from q1sym.base.algebra.expressions import expression
from q1sym.base.algebra.printing import formula_text
from q1sym.base.numbers import probabilities

TOKENS = [
    "p",
    "lambda",
    "N",
    "0",
    "2",
    "1e-3",
    "9e999",
    ".5",
    "+",
    "-",
    "*",
    "/",
    "**",
    "^",
    "(",
    ")",
    " ",
    ",",
    "=",
    "_",
    "é",
    "²",
    "nan",
]
ATOMS = st.sampled_from([*sympy.symbols("p lambda S N E I gamma"), sympy.Rational(2, 15), sympy.Integer(-3)])
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: (
        st.builds(sympy.Add, inner, inner)
        | st.builds(sympy.Mul, inner, inner)
        | inner.map(lambda one: (1 - one) ** 2)
    ),
    max_leaves=6,
)


@hypothesis.settings(max_examples=1500)
@hypothesis.given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join))
def test_any_text_gives_a_rational_function_or_a_refusal(text):
    try:
        found = q.Noise.from_model(overrides=f"measure={text}").measure
    except q.InputError as error:
        found = sympy.S.Zero if "noise" in str(error) or "divides by zero" in str(error) else None
    assert found.is_rational_function()
    assert not found.has(sympy.Float, sympy.nan, sympy.zoo)


@hypothesis.given(FORMULAS)
def test_sympy_reads_a_printed_formula_back(formula):
    assert sympy.expand(sympy.parse_expr(formula_text(formula)) - formula) == 0


def test_long_formulas_pass_pythons_limits():
    formula = sympy.Add(*(k * q.p**k for k in range(1, 1200)), sympy.Rational(10**5000 + 1, 3))
    assert sympy.parse_expr(formula_text(formula)) == formula
    assert len(formula_text(formula, short=True)) < 200


def test_text_is_exact_arithmetic():
    assert expression("rate", "0.1*p^2 - -1/3") == q.p**2 / 10 + sympy.Rational(1, 3)
    assert probabilities(["1e-4:1e-2:3", 0.1]) == tuple(Fraction(1, 10**k) for k in (4, 3, 2, 1))


@pytest.mark.parametrize("name", ["gamma", "lambda", "S", "N", "E", "I", "set", "digits"])
def test_any_name_can_be_a_symbol(cli, name):
    (row,) = cli(f"rate --length 2 --noise measure={name},gate=0,reset=0 --json").results
    assert sympy.parse_expr(row["formula"]) == 1 - sympy.Symbol(name)
    assert (
        cli(f"rate --length 2 --noise measure={name},gate=0,reset=0 --set {name}=1/4 --json").results[0][
            "value"
        ]
        == "0.750000"
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-p^2 + 2^-1^2", "-p**2 + 1/2"),
        ("lambda / if * None", "Symbol('lambda') / Symbol('if') * Symbol('None')"),
        ("007 *\n\N{MICRO SIGN} \N{MINUS SIGN} leaf0", "7 * Symbol('\N{MICRO SIGN}') - leaf0"),
        ("(" * 20 + "p" + ")" * 20, "p"),
        ("+".join("p" * 200), "200 * p"),
    ],
)
def test_the_language_is_arithmetic_and_not_python(text, value):
    assert expression("rate", text) == sympy.parse_expr(value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        *((text, "is missing") for text in ("", "2p", "p +", "2(p)", "()", "p // 2", "0x10", "1_0", "not p")),
        ("exp(p)", "is a call"),
        ("p.real", "'.' cannot stand"),
        ("p # half", "'#' cannot stand"),
        ("(p", "brackets"),
        ("(" * 199 + "p" + ")" * 199, "nested"),
        ("-" * 399 + "p", "nested"),
        ("-(" * 11 + "p" + ")" * 11, "nested"),
        ("9^9^9", "a power must"),
        ("(9^1000)^1000", "too large"),
        ("1/(p - p)", "divides by zero"),
    ],
)
def test_other_text_is_refused_with_its_reason(text, reason):
    with pytest.raises(q.InputError, match=reason):
        expression("rate", text)
