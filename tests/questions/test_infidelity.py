"""Random results beside non-Clifford gates, and the fidelity of what is left."""

import math

import pytest
import stim
import sympy

import q1sym as q
from q1sym.base.algebra.expressions import p
from tests.helpers import CIRCUITS, INPUTS, PROTOCOLS, agrees, related, rounds_to

STEANE_T = {"subject": INPUTS / "steane_t.stim"}
DECODED = STEANE_T | {"code": INPUTS / "hamming.txt"}
T_STATE = "RX 0\nT 0\n"
REED_MULLER = [
    "".join(letter if place & mask == mask else "I" for place in range(1, 16))
    for letter, masks in (("X", (1, 2, 4, 8)), ("Z", (1, 2, 4, 8, 3, 5, 9, 6, 10, 12)))
    for mask in masks
]


@pytest.fixture
def file(tmp_path):
    def write(text, suffix=".stim"):
        path = tmp_path / f"circuit{len(list(tmp_path.iterdir()))}{suffix}"
        path.write_text(text)
        return path

    return write


def test_five_to_one_gives_the_formulas_of_bravyi_and_kitaev():
    wrong, circuit = 0.02, INPUTS / "five_to_one.stim"
    right = 1 - wrong
    failing = wrong**5 + 5 * wrong**2 * right**3
    accepted = failing + 5 * wrong**3 * right**2 + right**5
    rate = q.rate(circuit, digits=10)
    assert float(rate) == pytest.approx(accepted / 6, rel=1e-9)
    assert float(rate.noiseless_rate) == pytest.approx(1 / 6, rel=1e-9)
    logical = q.logical(circuit, code=INPUTS / "five_qubit.txt", digits=10)
    assert float(logical) == pytest.approx(failing / accepted, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("magic_check.qasm", {"p": "1e-3"}, 0.9944925995),
        ("tomography.stim", {"outcome": "0"}, 1 / 2 + 0.48 / math.sqrt(2)),
        ("overrotation.stim", {"noise": "reset=0,gate=0,measure=0"}, math.cos(0.008 * math.pi) ** 2),
        ("depolarize3.stim", {}, 0.952),
        ("controlled_h.stim", {}, 0.9),
    ],
)
def test_a_rate_beside_rotations_is_the_known_one(name, options, expected):
    assert float(q.rate(INPUTS / name, **options, digits=12)) == pytest.approx(expected, rel=1e-10)


def test_two_odd_angles_that_cancel_leave_a_check_to_be_inferred():
    noiseless, noisy = (q.rate(INPUTS / "split_angles.qasm", p=rate) for rate in (0, "1e-3"))
    assert float(noiseless) == pytest.approx(1)
    assert 0.9 < float(noisy) < 0.99
    assert not related(noisy, "noiseless_rate")


def test_a_t_gadget_has_one_infidelity_in_openqasm_and_as_a_stage(file):
    gadget = file("H 0 1\nT 1\nCX 0 1\nM 1\nDETECTOR rec[-1]")
    stage = q.Stage("gadget", gadget, branches=[q.Branch({"D0": 1}, file("S 0"))])
    for subject in (INPUTS / "t_gadget.qasm", stage):
        assert rounds_to(q.residual(subject, p="1e-3", digits=10).value, "5.34190895e-3")


def test_an_encoded_t_state_has_an_infidelity_before_and_after_decoding():
    assert rounds_to(q.residual(**STEANE_T, digits=10).value, "0.0680276070")
    assert rounds_to(q.logical(**DECODED, digits=10).value, "1.22562817e-3")


@pytest.mark.parametrize("leaves_its_state", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_fifteen_to_one_fails_with_35_p_cubed(file, leaves_its_state):
    if not (path := CIRCUITS / "distillation_15to1_p0.001.stim").exists():
        pytest.skip("needs the public circuits")
    formulas = [q.logical(path, scale="0.001", order=3)]
    if leaves_its_state:
        state = {"subject": file(path.read_text().split("T_DAG")[0]), "scale": "0.001", "order": 3}
        formulas = [q.residual(**state), q.logical(**state, code=REED_MULLER)]
    assert {sympy.expand(one.formula.removeO()) for one in formulas} == {35 * p**3}


def test_cultivations_state_is_wrong_just_when_its_ideal_readout_is():
    if not (path := CIRCUITS / "cultivation_d3_t_gate_p0.001.stim").exists():
        pytest.skip("needs the public circuits")
    assert float(q.residual(path)) == pytest.approx(float(q.logical(path)), rel=1e-5)


def test_a_threshold_is_where_decoding_stops_helping(file):
    encoder = (INPUTS / "steane_t.stim").read_text().replace("Z_ERROR(0.0001) 2\n", "")
    asked = {"code": INPUTS / "hamming.txt", "scale": "0.01", "subject": file(encoder)}
    crossing = float(q.threshold(**asked))
    assert float(q.logical(**asked, p=crossing)) == pytest.approx(crossing, rel=1e-4)


def test_each_decoder_leaves_the_infidelity_that_is_known_by_hand(file):
    """Half of the lightest corrections of the X error leave a logical X, and so the overlap 1/2."""
    pair = file(T_STATE + "CX 0 1\nX_ERROR(0.1) 0\nZ_ERROR(0.2) 1")
    asked = {"subject": pair, "code": ["ZZ"]}
    assert float(q.logical(**asked, decoder="discard")) == pytest.approx(0.2)
    assert float(q.logical(**asked, decoder="likeliest")) == pytest.approx(0.2)
    assert float(q.logical(**asked)) == pytest.approx(0.95 * 0.2 + 0.05 * 0.5)
    guesses = [lambda seen, x=x, z=z: seen & [x, z] for x in (False, True) for z in (False, True)]
    rates = sorted(float(q.logical(**asked, decoder=guess)) for guess in guesses)
    assert rates == pytest.approx([0.2, 0.23, 0.23, 0.26])


def test_three_magic_qubits_have_the_overlap_of_their_state_vectors(file):
    """An X on one qubit of the CCZ state leaves the overlap 1/4, and a Z none."""
    state = file("RX 0 1 2\nCCZ 0 1 2\nX_ERROR(0.1) 0\nZ_ERROR(0.2) 0")
    assert float(q.residual(state)) == pytest.approx(1 - 0.9 * 0.8 - 0.1 * 0.8 / 4)


@pytest.mark.parametrize(
    "text",
    [T_STATE + "CX 0 1\nR 1\nM 1", T_STATE + "RX 1\nM 1\nCH 1 0"],
    ids=["entangled with a lost qubit", "changed by a random result"],
)
def test_a_target_that_is_not_pure_is_refused(file, text):
    with pytest.raises(q.InputError, match="not one pure state"):
        q.residual(file(text), qubits="0", p="1e-3")


def test_an_even_detector_is_refused_with_its_line(file):
    with pytest.raises(q.InputError, match="line 4: this detector is random without noise"):
        q.rate(file(T_STATE + "M 0\nDETECTOR rec[-1]"), p="1e-3")


def test_a_branch_of_a_clifford_stage_may_test_a_random_detector():
    measured = stim.Circuit("H 0\nCX 0 1\nM(0.1) 1\nDETECTOR rec[-1]")
    source = q.Stage("source", measured, branches=[q.Branch({"D0": 1}, stim.Circuit("X 0\nX_ERROR(0.2) 0"))])
    last = q.Stage("last", stim.Circuit("M(0) 0\nDETECTOR rec[-1]"), [source])
    assert float(q.rate(last)) == pytest.approx((0.9 + 0.9 * 0.8 + 0.1 * 0.2) / 2)


def test_a_stage_with_t_gates_sees_the_values_that_chose_its_clifford_inputs_path(file):
    header = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[1];\n'
    plus = "h q[0];\nh q[1];\ns q[1];\ncx q[0],q[1];\nmeasure q[1] -> c[0];\n"
    source = q.Stage("source", file(header + plus + "if(c==1) s q[0];\nif(c==0) sdg q[0];", ".qasm"))
    last = q.Stage("last", file("T 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]"), [source])
    assert float(q.rate(last, noise="reset=0,gate=0,measure=p", p="0.1")) == pytest.approx(0.9**2 + 0.1**2)


def test_a_clifford_state_has_one_infidelity_by_every_method():
    asked = {"subject": PROTOCOLS / "steane" / "second_chance.toml", "p": "3e-3"}
    exact = float(q.residual(**asked, method="exact").infidelity)
    series = q.residual(**asked, method="series").infidelity
    assert series.low <= exact <= series.high
    assert agrees(q.residual(**asked, method="sample", shots=50_000, seed=1, workers=1).infidelity, exact)


def test_many_stabilizers_are_summed_as_checks():
    wide = stim.Circuit("H 0\n" + "".join(f"CX 0 {qubit}\n" for qubit in range(1, 12)) + "X_ERROR(0.1) 0 1")
    assert float(q.residual(wide).infidelity) == pytest.approx(1 - 0.9**2)


def test_the_wide_channels_and_other_words_of_clifft_are_read(file):
    rates = ",".join("0.1" if index == 15 else "0" for index in range(63))  # XII
    text = f"U(0,0,0.3) 0\nPAULI_CHANNEL_3({rates}) 0 1 2\nEXP_VAL X0*Z1\nM 0\nDETECTOR rec[-1]"
    assert float(q.rate(file(text))) == pytest.approx(0.9)
    with pytest.raises(q.InputError, match="line 1: the rates of DEPOLARIZE3"):
        q.rate(file("DEPOLARIZE3(1.5) 0 1 2"))


@pytest.mark.slow
def test_tsim_samples_the_infidelity(file):
    pytest.importorskip("tsim")
    state = file(T_STATE + "CX 0 1\nDEPOLARIZE1(0.1) 0 1")
    assert agrees(q.residual(state, method="sample", shots=50_000, seed=1, workers=1), q.residual(state))
