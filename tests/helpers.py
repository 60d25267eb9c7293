"""Small tools that the tests share."""

import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import mpmath
import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.questions.asking.subject import read_subject

ROOT = Path(__file__).parent.parent
CIRCUITS = ROOT.parent / "shared" / "circuits"
INPUTS = ROOT / "tests" / "inputs"
PROTOCOLS = INPUTS / "protocols"


def rounds_to(value, text):
    """Whether a value agrees with a reference to all of the reference's digits."""
    unit = Decimal(1).scaleb(Decimal(text).as_tuple().exponent)
    return abs(Decimal(mpmath.nstr(value, 40)) - Decimal(text)) <= unit * Decimal("0.51")


def agrees(sample, expected, sigma=0.0):
    """Whether a sample lies within 4 standard deviations of a value that has this uncertainty."""
    own = float(sample.high - sample.low) / 2 / 1.96
    return abs(float(sample) - float(expected)) <= 4 * np.hypot(own, sigma)


def related(result, quantity):
    return [one for one in result if one.quantity == quantity]


def factories(*lengths, **options):
    """Every position and both states."""
    return [
        q.Factory(q.Q1Code(length, position), state, **options)
        for length in lengths
        for position in range(1, length + 1)
        for state in ("zero", "plus")[: min(position, 2)]
    ]


def stim_acceptance(circuit, shots, seed=1):
    """The share of Stim's shots in which no detector fires, and its standard deviation."""
    fired = circuit.compile_detector_sampler(seed=seed).sample(shots, bit_packed=True)
    share = 1 - fired.any(axis=1).mean()
    return share, np.sqrt(max(share * (1 - share), 1 / shots) / shots)


def self_dual_code(path):
    """The check matrices of a self-dual code, from the X stabilizers of its |0> state."""
    subject = read_subject(path, {})
    rows = [
        [one.x >> at & 1 for at in range(len(subject.graph.outputs))]
        for one in subject.protocol.product.stabilizers
        if one.x
    ]
    return rows, rows


def _q1_levels(length, levels):
    """Levels of a Q1 preparation, as a user would write them. Each is a number and a basis."""
    circuit = stim.Circuit()
    for level, basis in levels:
        half = 2 ** (level - 1)
        firsts = [qubit for qubit in range(length) if not qubit & half]
        for ancilla, first in enumerate(firsts, length):
            circuit.append("R" + basis, [ancilla])
            for qubit in (first, first + half):
                circuit.append("CX", [qubit, ancilla] if basis == "Z" else [ancilla, qubit])
            circuit.append("M" + basis, [ancilla])
    return circuit


def users_q1_factory():
    """The stages of Q1(16, 7), from circuits."""
    first = q.Stage("first", _q1_levels(4, [(1, "X"), (2, "Z")]))
    return q.Stage("second", _q1_levels(16, [(3, "Z"), (4, "X")]), inputs=[first] * 4)


def memory(task, distance, rounds, p):
    """One of Stim's memory experiments, with all four noise parameters at p."""
    rates = (
        "after_clifford_depolarization",
        "after_reset_flip_probability",
        "before_measure_flip_probability",
    )
    noise = dict.fromkeys([*rates, "before_round_data_depolarization"], p)
    return stim.Circuit.generated(task, distance=distance, rounds=rounds, **noise)


def surface_memory(distance, rounds, p=1e-3):
    return memory("surface_code:rotated_memory_z", distance, rounds, p)


def has_tex(program, *packages):
    """Whether a TeX program and its packages are installed, and pdftotext to read what it makes."""
    if not (shutil.which(program) and shutil.which("pdftotext")):
        return False
    return all(subprocess.run(["kpsewhich", name], capture_output=True).stdout for name in packages)


def needs_tex(*parts):
    return pytest.mark.skipif(not has_tex(*parts), reason=f"needs pdftotext and {' with '.join(parts)}")
