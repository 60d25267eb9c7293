"""Lemmas 1 to 4 of arXiv:2307.15226, typed in from the paper and held against the derivation."""

import itertools
import random
from fractions import Fraction

import pytest
import sympy

import q1sym as q
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.paulis import X, Y, Z
from q1sym.polar.model.closed_forms import Model, bounded_errors, composed_errors
from q1sym.polar.model.survey import split, survey
from q1sym.polar.preparation import NO_IDLES, preparation
from tests.helpers import factories

p, PAPER = q.p, q.Noise()
SMALL = 2 * p / 15


def k_min(bits, start, end):
    return next((k for k in range(start + 1, end) if len(set(bits[k:end])) == 1), end)


def lemmas_1_to_3(kind, level, bits, start, end):
    if level == 0:
        return (p, {}) if any(bits[:end]) else (0, {X: p})
    if kind != "gate":
        return p, {}
    if level == end:
        return 8 * p / 15, {X: SMALL, Y: SMALL, Z: SMALL}
    if level >= k_min(bits, start, end):
        return 4 * p / 5, {Z if bits[end - 1] else X: SMALL}
    return 14 * p / 15, {}


def lemma_4(bits, level):
    run = 1 - (1 - SMALL) ** (level - k_min(bits, 0, level) + 1)
    if not any(bits[:level]):
        return {X: 1 - (1 - p) * (1 - SMALL) ** level, Y: SMALL, Z: SMALL}
    return {X: SMALL, Y: SMALL, Z: run} if bits[level - 1] else {X: run, Y: SMALL, Z: SMALL}


def check_all_blocks(recipe):
    bits, model = recipe.bits, Model(recipe, PAPER)
    for start, end in itertools.combinations(range(len(bits) + 1), 2):
        success = sympy.S.One
        for role, count in model.survey.counts.items():
            if start < role.level <= end or role.level == start == 0:
                rough, smooth = split(role, PAPER, end)
                expected = lemmas_1_to_3(role.operation.kind, role.level, bits, start, end)
                assert (rough, dict(smooth.faults if smooth else ())) == expected
                success *= (1 - expected[0]) ** (count * 2**end // recipe.length)
        if start:
            errors = lemma_4(bits, start)
            incoming = errors[Y] + errors[X] * max(bits[start:end]) + errors[Z] * (1 - min(bits[start:end]))
            success *= (1 - incoming) ** 2**end
        assert model.block_success(start, end) == success
        for smooth, _ in model.qubits(end):
            assert bounded_errors(smooth) == lemma_4(bits, end)


@pytest.mark.parametrize("length", [2, 4, 8, 16, 32])
def test_the_lemmas_hold_for_every_position_and_block(length):
    for recipe in {factory.recipe for factory in factories(length)}:
        check_all_blocks(recipe)


@pytest.mark.parametrize("length", [64, 128, 256])
def test_the_lemmas_hold_for_seeded_long_codes(length):
    for position in random.Random(length).sample(range(1, length + 1), 5):
        check_all_blocks(q.Factory(q.Q1Code(length, position)).recipe)


@pytest.mark.parametrize("noise", [PAPER, q.Noise(bias=20, idle="p/3")])
def test_lemma_4_bounds_the_composed_channel(noise):
    for factory in factories(8):
        for smooth, _ in Model(factory.recipe, noise).qubits(3):
            bound, exact = bounded_errors(smooth), composed_errors(smooth)
            for value in (Fraction(1, 1000), Fraction(1, 20)):
                # X and Z can compose to Y, so the bound holds for what the rates use: X or Y, and Z or Y.
                for pauli in (X, Z):
                    assert (bound[pauli] + bound[Y] - exact[pauli] - exact[Y]).subs(p, value) >= 0


def test_an_error_that_flips_no_result_stays_as_it_is():
    for factory in factories(8):
        graph = preparation(factory.recipe)
        table, roles = (
            FaultTable(graph, None, graph.frame, graph.results),
            survey(factory.recipe, NO_IDLES).roles,
        )
        for component, after, role in zip(graph.components, table.after, roles):
            for index, qubit in enumerate(component.qubits):
                for letter in (0, 1) if qubit < 8 else ():
                    effect, fate = after[2 * index + letter], role.fates[1 << 2 * index + letter]
                    if fate.verdict(3) == "smooth":
                        assert effect == fate.pauli << 2 * qubit


def test_other_cx_noise_gives_other_formulas():
    a, b = sympy.symbols("a b")
    noise = q.Noise(reset=0, measure=0, gate2={"IX": a, "ZI": b})
    # One ZZ measurement: X on the ancilla flips it, and Z on a data qubit is smooth.
    assert q.rate(length=2, position=2, noise=noise).formula == (1 - a) ** 2
    assert q.residual(length=2, position=2, noise=noise).z.formula == b
