"""Graphs for the tests of the contraction: from files, from Q1 codes, and at random."""

import random
from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np
import stim

from q1sym.exact import contraction
from q1sym.questions.asking.subject import read_subject
from tests.density_matrix import parity, record_chances

MILLI = {"p": Fraction(1, 1000)}
FLIPPED = np.array([0.0, 1.0])
QUBITS = 4
CLIFFORDS = sorted(
    name for name, gate in stim.gate_data().items() if gate.is_unitary and not gate.takes_pauli_targets
)


def graph_and_noise(path=None, **options):
    subject = read_subject(path, options)
    return subject.graph, subject.noise


def planned(path=None, **options):
    """The plan that leaves the observables open."""
    graph, noise = graph_and_noise(path, **options)
    return contraction.plan(graph, noise, graph.observables)


def planned_text(folder, text, **options):
    path = folder / "circuit.stim"
    path.write_text(text)
    return planned(path, **options)


def matches(ball, text):
    """Whether all of a ball lies within one unit of the last digit of a reference value."""
    mantissa, _, power = text.partition("e")
    unit = f"1e{int(power or 0) - len(mantissa.partition('.')[2])}"
    with flint.ctx.workprec(400):
        return flint.arb(text, unit).contains(ball)


class RandomCircuit(NamedTuple):
    """`body` has no detectors. The parities are masks of results; `loose` is one that is random, or 0."""

    body: str
    results: int
    checks: list
    observables: list
    loose: int

    @property
    def text(self):
        lines = [f"DETECTOR {self._targets(mask)}" for mask in self.checks]
        lines += [
            f"OBSERVABLE_INCLUDE({at}) {self._targets(mask)}" for at, mask in enumerate(self.observables)
        ]
        return "\n".join([self.body, *lines])

    def _targets(self, mask):
        return " ".join(f"rec[{at - self.results}]" for at in range(self.results) if mask >> at & 1)


def random_circuit(seed, any_angle=False):
    """Gates, a disturbance, the gates undone and a readout. The oracle finds which parities are fixed."""
    draw = _Draw(random.Random(seed), any_angle)
    bases = [draw.random.choice("XYZ") for _ in range(QUBITS - 1)]
    gates = [draw.gate() for _ in range(draw.random.randint(5, 9))]
    lines = [f"R{basis} {qubit}" for qubit, basis in enumerate(bases)]
    for gate, _ in gates:
        lines += [gate, *draw.noise()]
    lines += [*draw.teleport(), *draw.disturbance()]
    for _, inverse in reversed(gates):
        lines += [inverse, *draw.noise()]
    for qubit, basis in enumerate(bases):
        name = draw.random.choice(["M", "MR"]) + basis
        lines.append(f"{name}(0.02) {draw.random.choice(['', '!'])}{qubit}")
    lines.append(f"MPAD(0.01) {seed % 2}")
    body = "\n".join(lines)
    results = sum(line.startswith(("M", "HERALDED")) for line in lines)
    records = [
        record for record, chance in record_chances(body, QUBITS, noisy=False).items() if chance > 1e-13
    ]
    masks = draw.random.sample(range(1, 2**results), 2**results - 1)
    is_fixed = {mask: len({parity(record, mask) for record in records}) == 1 for mask in masks}
    fixed = [mask for mask in masks if is_fixed[mask]]
    loose = next((mask for mask in masks if not is_fixed[mask]), 0)
    return RandomCircuit(body, results, fixed[: 1 + seed % 2], fixed[-2:], loose)


class _Draw:
    """The last qubit is spare."""

    def __init__(self, generator, any_angle):
        self.random, self.any_angle, self.heralds = generator, any_angle, 0

    def qubits(self, count):
        return " ".join(map(str, self.random.sample(range(QUBITS - 1), count)))

    def product(self, separator="*"):
        qubits = self.qubits(self.random.randint(1, QUBITS - 1)).split()
        return separator.join(self.random.choice("XYZ") + qubit for qubit in qubits)

    def signed_product(self):
        return self.random.choice(["", "!"]) + self.product()

    def gate(self):
        """A gate and its inverse."""
        name = self.random.choice(CLIFFORDS)
        clifford = stim.gate_data(name)
        angle = self.random.choice([0.3, -0.17, 0.9] if self.any_angle else [0.25, 0.75, -0.75])
        kinds = [
            (name, clifford.inverse.name, self.qubits(len(clifford.tableau))),
            ("T", "T_DAG", self.qubits(1)),
            ("TPP_DAG", "TPP", self.signed_product()),
            (*self.random.sample(["SPP", "SPP_DAG"], 2), self.signed_product()),
            (f"R_PAULI({angle})", f"R_PAULI({-angle})", self.product()),
            ("CCZ", "CCZ", self.qubits(3)),
        ]
        [(gate, inverse, targets)] = self.random.choices(kinds, [10, 4, 2, 2, 2, 0.5])
        return f"{gate} {targets}", f"{inverse} {targets}"

    def rates(self, count):
        return ",".join(str(self.random.randint(0, 8) / 200) for _ in range(count))

    def noise(self):
        kinds = [
            [f"{self.random.choice('XYZ')}_ERROR(0.04) {self.qubits(1)}"],
            [f"DEPOLARIZE1(0.06) {self.qubits(1)}"],
            [f"DEPOLARIZE2(0.03) {self.qubits(2)}"],
            [f"PAULI_CHANNEL_1({self.rates(3)}) {self.qubits(1)}"],
            [f"PAULI_CHANNEL_2({self.rates(15)}) {self.qubits(2)}"],
            [f"E(0.05) {self.product(' ')}", f"ELSE_CORRELATED_ERROR(0.1) {self.product(' ')}"],
            [f"HERALDED_ERASE(0.08) {self.qubits(1)}"],
            [f"HERALDED_PAULI_CHANNEL_1({self.rates(4)}) {self.qubits(1)}"],
        ]
        lines = self.random.choice(kinds[:-2] if self.heralds else kinds)
        self.heralds += lines[0].startswith("HERALDED")
        return lines if self.random.random() < 0.6 else []

    def teleport(self):
        """Move a qubit to the spare one by a random result and its correction, and swap it back."""
        qubit, spare = self.qubits(1), QUBITS - 1
        return [
            f"R {spare}",
            f"CX {qubit} {spare}",
            f"MRX(0.03) {qubit}",
            f"CZ rec[-1] {spare}",
            f"SWAP {qubit} {spare}",
        ]

    def disturbance(self):
        measurement = f"MPP(0.02) {self.signed_product()}"
        feedback = f"C{self.random.choice('XYZ')} rec[-1] {self.qubits(1)}"
        reset = f"R{self.random.choice('XYZ')} {self.qubits(1)}"
        return self.random.choice([[], [], [], [measurement, measurement], [measurement, feedback], [reset]])
