"""A new kind of table is one class: amplitude damping, which is no Pauli noise, nor linear in its rate."""

import functools
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pytest
import sympy

from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.rings import value_of
from q1sym.base.algebra.series import expanded
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.paulis import X, Z
from q1sym.circuit.recall import recalled
from q1sym.circuit.tables import NoiseTable
from q1sym.exact import contraction
from tests.exact.contraction.circuits import FLIPPED, graph_and_noise


@dataclass(frozen=True)
class Damping(NoiseTable):
    """A mix of nothing, Z and a reset, in which the share of Z is negative."""

    rate: sympy.Expr
    reads = (X, Z)
    moves = (Z,)

    @property
    def shares(self):
        return (1 - self.rate - sympy.sqrt(1 - self.rate)) / 2, self.rate

    def entries(self, numbers):
        dephasing, reset = map(numbers.of, self.shares)
        one, zero = numbers.one, 0 * numbers.one
        coherence = one - reset - 2 * dephasing
        return [one, one - reset, coherence, coherence, zero, reset, zero, zero]

    def slopes(self, numbers):
        rate, zero = numbers.of(self.rate), 0 * numbers.one
        coherence = -rate / (2 * numbers.of(sympy.sqrt(1 - self.rate)))
        return [zero, -rate, coherence, coherence, zero, rate, zero, zero]


GATES = [
    *("H 0", "T 0", "X_ERROR(0.1) 0", "CX 0 1", "H 0", "X_ERROR(0.1) 0", "X_ERROR(0.1) 1", "T 1", "H 1"),
    *("X_ERROR(0.1) 1", "H 1", "T_DAG 1", "H 0", "CX 0 1", "T_DAG 0", "H 0"),
]
TEXT = "\n".join(["R 0 1", *GATES, "M 0 1", "DETECTOR rec[-1]", "OBSERVABLE_INCLUDE(0) rec[-2]"])


def by_density_matrix(rate):
    """The acceptance, and its part with a flip. Each X_ERROR stands for damping."""
    kraus = {
        "H": [np.array([[1, 1], [1, -1]]) / 2**0.5],
        "T": [np.diag([1, 1j**0.5])],
        "T_DAG": [np.diag([1, 1j**-0.5])],
        "X_ERROR(0.1)": [np.diag([1, (1 - rate) ** 0.5]), np.array([[0, rate**0.5], [0, 0]])],
    }
    state = np.diag([1.0, 0, 0, 0])
    for name, qubit, *_ in map(str.split, GATES):
        if name == "CX":
            operators = [np.eye(4)[[0, 3, 2, 1]]]
        else:
            operators = [
                np.kron(one, np.eye(2)) if qubit == "1" else np.kron(np.eye(2), one) for one in kraus[name]
            ]
        state = sum(operator @ state @ operator.conj().T for operator in operators)
    return np.array([state[0, 0] + state[1, 1], state[1, 1]]).real


@pytest.fixture
def read(tmp_path):
    (tmp_path / "circuit.stim").write_text(TEXT)
    return functools.partial(graph_and_noise, tmp_path / "circuit.stim")


@pytest.fixture
def plan(read):
    graph, _ = read()
    damped = (one._replace(channel=Damping(p)) if one.channel else one for one in graph.components)
    return contraction.plan(replace(graph, components=tuple(damped)), None, graph.observables)


def test_a_new_table_has_the_values_of_a_density_matrix(plan):
    found = contraction.values(plan, {"p": Fraction(3, 10)}, [FLIPPED], digits=14)
    assert [float(found.acceptance), float(found.totals[0])] == pytest.approx(
        by_density_matrix(0.3), rel=1e-12
    )


def test_a_new_table_has_a_whole_formula_and_its_exact_coefficients(plan):
    whole = contraction.polynomials(plan, [FLIPPED])
    formulas = [whole.acceptance, *whole.totals]
    assert [float(formula.subs(p, 0.3)) for formula in formulas] == pytest.approx(by_density_matrix(0.3))
    series = contraction.coefficients(plan, 3, [FLIPPED])
    for formula, terms in zip(formulas, [series.acceptance, *series.totals]):
        derivatives = (formula.diff(p, order).subs(p, 0) / sympy.factorial(order) for order in range(4))
        assert terms == tuple(map(sympy.expand, derivatives))


def test_a_new_table_has_slopes(plan):
    slopes = contraction.derivatives(plan, {"p": Fraction(3, 10)}, FLIPPED, digits=10)
    found = [sum(float(slope.acceptance) for slope in slopes), sum(float(slope.total) for slope in slopes)]
    assert found == pytest.approx(0.3 * (by_density_matrix(0.30001) - by_density_matrix(0.29999)) / 2e-5)


def test_an_equal_circuit_finds_its_plan_again(read):
    (first, noise), (second, _) = read(), read()
    assert contraction.plan(first, noise) is contraction.plan(replace(second), noise)


def test_an_equal_circuit_finds_its_fault_table_again(tmp_path):
    (tmp_path / "circuit.stim").write_text("R 0\nM 0\nDETECTOR rec[-1]")
    graph, noise = graph_and_noise(tmp_path / "circuit.stim")
    assert (
        FaultTable(graph, noise, graph.checks).after is FaultTable(replace(graph), None, graph.checks).after
    )


def test_large_and_old_results_are_let_go():
    made = recalled(lambda size: size, 1000)(lambda size: [size])
    assert made(1001) is not made(1001)
    older, newer = made(400), made(500)
    made(300)
    assert made(500) is newer
    assert made(400) is not older


@pytest.mark.parametrize("exponent", ["1/2", "3/2", "-1/2", "-2"])
def test_a_power_of_a_root_has_its_value_and_its_series(exponent):
    formula = (4 - p) ** sympy.Rational(exponent)
    assert float(value_of(formula, {"p": Fraction(1)}, 12)) == pytest.approx(float(formula.subs(p, 1)))
    assert expanded(formula, 3) == formula.series(p, 0, 4).removeO()
