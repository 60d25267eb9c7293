"""Exact values, series and budgets under noise that is no Pauli noise.

The reference interpreter holds generated protocols against the same sums.
"""

import math
from fractions import Fraction

import pytest
import sympy

import q1sym as q
from q1sym.exact.contraction import formulas
from tests.helpers import CIRCUITS, INPUTS, related, rounds_to

NOISELESS = "reset=0,gate=0,measure=0"
LEAKY = {"circuit": INPUTS / "leaky.stim", "leaked_gates": "depolarize"}
EVERY_KIND = "leak=l,loss=l/2,crosstalk=t,detuning=t/3,damping=p/2,measure.1=3*p"
SYMBOLIC = (
    "RX 0; R 1; T 0; R_ZZ[q1sym:t](0.1) 0 1; CX 0 1; LEAKAGE[q1sym:l](0.1) 0 1; RELAX(0.25) 1; "
    "AMPLITUDE_DAMP[q1sym:p](0.1) 0; CX 0 1; T_DAG 0; M 1; DETECTOR rec[-1]; MX 0; "
    "OBSERVABLE_INCLUDE(0) rec[-1]"
)
leak, angle = sympy.symbols("l t")


@pytest.fixture
def written(tmp_path):
    def write(text, name="circuit.stim"):
        (tmp_path / name).write_text(text.replace("; ", "\n"))
        return tmp_path / name

    return write


def by_kind(result, quantity, column):
    (table,) = related(result, quantity)
    return {row["kind"]: row[column] for row in table.rows}


@pytest.mark.parametrize(
    ("file", "options", "acceptance", "logical"),
    [
        ("leaky.stim", {"leaked_gates": "depolarize"}, "0.772781605443", "0.0398069445774"),
        ("lossy.stim", {}, "0.828513609265", "0.137851435395"),
        ("lossy.stim", {"lost_reads": 1}, "0.828513609265", "0.138594075507"),
        ("coherent.stim", {}, "0.946049498102", "1.49215265889e-3"),
        (
            "bell_readout.stim",
            {"noise": "reset=0,gate=0,measure.0=0.01,measure.1=0.05"},
            "0.942600",
            "0.050000",
        ),
    ],
)
def test_small_files_have_the_values_of_density_matrices(file, options, acceptance, logical):
    assert rounds_to(q.rate(INPUTS / file, digits=12, **options).value, acceptance)
    assert rounds_to(q.logical(INPUTS / file, digits=12, **options).value, logical)


@pytest.mark.parametrize(
    ("length", "position", "noise", "expected"),
    [
        (16, 7, "leak=1e-3", "0.819854006215"),
        (16, 7, "loss=1e-3", "0.822528874798"),
        (16, 7, "crosstalk=0.01", "0.851303106717"),
        (64, 23, "leak=1e-3", "0.283163595158"),
        pytest.param(64, 23, "crosstalk=0.01", "0.390278408998", marks=pytest.mark.slow),
    ],
)
def test_q1_has_its_reference_values(length, position, noise, expected):
    found = q.rate(length=length, position=position, noise=noise, p="1e-3", digits=12).single_attempt_rate
    assert found.method == "exact"
    assert rounds_to(found.value, expected)


@pytest.mark.parametrize(
    ("name", "options", "acceptance", "logical"),
    [
        ("leaky", {}, "0.677354267386", "1.223808e-6"),
        ("crosstalk", {}, "0.664417979113", "1.097369e-6"),
        ("detuned", {}, "0.630052625219", "1.786075e-6"),
        ("detuned", {"twirl": True}, "0.679437476987", "9.575243e-7"),
        ("damped", {}, "0.607594419011", "2.393387e-6"),
    ],
)
def test_cultivation_has_its_reference_values(name, options, acceptance, logical):
    file = CIRCUITS / "hardware" / f"cultivation_d3_{name}.stim"
    if not file.exists():
        pytest.skip("the shared circuits are absent")
    assert rounds_to(q.rate(file, digits=12, **options).value, acceptance)
    assert rounds_to(q.logical(file, digits=7, **options).value, logical)


def test_small_circuits_have_whole_formulas(written):
    turned = written("R 0; H 0; R_Z[q1sym:t](0.1) 0; R_Z[q1sym:t](0.1) 0; H 0; M 0; DETECTOR rec[-1]")
    assert q.rate(turned).formula == sympy.cos(sympy.pi * angle) ** 2
    damped = written("RX 0; AMPLITUDE_DAMP[q1sym:p](0.1) 0 0 0; MX 0; DETECTOR rec[-1]")
    assert sympy.simplify(q.rate(damped).formula - (1 + sympy.sqrt(1 - q.p) ** 3) / 2) == 0


def test_a_series_has_the_taylor_terms_of_the_whole_formula(written):
    file = written(SYMBOLIC)
    whole, series = q.logical(file), q.logical(file, order=3)
    assert whole.order is None
    scale = sympy.Dummy()
    scaled = whole.formula.xreplace({symbol: scale * symbol for symbol in (q.p, leak, angle)})
    terms = (scaled.diff(scale, order).subs(scale, 0) / math.factorial(order) for order in range(4))
    assert sympy.expand(series.formula - sum(terms)) == 0
    assert series.formula.has(angle)


@pytest.mark.parametrize("gate", ["T", "S"])
def test_series_modulo_primes_are_those_on_polynomials(written, monkeypatch, gate):
    file = written(SYMBOLIC.replace("; T", f"; {gate}"))
    on_polynomials = q.logical(file, order=3).formula
    monkeypatch.setattr(formulas, "_COST_OF_A_MODULAR_SECOND", 0)
    assert q.logical(file, order=3).formula == on_polynomials


def test_what_a_series_of_every_kind_leaves_out_is_of_the_next_order():
    subject = {"length": 4, "position": 2, "state": "plus", "noise": EVERY_KIND}
    formula = q.rate(**subject, order=2).formula

    def error(size):
        exact = q.rate(**subject, p=size, set={"l": 2 * size, "t": size}, digits=20).value
        return float(exact - formula.subs({q.p: size, leak: 2 * size, angle: size}).evalf(25))

    assert error(Fraction(2, 10**5)) / error(Fraction(1, 10**5)) == pytest.approx(8, rel=0.01)


def test_a_series_in_p_alone_has_coefficients_and_one_with_numbers_says_so():
    subject = {"length": 4, "position": 2, "order": 2}
    in_p, in_both = q.rate(**subject, noise="leak=p/10"), q.rate(**subject, noise="leak=l")
    expected = sympy.Poly(in_both.formula.subs(leak, q.p / 10), q.p).all_coeffs()
    assert in_p.coefficients == tuple(reversed(expected))
    assert in_both.coefficients is None
    with_a_number = q.rate(**subject, noise="leak=1e-3")
    assert with_a_number.formula == in_both.formula.subs(leak, sympy.Rational(1, 1000))
    assert any("plain number" in note for note in with_a_number.notes)


def test_a_series_value_has_an_interval_that_holds_the_exact_one():
    subject = {"length": 8, "position": 3, "noise": "leak=p,crosstalk=p"}
    near, far = (q.rate(**subject, p=rate, method="series", order=2) for rate in ("1e-3", "0.1"))
    assert near.low <= q.rate(**subject, p="1e-3", digits=12).value <= near.high < near.low + 1e-4
    assert near.reliable
    assert not far.reliable


def test_a_budget_by_kind_has_the_differences_of_values():
    sizes = {"leak": 3, "loss": 2, "crosstalk": 20, "detuning": 10, "damping": 1}
    subject = {"length": 4, "position": 2, "state": "plus", "code": "own", "p": "1e-3"}

    def noise(moved=None):
        steps = {kind: 1 + Fraction(kind == moved, 10**9) for kind in sizes}
        return ",".join(f"{kind}={size * steps[kind] / 1000}" for kind, size in sizes.items())

    found = q.logical(**subject, noise=noise(), budget=True, digits=20)
    responses = by_kind(found, "logical_budget_by_kind", "response")
    for kind in sizes:
        moved = q.logical(**subject, noise=noise(kind), digits=20).value
        assert float(responses[kind]) == pytest.approx(float((moved - found.value) * 10**9), rel=1e-6)


def test_a_files_budget_names_its_instructions():
    responses = by_kind(q.logical(**LEAKY, budget=True), "logical_budget_by_kind", "response")
    assert responses["RELAX"] < 0 < responses["HERALD_LEAKAGE_EVENT"] < responses["LEAKAGE"]


def test_a_budget_without_values_is_the_series_of_the_one_with_them():
    subject = {"length": 4, "position": 2, "state": "plus", "noise": "leak=p,detuning=p", "budget": True}
    series = by_kind(q.rate(**subject), "budget_by_kind", "discards")
    values = by_kind(q.rate(**subject, p="1e-5"), "budget_by_kind", "discards")
    assert series.keys() == values.keys() >= {"leak", "detuning"}
    for kind, formula in series.items():
        assert float(formula.subs(q.p, 1e-5)) == pytest.approx(float(values[kind]), rel=1e-3)


def test_a_biased_result_chooses_its_branch_as_often_as_it_occurs(written):
    file = written(
        'OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit a; bit b;\n'.replace("; ", ";\n")
        + "h q[0];\na = measure q[0];\nif (a) { h q[1];\nh q[1];\nx q[1];\n}\nb = measure q[1];",
        "coin.qasm",
    )
    zero, one = Fraction(1, 10), Fraction(3, 10)
    found = q.rate(file, noise=f"reset=0,gate=0,measure.0={zero},measure.1={one}", digits=12)
    taken = (zero + 1 - one) / 2
    assert float(found) == pytest.approx(taken * (1 - one) + (1 - taken) * (1 - zero), rel=1e-11)


def test_a_leak_passes_from_a_stage_to_its_consumer(written):
    source = q.Stage("source", written("R 0; LEAKAGE(0.2) 0; RELAX(0.5) 0", "source.stim"))
    check = written("HERALD_LEAKAGE_EVENT 0; DETECTOR rec[-1]", "check.stim")
    assert float(q.rate(q.Stage("check", check, inputs=[source]), p="1e-3")) == pytest.approx(0.9)


@pytest.mark.parametrize("gate", ["S", "T"])
def test_a_lost_output_is_fully_mixed(written, gate):
    assert float(q.residual(written(f"RX 0; {gate} 0; LOSS(0.2) 0")).infidelity) == pytest.approx(0.1)


def test_the_likeliest_decoder_reads_the_heralds(written):
    """Of two copies of a bit, it trusts the one that is not lost."""
    file = written(
        "R 0 1; X 0 1; LOSS(0.2) 0 1; HERALD_LEAKAGE_EVENT 0 1; M 0 1; DETECTOR rec[-1] rec[-2]; "
        "OBSERVABLE_INCLUDE(0) rec[-1]"
    )
    found = q.logical(file, decoder="likeliest", postselect="none", lost_reads="random")
    assert float(found) == pytest.approx(0.2**2 / 2)


def test_a_threshold_is_where_the_logical_rate_is_the_target():
    subject = {"length": 4, "position": 2, "code": "own", "noise": "leak=p,detuning=p"}
    found = q.threshold(**subject, target="1e-2")
    assert float(q.logical(**subject, p=float(found))) == pytest.approx(1e-2, rel=1e-4)


@pytest.mark.parametrize(
    ("question", "options"),
    [
        (q.faults, {}),
        (q.tolerance, {}),
        (q.logical, {"list": True}),
        (q.logical, {"random_observables": True}),
    ],
)
def test_what_counts_pauli_faults_refuses(question, options):
    with pytest.raises(q.LimitError, match="needs Pauli noise, but there is leakage"):
        question(**LEAKY, **options)


def test_the_papers_model_does_not_stand_in():
    with pytest.raises(q.InputError, match="does not apply"):
        q.rate(length=8, noise="crosstalk=0.01", p="1e-3", method="model")
    assert {one.method for one in q.rate(length=8, noise="crosstalk=0.01", p="1e-3")} == {"exact"}


def test_whole_damping_has_no_budget(written):
    with pytest.raises(q.LimitError, match="no derivative"):
        q.rate(written("RX 0; AMPLITUDE_DAMP(1) 0; MX 0; DETECTOR rec[-1]"), budget=True)


@pytest.mark.parametrize(("question", "options"), [(q.logical, {}), (q.rate, {"outcome": "1"})])
def test_a_zero_that_cannot_be_proven_is_a_bound(written, question, options):
    file = written("RX 0; R_Z(0.1) 0; R_Z(0.2) 0; R_Z(-0.3) 0; MX 0; OBSERVABLE_INCLUDE(0) rec[-1]")
    found = question(file, noise=NOISELESS, **options)
    assert found.bound == "upper"
    assert found.value < 1e-50


@pytest.mark.parametrize("noise", ["LOSS(0.1)", "AMPLITUDE_DAMP(0.1)", "R_Y[noise](0.1)"])
def test_an_inputs_random_sign_is_tracked_and_not_undone(written, noise):
    """Each of these treats |01> and |10> otherwise than |00> and |11>."""
    source = f"RX 0 1; MPP(0.01) Z0*Z1; {noise} 0"
    check = f"{noise} 0 1; M(0.02, 0.1) 0 1; DETECTOR rec[-1] rec[-2]"
    inputs = [q.Stage("source", written(source, "source.stim"), qubits=[0, 1])]
    staged = q.rate(q.Stage("check", written(check, "check.stim"), inputs=inputs), digits=12)
    flat = q.rate(written(f"{source}; {check} rec[-3]"), digits=12)
    assert float(staged) == pytest.approx(float(flat), rel=1e-11)


def test_past_the_exact_sum_leakage_is_sampled():
    found = q.rate(length=512, noise="leak=p", p="1e-5", shots=64, seed=1, workers=1)
    assert found.method == "sample"
    with pytest.raises(q.LimitError, match="exact sums reach"):
        q.rate(length=512, noise="crosstalk=p", p="1e-5")


@pytest.mark.parametrize("method", ["exact", "sample"])
@pytest.mark.parametrize("reuse", ["", "M 0"])
def test_a_files_misreading_sees_the_flip_that_si1000_puts_before_it(written, reuse, method):
    file = written(f"R 0; M(0, 0.5) 0; DETECTOR rec[-1]; {reuse}")
    effort = {"shots": 10**5, "seed": 1, "workers": 1} if method == "sample" else {}
    noise = {"noise_model": "si1000", "noise": "reset=0", "file_noise": "add", "p": "0.04"}
    rate = q.rate(file, **noise, method=method, **effort)
    # The qubit is flipped with chance 5p, and half of those ones are read as 0.
    assert float(rate) == pytest.approx(1 - 0.2 / 2, abs=0.004 if effort else 1e-6)
