"""`sample` under leakage, loss and misreading, against exact sums, which share none of its code."""

import random

import pytest

import q1sym as q
from tests.helpers import agrees

SAMPLE = {"method": "sample", "seed": 1, "workers": 1}
CSS_GATES = {"CX": "CX", "SWAP": "SWAP", "CXSWAP": "SWAPCX"}
CLIFFORD_GATES = CSS_GATES | {"H": "H", "S": "S_DAG", "SQRT_Y": "SQRT_Y_DAG", "Y": "Y", "CY": "CY"}
CLIFFORD_GATES |= {"ISWAP": "ISWAP_DAG", "SQRT_XX": "SQRT_XX_DAG", "C_XYZ": "C_ZYX"}
ROTATIONS = {"T": "T_DAG", "R_Y(0.3)": "R_Y(-0.3)", "R_XX(0.2)": "R_XX(-0.2)", "CS": "CS_DAG"}
TWO_QUBITS = ("CX", "SWAP", "CY", "ISWAP", "SQRT_XX", "R_XX", "CS")
LEAKAGE = ["LEAKAGE(0.1) {0}", "RELAX(0.5) {0}", "CZ(0.3,0.2,0.4,0.1) {0} {1}\nCZ {0} {1}"]
LOSS = ["LOSS(0.1) {0}", "LOSS(0.1) {1}", "RELOAD {0}"]
KINDS = {
    "leakage": (CLIFFORD_GATES, LEAKAGE),
    "css loss": (CSS_GATES, LOSS),
    "loss": (CLIFFORD_GATES, LOSS),
    "rotations": (CLIFFORD_GATES | ROTATIONS, LEAKAGE[:2] + LOSS),
}


def mirrored_circuit(kind, seed):
    """Random gates on three qubits, a teleportation of one of them, and the gates' inverses."""
    source, (gates, noise) = random.Random(seed), KINDS[kind]
    pool = [*gates, *ROTATIONS, *ROTATIONS] if kind == "rotations" else [*gates]
    first, second = [], []
    for gate in source.choices(pool, k=5):
        qubits = source.sample(range(3), 2 if gate.startswith(TWO_QUBITS) else 1)
        first.append(" ".join(map(str, [gate, *qubits])))
        second.insert(0, " ".join(map(str, [gates[gate], *qubits])))
    read = "MX(0.02,0.1)" if seed % 2 else "MX"
    middle = [f"R 3\nCX 0 3\n{read} 0\nCZ rec[-1] 3", "R 0\nCX 3 0\nMX 3\nCZ rec[-1] 0"]
    lines = ["RX 0", "R 1 2", noise[0].format(1)]
    for line in (*first, *middle, *second):
        extra = source.choice([*noise, "DEPOLARIZE2(0.03) {0} {1}", "X_ERROR(0.03) {0}"])
        lines += [line, extra.format(*source.sample(range(3), 2))]
    lines += ["HERALD_LEAKAGE_EVENT(0.4) 1", "DETECTOR rec[-1]", "M(0.02) 2", "DETECTOR rec[-1]"]
    lines += ["MX 0", "M 1" if kind == "css loss" else "M !1", "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"]
    return "\n".join(lines)


def assert_agrees(question, subject=None, shots=200_000, method="sample", **options):
    """Every row that both methods give."""
    exact = question(subject, method="exact", **options)
    sampled = question(subject, shots=shots, **SAMPLE | {"method": method}, **options)
    known = {(row.quantity, str(row.labels)): row for row in exact}
    shared = [row for row in sampled if (row.quantity, str(row.labels)) in known]
    assert shared
    for row in shared:
        assert agrees(row, known[row.quantity, str(row.labels)]), (row, known[row.quantity, str(row.labels)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))]
)
def test_random_circuits_agree_with_exact_sums(kind, seed, tmp_path):
    path = tmp_path / "mirrored.stim"
    path.write_text(mirrored_circuit(kind, seed))
    options = {"lost_reads": ["0", "1", "random"][seed % 3]} if kind != "leakage" else {}
    options |= {"leaked_gates": "depolarize"} if "LEAKAGE(" in path.read_text() else {}
    for question in (q.rate, q.logical):
        assert_agrees(question, path, **options)
