"""`sample` under leakage, loss and misreading, against exact sums, which share none of its code."""

import csv
import random

import pytest

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS, agrees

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


def assert_agrees(question, subject=None, shots=200_000, **options):
    """Every row that both methods give."""
    exact = question(subject, method="exact", **options)
    sampled = question(subject, shots=shots, **SAMPLE, **options)
    known = {(row.quantity, str(row.labels)): row for row in exact}
    shared = [row for row in sampled if row.high is not None and (row.quantity, str(row.labels)) in known]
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


@pytest.mark.parametrize("noise", ["leak=0.02", "loss=0.02", "measure.0=0.01,measure.1=0.1"])
@pytest.mark.parametrize(
    ("question", "options"),
    [
        (q.rate, {"length": 8, "position": 3, "schedule": "1,2,3"}),
        (q.rate, {"length": 4, "position": 2, "schedule": "1,2", "factory_size": 3}),
        (q.cost, {"length": 8, "position": 3}),
        (q.residual, {"length": 4, "position": 2, "schedule": "1,2"}),
        (q.logical, {"length": 4, "position": 2}),
        (q.rate, {"stages": PROTOCOLS / "t_in_branch" / "stages.toml"}),
        (q.residual, {"subject": INPUTS / "t_gadget.qasm"}),
    ],
)
def test_factories_rounds_and_branches_agree_with_exact_sums(question, options, noise):
    assert_agrees(question, noise=noise, p="0.01", shots=50_000, **options)


@pytest.mark.parametrize(("noise", "expected"), [("leak", 0.819854006215), ("loss", 0.822528874798)])
def test_one_attempt_at_q1_has_the_reference_value(noise, expected):
    assert agrees(
        q.rate(length=16, schedule="single", p="1e-3", noise=f"{noise}=1e-3", shots=1e6, **SAMPLE), expected
    )


@pytest.mark.parametrize("phase", ["", "S 0\nS_DAG 0"], ids=["frames", "simulator"])
@pytest.mark.parametrize(("reads", "success"), [("0", 1.0), ("1", 0.8), ("random", 0.9)])
def test_a_loss_passes_through_a_stage_without_noise(phase, reads, success):
    first = q.Stage("first", f"R 0\n{phase}\nLOSS(0.2) 0", qubits=[0])
    second = q.Stage("second", "I 0", inputs=[first], qubits=[0])
    last = q.Stage("last", "M 0\nDETECTOR rec[-1]", inputs=[second])
    options = {"noise": "reset=0,gate=0,measure=0", "file_noise": "add", "lost_reads": reads}
    assert agrees(q.rate(last, shots=20_000, **options, **SAMPLE), success)


COIN = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg coin[1]; creg check[1];
h q[0]; cx q[0], q[1]; measure q[0] -> coin[0];
if (coin == 1) x q[1];
if (coin == 1) cx q[1], q[2];
measure q[1] -> check[0];"""


@pytest.mark.parametrize("noise", ["leak=0.2", "loss=0.2", "measure.0=0.02,measure.1=0.3"])
def test_noise_can_bias_the_random_result_that_chooses_a_branch(noise):
    assert_agrees(q.rate, COIN, noise=noise, p="0.01", shots=50_000)


def test_the_simulator_takes_more_qubits_than_a_word():
    """Qubit 69 gets its Y from qubit 0, unless a loss has cut the chain. Its result is then random."""
    chain = "\n".join(
        f"CX {at} {at + 1}\nMX {at}\nCZ rec[-1] {at + 1}\nLOSS(0.01) {at + 1}" for at in range(69)
    )
    text = f"RX 0\nT 0\n{chain}\nT 69\nMY 69\nDETECTOR rec[-1]"
    assert agrees(q.rate(text, lost_reads="random", shots=20_000, **SAMPLE), (1 + 0.99**69) / 2)


def test_what_cannot_be_sampled_is_refused():
    with pytest.raises(q.InputError, match="does not apply"):
        q.rate("R 0\nAMPLITUDE_DAMP(0.1) 0\nM 0\nDETECTOR rec[-1]", **SAMPLE)
    with pytest.raises(q.InputError, match="Pauli targets"):
        q.logical("RY 0\nLOSS(0.1) 0\nOBSERVABLE_INCLUDE(0) Y0", **SAMPLE)
    with pytest.raises(q.InputError, match="random"):
        q.logical("RX 0\nLOSS(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", **SAMPLE)


def saved_ids(path):
    with path.open() as lines:
        return {row["strong_id"].strip() for row in csv.DictReader(lines, skipinitialspace=True)}


def test_saved_counts_are_named_by_their_disturbances(tmp_path):
    path = tmp_path / "counts.csv"
    choices = [
        {},
        {"noise": "leak=1e-3"},
        {"noise": "leak=2e-3"},
        {"noise": "leak=1e-3", "leaked_gates": "skip"},
        {"noise": "loss=1e-3", "lost_reads": "1"},
        {"noise": "measure.1=0.02"},
        {"noise": "measure.1=0.02", "twirl": True},
    ]
    for options in choices:
        q.rate(length=4, p="1e-3", shots=100, save=path, **options, **SAMPLE)
    assert len(saved_ids(path)) == len(choices)
    resumed = q.rate(length=4, p="1e-3", shots=50, save=path, noise="loss=1e-3", **SAMPLE)
    assert resumed.details["shots"] == 100  # Leakage that skips gates is loss.


def test_the_id_of_saved_counts_stays(tmp_path):
    q.logical(INPUTS / "lossy.stim", shots=10, save=tmp_path / "counts.csv", **SAMPLE)
    assert saved_ids(tmp_path / "counts.csv") == {
        "b7bfa53a639ed1d88ef60a2a6ec9dbe07cbdcfd22b44191da4ac087e337decab"
    }


@pytest.mark.slow
def test_one_seed_gives_one_result_on_any_workers():
    options = {"method": "sample", "seed": 1, "shots": 4 * 10**6}
    one, two = (q.logical(INPUTS / "lossy.stim", workers=workers, **options) for workers in (1, 2))
    assert one.value == two.value
    assert agrees(one, 0.137851435395)
