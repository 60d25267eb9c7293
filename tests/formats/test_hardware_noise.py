"""Leakage, loss, rotations, damping and misreading, as files and options give them."""

import csv
import functools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
import stim

import q1sym as q
from q1sym.api.asking import ask_about
from q1sym.base.errors import InputError
from q1sym.base.records.notes import warnings_among
from q1sym.build.dual import dual_of
from q1sym.protocol.protocol import Protocol
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.export import exported
from tests.helpers import INPUTS, rounds_to

NO_MODEL = {"noise": "reset=0,gate=0,measure=0"}
DEPOLARIZE = {"leaked_gates": "depolarize"}
CHECK = "\nDETECTOR rec[-1]"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="circuit.stim"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def rate(source, **options):
    return float(q.rate(source, digits=12, **options))


def close(value):
    return pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "options", "acceptance", "logical"),
    [
        ("leaky", DEPOLARIZE, "0.772781605443", "0.0398069445774"),
        ("lossy", {}, "0.828513609265", "0.137851435395"),
        ("lossy", {"lost_reads": 1}, "0.828513609265", "0.138594075507"),
        ("coherent", {}, "0.946049498102", "1.49215265889e-3"),
        ("bell_readout", {"noise": "reset=0,gate=0,measure.0=0.01,measure.1=0.05"}, "0.9426", "0.05"),
    ],
)
def test_files_agree_with_density_matrices(name, options, acceptance, logical):
    path = INPUTS / f"{name}.stim"
    assert rounds_to(q.rate(path, digits=14, **options).value, acceptance)
    assert rounds_to(q.logical(path, digits=14, **options).value, logical)


TURN = math.sin(0.05 * math.pi) ** 2
BY_HAND = [
    ("LEAKAGE(0.2) 0\nCX 0 1\nM 1", DEPOLARIZE, 0.9),
    ("LEAKAGE(0.2) 0\nCX 0 1\nM 1", {"leaked_gates": "skip"}, 1),
    ("LEAKAGE(0.2) 0\nM 0", {"leaked_gates": "skip", "lost_reads": 1}, 0.8),
    ("LEAKAGE(0.2) 0\nRL 0\nCZ 0 1\nM 1", {}, 1),
    ("LEAKAGE(0.2) 0\nRELAX(0.25) 0\nHERALD_LEAKAGE_EVENT(0.5) 0", {}, 1 - 0.2 * 0.75 * 0.5),
    ("LEAKAGE(0.2) 0\nCONTACT 0 1\nM 1", {}, 0.9),
    ("LEAKAGE(0.2) 1\nCNOT(0, 0.5, 0, 0) 0 1\nHERALD_LEAKAGE_EVENT 0", {}, 0.9),
    ("LEAKAGE(1) 0\nM 0\nCX rec[-1] 0\nCZ(0.4, 0, 0, 0) 0 1\nM 0", {}, 0.8),
    ("LEAKAGE(1) 1\nM 1\nCX rec[-1] 1\nCZ(0, 0.4, 0, 0) 0 1\nM 1", {}, 1),
    ("LEAKAGE(1) 0\nCZ(0, 0, 0.3, 0.2) 0 1\nHERALD_LEAKAGE_EVENT 1", {}, 1 - 0.3 * 0.8),
    ("X 0\nI_ERROR[loss](0.2) 0\nM 0", {}, 0.8),
    ("X 0\nI_ERROR[loss](0.2) 0\nM 0", {"ignore_tags": True, **NO_MODEL}, 1),
    ("X 0\nLOSS(0.2) 0\nM 0", {"lost_reads": "random"}, 0.9),
    ("LOSS(0.2) 0\nM 0\nPEEK_LOSS 0", {}, 0.8),
    ("LOSS(0.2) 0\nRELOAD 0\nPEEK_LOSS 0", {}, 1),
    ("LOSS_ERROR(0.2) 0\nM 0\nPEEK_LOSS 0", {}, 1),
    ("RX 0\nLOSS_ERROR(0.2) 0\nMX 0\nMX 0", {"lost_reads": 1}, 1),
    ("RY 0\nLOSS_ERROR(0.2) 0\nMY 0\nMY 0", {"lost_reads": 1}, 1),
    ("LOSS_ERROR(0.2) 0\nPEEK_LOSS(0.1) 0", {}, 0.8 * 0.9 + 0.2 * 0.1),
    ("LOSS(0.2) 0\nHERALD_LOSS_EVENT 0\nREADOUT_NOISE(0.1, 0.3) rec[-1]", {}, 0.8 * 0.9 + 0.2 * 0.3),
    ("LOSS(0.2) 0\nHERALD_LEAKAGE_EVENT(0.7, 0.4) 0", {}, 0.8 * 0.6 + 0.2 * 0.7),
    ("LEAKAGE(0.2) 0\nHERALD_LEAKAGE_EVENT(0.5) 0\nREADOUT_NOISE(0, 0.5) rec[-1]", DEPOLARIZE, 0.95),
    ("X 0\nAMPLITUDE_DAMP(0.2) 0\nM 0", {}, 0.8),
    ("X 0\nAMPLITUDE_DAMP(0.2) 0\nM 0", {"twirl": True}, 0.9),
    ("X 0\nM(0.1, 0.3) !0", {}, 0.7),
    ("X 0\nMR(0.1, 0.3) 0", {"twirl": True}, 0.8),
    ("X 0\nM !0\nREADOUT_NOISE(0.1, 0.3) rec[-1]", {}, 0.9),
    ("M(0.1) 0\nREADOUT_NOISE(0.2) rec[-1]", {}, 0.9 * 0.8 + 0.1 * 0.2),
    ("M(0.1, 0) 0\nREADOUT_NOISE(0.2, 0.3) rec[-1]", {}, 0.9 * 0.8 + 0.1 * 0.3),
    ("R_X[noise](0.05) 0 0\nM 0", {}, 1 - TURN),
    ("R_X[noise](0.8) 0\nM 0", {}, math.cos(0.4 * math.pi) ** 2),
    ("R_X[noise](0.1) 0\nR_PAULI[noise](0.1) !X0\nM 0", {}, 1),
    ("R_X[q1sym:a](0.3) 0\nM 0", {"set": "a=-0.1"}, 1 - TURN),
    ("R_X(0.1) 0\nR_X(-0.1) 0\nM 0", NO_MODEL, 1),
    ("R_X(0.1) 0\nR_X(-0.1) 0\nM 0", {"twirl": True, **NO_MODEL}, 1 - 2 * TURN * (1 - TURN)),
    ("R_X(0.1) 0\nM 0", {"twirl": True, "noise": "reset=0,gate=0.3,measure=0"}, 0.8 - 0.6 * TURN),
    ("R_X(0.2) 0\nR_X(-0.2) 0\nM 0", {"twirl": True, **NO_MODEL}, 1),
    ("R_X(0.3rad) 0\nM 0", NO_MODEL, math.cos(0.15) ** 2),
    ("LOSS[q1sym:g](0.1) 0\nPEEK_LOSS 0", {"set": "g=0.3"}, 0.7),
    ("LEAKAGE(0.1) 0\nRELAX(0.5) 0\nHERALD_LEAKAGE_EVENT 0", {"scale": "0.1", "p": "0.4"}, 0.8),
    ("CZ 0 1\nHERALD_LEAKAGE_EVENT 0", {"noise": "reset=0,gate=0,measure=0,leak=0.2"}, 0.8),
    (
        "LEAKAGE(0.5) 0\nCZ 0 1\nHERALD_LEAKAGE_EVENT(0.5) 0",
        {"noise": "reset=0,gate=0,measure=0,loss=0.2", "file_noise": "replace"},
        0.8,
    ),
    ("CZ[ideal] 0 1\nPEEK_LOSS 0", {"noise": "reset=0,gate=0,measure=0,loss=0.2", "noiseless": "ideal"}, 1),
    ("CZ 0 1\nSWAP 0 2\nM 0", {"noise": "reset=0,gate=0,measure=0,leak=0.2"}, 1 - 0.2 / 2),
    ("X 0\nCZ 0 1\nM 0", {"noise": "reset=0,gate=0,measure=0,leak=0.2", "leaked_gates": "skip"}, 0.8),
    ("RX 0\nCZ 0 1\nMX 0", {"noise": "reset=0,gate=0,measure=0,crosstalk=0.1"}, 1 - TURN),
    ("RX 0\nTICK\nTICK\nTICK\nMX 0", {"noise": "reset=0,gate=0,measure=0,detuning=0.05"}, 1 - TURN),
    ("X 0\nTICK\nTICK\nM 0", {"noise": "reset=0,gate=0,measure=0,damping=0.2"}, 0.8),
    ("X 0\nM 0", {"noise": "reset=0,gate=0,measure.0=0.1", "p": "0.3"}, 0.7),
]


@pytest.mark.parametrize(("text", "options", "expected"), BY_HAND)
def test_each_spelling_has_its_meaning(saved, text, options, expected):
    assert rate(saved(text + CHECK), **options) == close(expected)


SELECTS = [
    ((INPUTS / "select.stim").read_text(), {}, 0.8),
    ("SELECT {\nX_ERROR(0.2) 0\nM 0\nREQUIRE !rec[-1]\n}", {}, 0.2),
    ("SELECT {\nX 0\nX_ERROR(0.2) 0\nM 0 1\nREQUIRE !rec[-2] !rec[-1]\n}", {}, 0.2),
    ("SELECT {\nX_ERROR(0.2) 0\nM !0\nREQUIRE !rec[-1]\n}", {}, 0.8),
    ("SELECT {\nH 0\nCX 0 1\nM(0.1) 0\nREQUIRE rec[-1]\n}\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]", {}, 0.5),
    ("SELECT {\nH 0 1\nLOSS_ERROR(0.1) 0 1\nM 0 1\nREQUIRE rec[-1] rec[-2]\n}", {}, 0.81 / 2),
    ("SELECT {\nH 0\nLOSS_ERROR(0.2) 0 1\nX_ERROR(0.3) 1\nM 0 1\nNOTLEAKED rec[-2]\n}", {}, 0.8),
    ("SELECT {\nCZ 0 1\nM 0 1\nREQUIRE rec[-2]\n}", {"noise": "reset=0,gate=0,measure=0,loss=0.2"}, 0.8),
    (
        "SELECT {\nREPEAT 2 {\nSELECT[inner] {\nR 0\nM(0.1) 0\nREQUIRE rec[-1]\n}\n}\nM(0.3) 1\nM(0.5) 2\n"
        "REQUIRE rec[-2]\n}",
        {},
        0.81 * 0.7,
    ),
    ("SELECT {\nR_Y(0.2) 0\nM 0\nREQUIRE !rec[-1]\n}", NO_MODEL, math.sin(0.1 * math.pi) ** 2),
]


@pytest.mark.parametrize(("text", "options", "expected"), SELECTS)
def test_a_select_block_passes_at_its_required_values(saved, text, options, expected):
    assert rate(saved(text), **options) == close(expected)


def test_a_required_result_fixes_the_state_that_it_leaves(saved):
    text = "SELECT {\nR 0 1\nH 0\nCX 0 1\nM(0.1) 0\nREQUIRE !rec[-1]\n}\nM 1\nOBSERVABLE_INCLUDE(0) rec[-1]"
    assert float(q.logical(saved(text))) == close(0.1)


def test_a_required_result_may_be_set_by_an_input(saved):
    one = q.Stage("one", saved("X 0\nX_ERROR(0.2) 0", "one.stim"))
    for mark, expected in (("!", 0.8), ("", 0.2)):
        test = saved(f"SELECT {{\nCX 0 1\nM(0) 1\nREQUIRE {mark}rec[-1]\n}}")
        assert rate(q.Stage("test", test, [one])) == close(expected)


def test_a_select_block_that_reuses_its_qubits_is_doubted(saved):
    assert not warnings_among(q.rate(INPUTS / "select.stim").notes)
    (doubt,) = warnings_among(q.rate(saved("SELECT {\nR 0\nM(0.1) 0 1\nREQUIRE rec[-1]\n}")).notes)
    assert "[1]" in doubt


def random_text(draw, noise):
    """Gates with noise between them, and then their inverse, so that every result is fixed."""
    gates = [
        (draw.choice(["CX", "CY", "CZ", "SQRT_XX", "SWAP", "XCX"]), *draw.sample(range(3), 2))
        for _ in range(3)
    ]
    undone = [(stim.gate_data(name).inverse.name, first, second) for name, first, second in reversed(gates)]
    lines = ["H 0"]
    for name, first, second in gates + undone:
        lines += [draw.choice(noise).format(first, second), f"{name} {first} {second}"]
    lines += ["HERALD_LEAKAGE_EVENT(0.25) 1", "DETECTOR rec[-1]", "H 0", "M(0.05) 0 1 2", "DETECTOR rec[-3]"]
    return "\n".join([*lines, "DETECTOR rec[-2]", "OBSERVABLE_INCLUDE(0) rec[-1]"])


LEAKY = [
    "LEAKAGE(0.2) {0}",
    "LEAKAGE(0.2) {1}",
    "RELAX(0.4) {0} {1}",
    "CZ(0.6, 0.3, 0, 0) {0} {1}\nRL {0}\nCZ {0} {1}",
    "CZ(0, 0, 0.5, 0.7) {0} {1}\nRL {1}\nCZ {0} {1}",
]
OTHERS = [
    "LOSS(0.1) {0} {1}",
    "LOSS_ERROR(0.1) {1}",
    "PAULI_CHANNEL_2(0.1, 0, 0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0) {0} {1}",
    "AMPLITUDE_DAMP(0.2) {0}",
    "R_PAULI[noise](-0.1) X{0}*Y{1}",
    "R_Z(0.05) {0}",
]
MODEL = (
    "gate2.ZI=0.05,leak=0.03,loss=0.02,crosstalk=0.1,detuning=0.07,damping=0.1,measure.0=0.02,measure.1=0.2"
)


@pytest.mark.parametrize("seed", range(8))
def test_leakage_agrees_with_deltakit_stim(saved, seed):
    deltakit = pytest.importorskip("deltakit_stim")
    text, shots = random_text(random.Random(seed), LEAKY), 2_000_000
    fired = deltakit.Circuit(text).compile_detector_sampler(seed=seed).sample(shots, append_observables=True)
    accepted = ~fired[:, :-1].any(axis=1)
    assert rate(saved(text), **DEPOLARIZE) == pytest.approx(accepted.mean(), abs=2 / shots**0.5)
    logical = float(q.logical(saved(text), **DEPOLARIZE))
    assert logical == pytest.approx(np.mean(fired[accepted, -1]), abs=2 / accepted.sum() ** 0.5)


@pytest.mark.parametrize(
    ("text", "options", "expected"), [*((text + CHECK, *rest) for text, *rest in BY_HAND), *SELECTS]
)
def test_each_spelling_survives_an_export(saved, text, options, expected):
    path = saved(text)
    point = {"p": options["p"]} if "p" in options else {}
    assert rate(q.export(path, **options), **point) == close(expected)
    assert rate(saved(exported(path, options), "export.stim"), **point) == close(expected)


@pytest.mark.parametrize("seed", range(6))
def test_exports_and_graphs_of_mixed_noise_read_back(saved, seed):
    path = saved(random_text(random.Random(seed), LEAKY + OTHERS))
    meanings = {**DEPOLARIZE, "lost_reads": ["1", "random"][seed % 2], "twirl": seed % 3 == 0}
    expected = float(q.logical(path, digits=12, **meanings))
    assert float(q.logical(q.graph(path, **meanings), digits=12)) == close(expected)
    options = {**meanings, "noise": MODEL, "file_noise": "add", "p": "0.01"}
    expected = float(q.logical(path, digits=12, **options))
    assert float(q.logical(q.export(path, **options), p="0.01", digits=12)) == close(expected)


def test_an_export_keeps_the_symbols_of_a_factory():
    noise = "leak=l,crosstalk=a,measure.1=5*p"
    export = q.export(length=4, noise=noise, p="1e-3", set="l=1e-3,a=0.01")
    other = {"p": "0.01", "set": "l=0.05,a=0.1"}
    assert rate(export, **other) == close(rate(None, length=4, noise=noise, **other))


def test_a_twirled_gate_is_no_noise_of_the_file(saved):
    assert rate(saved("R_X(0.1) 0\nM 0" + CHECK), twirl=True, p="0.1", **NO_MODEL) == close(1 - TURN)


def test_a_graph_keeps_a_twirled_gate_and_its_model(saved):
    graph = q.graph(saved("R_X(0.1) 0\nM 0" + CHECK), twirl=True)
    assert rate(graph, noise="reset=0,gate=0.3,measure=0") == close(0.8 - 0.6 * TURN)


def test_a_graph_takes_new_nodes_of_leakage(saved):
    graph = q.graph(saved("X_ERROR(0.5) 0\nM 0" + CHECK))
    (node,) = [node for node, name in graph.nodes(data="name") if name == "X_ERROR"]
    graph.nodes[node]["name"] = "LEAKAGE(0.2)"
    assert rate(graph, **DEPOLARIZE) == close(0.9)
    with pytest.raises(InputError, match="tools differ"):
        q.rate(graph)


def test_branches_and_their_graph_keep_loss(saved):
    first = saved("LOSS(0.2) 0\nPEEK_LOSS 0" + CHECK)
    again = saved("R 0\nLOSS(0.3) 0\nM 0" + CHECK, "again.stim")
    stage = q.Stage("reload", first, branches=[q.Branch({"D0": 1}, again)], lost_reads=1)
    assert rate(stage) == close(1 - 0.2 * 0.3)
    assert rate(q.graph(stage)) == close(1 - 0.2 * 0.3)


def test_a_stage_file_says_what_its_noise_means_for_the_whole_protocol(saved):
    saved("LEAKAGE(0.2) 0", "source.stim")
    saved("CZ 0 1\nM 0" + CHECK, "test.stim")
    stages = """format = 1
        [[stage]]
        name = "source"
        circuit = "source.stim"
        leaked_gates = "skip"
        lost_reads = 1
        file_noise = "add"
        [[stage]]
        circuit = "test.stim"
        inputs = ["source"]
        """
    noise = "reset=0,gate=0,measure=0,loss=0.1"
    assert rate(saved(stages, "stages.toml"), noise=noise) == close(0.8 * 0.9)
    assert rate(saved(stages, "stages.toml"), noise=noise, lost_reads=0) == close(1)
    with pytest.raises(InputError, match="one rule"):
        q.rate(saved(stages + "lost_reads = 0", "stages.toml"), noise=noise)


def test_a_herald_is_an_inferred_check_and_a_flag_sees_leakage(saved):
    assert rate(saved("LEAKAGE(0.2) 0\nHERALD_LEAKAGE_EVENT 0"), **DEPOLARIZE) == close(0.8)
    assert rate(saved("LEAKAGE(0.2) 0\nCZ 0 1"), flags=1, **DEPOLARIZE) == close(0.9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("H 0\nLEAKAGE(0.1) 0", {}, "line 2: tools differ"),
        ("LEAKAGE(0.1) 0\nRL 0", {"leaked_gates": "skip"}, "line 2: this RL"),
        ("LEAKAGE(0.1) 0", {"leaked_gates": "drop"}, "depolarize"),
        ("LOSS(0.1) 0", {"lost_reads": 2}, "random"),
        ("LOSS(1.5) 0", {}, "between 0 and 1"),
        ("LOSS 0", {}, "takes 1 rates"),
        ("I_ERROR[loss] 0", {}, "takes 1 rates"),
        ("PEEK_LOSS(0.1, 0.1) 0", {}, "takes 0 or 1 rates"),
        ("LEAKAGE(0.1) 0\nHERALD_LEAKAGE_EVENT(0.1, 0.1) 0", DEPOLARIZE, "line 2: .* false alarms"),
        ("LEAKAGE(0.1) 0\nHERALD_LOSS_EVENT 0", {"leaked_gates": "skip"}, "loss from leakage"),
        ("LOSS_INTERACTION(0.1, 0, 0) 0 1", {}, "not supported"),
        ("CZ(0.1, 0.1) 0 1", {}, "Stim cannot read"),
        ("LOSS[q1sym:g](0.1) 0\nM 0", {"set": "g=2"}, "the rate"),
        ("AMPLITUDE_DAMP[q1sym:g](0.1) 0\nM 0", {"set": "g=2", "twirl": True}, "the rate"),
        ("I_ERROR[correlated_loss:3](0.1) 0 1", {}, "physics"),
        ("E(0.1) L0 X1", {}, "correlated error"),
        ("LEVEL_TRANSITION[CZ] 0", {}, "not in the file"),
        ("U3[noise](0.1, 0.1, 0.1) 0", {}, "one angle"),
        ("M 0\nCX rec[-1] 1\nREADOUT_NOISE(0.1, 0.2) rec[-1]", {}, "read already"),
        ("SELECT {\nM 0", {}, "SELECT is never closed"),
        ("SELECT 2 {\nM 0\n}", {}, "needs a brace"),
        ("SELECT {\nM 0\nREQUIRE rec[-2]\n}", {}, "before the start"),
        ("SELECT {\nM 0\nREQUIRE(0.5) rec[-1]\n}", {}, "no rate"),
        ("CCZ 0 1 2\nM 0", {"noise": "leak=0.1", "p": 0}, "gates on two"),
        ("M 0", {"noise": "measure.2=0.1"}, "true values 0 and 1"),
        ("M 0", {"noise": "leak=2"}, "noise leak"),
        ("M 0", {"noise": "meanings=1"}, "noise key"),
    ],
)
def test_what_cannot_be_meant_is_refused(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        q.rate(saved(text), **options)


DUALIZED = """R 0 1 2
LEAKAGE(0.2) 0 1
CX(0.5, 0.1, 0, 0) 0 1
RL 0
R_PAULI[noise](0.2) X0*Y2
LOSS(0.1) 2
CZ 1 2
SQRT_XX 0 2
R_X[noise](0.3) 2
SQRT_XX_DAG 0 2
HERALD_LEAKAGE_EVENT(0.3) 1
DETECTOR rec[-1]
M(0.1, 0.3) 0 2
DETECTOR rec[-1]
DETECTOR rec[-2]
"""


def test_the_dual_passes_as_often_as_its_circuit(saved):
    subject = read_subject(saved(DUALIZED), {})
    dual = dual_of(subject.protocol.product)
    answer = ask_about(replace(subject, protocol=Protocol("dual", dual)), "rate", {"digits": 12})
    assert float(answer.result.value) == close(rate(saved(DUALIZED)))


@pytest.mark.parametrize("line", ["AMPLITUDE_DAMP(0.1) 0", "LEAKAGE(0.1) 0\nXCX 0 1"])
def test_noise_without_a_dual_is_refused(saved, line):
    with pytest.raises(InputError, match="Give the other state"):
        dual_of(read_subject(saved(line + "\nCX 0 1"), DEPOLARIZE).protocol.product)


def test_what_holds_for_every_length_needs_pauli_noise():
    for ask in (q.lemmas, functools.partial(q.rate, length="N")):
        with pytest.raises(InputError, match="leakage"):
            ask(noise="leak=1e-3")


def test_a_twirled_model_is_its_pauli_channels():
    twirled = rate(None, length=4, p=0, noise="damping=0.19,measure.0=0.1,measure.1=0.3", twirl=True)
    by_hand = "idle.X=0.0475,idle.Y=0.0475,idle.Z=0.0025,measure=0.2"
    assert twirled == close(rate(None, length=4, p=0, noise=by_hand))


def test_a_device_with_leakage_and_damping_reads_back(saved):
    device = """format = 1
        reset = 0
        gate = 0.01
        measure = { 0 = 0.01, 1 = 0.1 }
        loss = 0.02
        t1 = 20
        twirl = false
        duration = { reset = 1, gate1 = 1, gate2 = 2, measure = 3 }
        [[qubit]]
        index = 1
        leak = 0.1
        """
    path = saved("X 0\nCX 0 1\nSWAP 1 2\nM 0 2" + CHECK + "\nDETECTOR rec[-2]")
    for options in ({}, {"twirl": True, "lost_reads": 1}):
        options["noise_model"] = saved(device, "device.toml")
        assert rate(q.export(path, **options)) == close(rate(path, **options))


COHERENT, TWIRLED = math.cos(0.1 * math.pi) ** 2, 1 - 2 * TURN * (1 - TURN)


@pytest.mark.parametrize(
    ("key", "expected"),
    [("", [COHERENT, TWIRLED]), ("twirl = false", [COHERENT]), ("twirl = true", [TWIRLED])],
)
def test_a_report_shows_a_value_beside_its_twirl(saved, tmp_path, key, expected):
    saved("R_X[noise](0.1) 0\nR_X[noise](0.1) 0\nM 0" + CHECK)
    study = saved(f'format = 1\n[[protocol]]\ncircuit = "circuit.stim"\n{key}', "study.toml")
    q.report(study, out=tmp_path / "report", pdf=False)
    with (tmp_path / "report" / "results.csv").open() as file:
        rates = [float(row["value"]) for row in csv.DictReader(file) if row["quantity"] == "rate"]
    assert rates == pytest.approx(expected, rel=1e-5)


def test_small_rotations_can_be_taken_as_noise_for_series_and_budgets():
    plain = "RX 0\nR_Z(0.01) 0 0\nT 0\nT_DAG 0\nZ_ERROR(0.001) 0\nMX 0\nDETECTOR rec[-1]"
    tagged = plain.replace("R_Z", "R_Z[noise]")
    assert float(q.rate(plain, noisy_rotations=True)) == pytest.approx(float(q.rate(plain)), abs=1e-6)
    series = q.rate(plain, noisy_rotations=True, order=2, digits=9)
    assert float(series) == pytest.approx(1 - 0.001 - (0.01 * math.pi) ** 2, abs=1e-8)
    assert float(series) == float(q.rate(tagged, order=2, digits=9))
    kinds = q.rate(plain, noisy_rotations=True, budget=True).budget_by_kind.rows
    assert {row["kind"] for row in kinds} == {"rotation", "Z_ERROR"}
    assert any("have no share" in note for note in q.rate(plain, budget=True).budget_by_kind.notes)
    with pytest.raises(q.InputError, match="noisy_rotations"):
        q.rate(plain, order=2)
