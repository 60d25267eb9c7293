from fractions import Fraction

import pytest
import stim
import sympy

import q1sym as q
from q1sym.base.algebra.rings import precise
from q1sym.circuit.scores import HARMLESS
from q1sym.exact.direct import fourier, trellis
from q1sym.exact.direct.signs import factors_of
from q1sym.questions.asking.subject import read_subject
from tests.helpers import factories, related, rounds_to

POINT = {"p": Fraction(1, 100)}
UNEVEN = "measure=3*p,idle=p/7,bias=4"


@pytest.mark.parametrize(
    ("length", "position", "state", "p", "single", "factory"),
    [
        (4, 3, "zero", "1e-3", "0.987872543006", "0.987872543006"),
        (16, 7, "zero", "1e-3", "0.880056301984", "0.912867431245"),
        (16, 7, "zero", "1e-2", "0.312789817491", "0.443081975304"),
        (16, 7, "plus", "1e-3", "0.881366056370", "0.908525845800"),
        (64, 23, "zero", "1e-3", "0.466529875481", "0.709978739995"),
        (64, 23, "zero", "3e-3", "0.102383909834", "0.352063916418"),
        (64, 23, "zero", "1e-2", "0.000566755277", "0.026234284813"),
        (64, 23, "plus", "1e-3", "0.470317755849", "0.708114322619"),
    ],
)
def test_exact_rates_are_the_reference_values(length, position, state, p, single, factory):
    options = {
        "length": length,
        "position": position,
        "state": state,
        "p": p,
        "method": "exact",
        "digits": 14,
    }
    assert rounds_to(q.rate(**options, schedule="single").value, single)
    assert rounds_to(q.rate(**options).value, factory)


@pytest.mark.parametrize(
    ("size", "rate"),
    [(1, "0.466529875481"), (2, "0.528644674231"), (8, "0.663910122441"), (64, "0.704368863571")],
)
def test_finite_factories_are_the_reference_values(size, rate):
    assert rounds_to(q.rate(length=64, factory_size=size, method="exact", p="1e-3", digits=14).value, rate)


@pytest.mark.parametrize(
    ("length", "degree", "first"),
    [
        (16, 128, ["1", "-1936/15", "2165024/225"]),
        (64, 768, ["1", "-11456/15", "21969088/75", "-253796782336/3375"]),
    ],
)
def test_polynomials_start_with_the_reference_coefficients(length, degree, first):
    terms = q.rate(length=length, schedule="single", method="exact").expand().as_coefficients_dict()
    assert [str(terms[q.p**k]) for k in range(len(first))] == first
    assert len(terms) == degree + 1


@pytest.mark.parametrize("factory", factories(2, 4), ids=str)
def test_exact_equals_the_sum_over_every_pattern_of_stims_errors(factory):
    chances = {frozenset(): 1.0}
    for error in q.export(factory, p="0.03").detector_error_model().flattened():
        if error.type == "error":
            fired, chance, before = frozenset(map(str, error.targets_copy())), error.args_copy()[0], chances
            chances = {
                key: (1 - chance) * before.get(key, 0) + chance * before.get(key ^ fired, 0)
                for key in {*before, *(one ^ fired for one in before)}
            }
    assert float(q.rate(factory, method="exact", p="0.03")) == pytest.approx(chances[frozenset()], rel=1e-12)


@pytest.mark.parametrize(
    "factory", [*factories(8), *factories(16)[::5], *factories(8, skip_leading_zz=True)[5::4]], ids=str
)
def test_the_recursion_equals_both_general_routes(factory):
    expected = float(q.rate(factory, schedule="single", noise=UNEVEN, method="exact", p=POINT["p"]))
    table = read_subject(factory, {"noise": UNEVEN}).table()
    for route in (fourier.fourier_sum, trellis.trellis_sum):
        total = route(factors_of(table.sites), table.widths[0], None)
        assert float(
            precise(lambda convert, total=total: total.run(convert)[HARMLESS], POINT, 12)
        ) == pytest.approx(expected, rel=1e-11)


def test_the_trellis_in_floats_proves_its_digits_and_refuses_more(monkeypatch):
    table = read_subject(q.Q1Code(16), {}).table()
    monkeypatch.setattr(trellis, "MAX_OPERATIONS", 0)
    total = trellis.trellis_sum(factors_of(table.sites), table.widths[0], None)
    assert rounds_to(precise(lambda convert: total.run(convert)[HARMLESS], POINT, 8), "0.312789817491")
    with pytest.raises(q.LimitError, match="fewer digits"):
        precise(lambda convert: total.run(convert)[HARMLESS], POINT, 30)


def test_a_long_narrow_circuit_is_exact():
    circuit = stim.Circuit("REPEAT 200 {\nR 0\nX_ERROR(0.125) 0\nM 0\nDETECTOR rec[-1]\n}")
    assert float(q.rate(circuit, method="exact")) == pytest.approx(0.875**200, rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["exact", "series"])
def test_a_channel_with_no_independent_form_is_exact(method):
    # Two channels of X or Z, never Y, on half of a Bell pair: it passes if they do the same.
    noise = "PAULI_CHANNEL_1[q1sym:p;0;p](0.1, 0, 0.1) 0\n"
    circuit = stim.Circuit(f"H 0\nCX 0 1\n{noise}{noise}MPP X0*X1 Z0*Z1")
    assert q.rate(circuit, method=method).formula == sympy.expand((1 - 2 * q.p) ** 2 + 2 * q.p**2)


def test_several_symbols_give_a_polynomial_and_values():
    formula = q.rate(length=4, position=3, method="exact", noise="measure=m,gate=g,bias=B")
    values = {"p": Fraction(1, 70), "m": Fraction(1, 30), "g": Fraction(1, 20), "B": 3}
    assert float(formula.formula.subs(values)) == pytest.approx(float(formula.at(**values)), rel=1e-12)
    wide = q.rate(length=64, method="exact", noise="measure=m,gate=g,reset=r")
    assert rounds_to(wide.at(m="1e-3", g="1e-3", r="1e-3", digits=13).value, "0.709978739995")
    with pytest.raises(q.LimitError, match="series"):
        _ = wide.formula


@pytest.mark.parametrize(
    ("state", "x", "z"),
    [("zero", "4.20926411e-4", "3.58302386e-4"), ("plus", "4.16543301e-4", "3.07670370e-4")],
)
def test_exact_residuals_are_the_reference_values(state, x, z):
    result = q.residual(length=16, state=state, method="exact", p="1e-3", digits=12)
    assert rounds_to(result.x.value, x)
    assert rounds_to(result.z.value, z)
    assert sum(map(float, related(result, "weight_probability"))) == pytest.approx(2)


@pytest.mark.parametrize(("length", "position"), [(256, 91), (4096, 91)])
def test_a_request_that_is_too_large_names_the_method_that_works(length, position):
    with pytest.raises(q.LimitError, match='method="series"'):
        q.rate(length=length, position=position, method="exact", p="1e-3")
