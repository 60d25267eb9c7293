"""The circuit that is analysed, and the one that is exported, are the circuit in the file."""

import hashlib
import random
from pathlib import Path

import pytest
import stim
import sympy

import q1sym as q
from q1sym.build.loading import load
from q1sym.estimate.sample import surface
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.export import export_text
from tests.formats.reading import file_of
from tests.formats.test_rotations import GATES, gates, same_gate

INPUTS = Path(__file__).parents[1] / "inputs"
QASM = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'


def slope(circuit, **options):
    return -q.rate(circuit, method="series", order=1, **options).formula.coeff(q.p)


def has_note(result, text):
    return any(text in note for note in result.notes)


def test_includes_are_read_relative_to_the_file_that_names_them(tmp_path):
    assert float(q.rate(INPUTS / "include_dropped.qasm", p="1e-3")) == pytest.approx(0.996476, abs=1e-6)
    (tmp_path / "lib").mkdir()
    paths = [tmp_path / name for name in ("main.qasm", "lib/a.inc", "lib/b.inc")]
    for path, text in zip(
        paths, [QASM + 'include "lib/a.inc";\nmeasure q -> c;', 'include "b.inc";', "h q;"]
    ):
        path.write_text(text)
    file = file_of(load(paths[0])[1])
    assert (file.sources, file.graph.checks) == (tuple(paths), ())
    for text, message in {
        'include "a.inc";': "inside itself",
        'include "gone.inc";': "cannot read",
        "\nh z;": "line 5: in lib/a.inc, line 1: in b.inc, line 2",
    }.items():
        paths[2].write_text(text)
        with pytest.raises(q.InputError, match=message):
            load(paths[0])


def test_a_definition_beats_a_built_in_name():
    assert slope(INPUTS / "own_swap.qasm") == sympy.Rational(32, 5)
    assert not file_of(load(INPUTS / "redefined_s.qasm")[1], postselect="none").graph.is_clifford
    names = [
        gate.operation.name for gate in gates("gate cx a,b { CX a,b; h a; } cx q[0],q[1]; CX q[0],q[1];")
    ]
    assert names == ["CX", "H", "CX"]


def test_likely_mistakes_get_a_note():
    assert has_note(q.rate(INPUTS / "unwritten_condition.qasm", p="1e-3"), "Warning: line 9 tests s")
    assert has_note(q.rate(INPUTS / "unmeasured_flag.stim", p="1e-3"), "Warning: nothing is checked")
    assert has_note(q.tolerance(INPUTS / "unmeasured_flag.stim"), "Warning: nothing is checked")
    flagged = q.rate(INPUTS / "flag_without_detector.stim")
    assert float(flagged) == 0.9
    assert has_note(flagged, "in no detector or observable, so it is not checked: see line 5")
    checked = "M(0.1) 0\nDETECTOR rec[-1]\nH 1\nCX 1 2\n"
    assert has_note(q.rate(stim.Circuit(checked + "M 1 2")), "in no detector")
    assert not has_note(q.rate(stim.Circuit(checked + "M 1")), "in no detector")


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("feedback.stim", {"drop_readout": 1}, "line 3: this follows"),
        ("comment_only.qasm", {}, "empty"),
        ("too_many_results.stim", {}, "240000 detectors or results"),
        ("too_many_checks.stim", {}, "160000 detectors or results"),
    ],
)
def test_what_cannot_be_analysed_gets_a_message(name, options, message):
    with pytest.raises(q.InputError, match=message):
        q.rate(INPUTS / name, **options)


@pytest.mark.parametrize("detector", ["", "DETECTOR rec[-1]"])
@pytest.mark.parametrize("nothing", [[], (), "", "none"])
def test_an_empty_postselect_means_none(detector, nothing):
    circuit = stim.Circuit(f"X_ERROR(0.25) 0\nM 0 0\nOBSERVABLE_INCLUDE(0) rec[-2]\n{detector}")
    assert q.rate(circuit, postselect=nothing).value == 1
    assert q.rate(q.export(circuit, postselect=nothing)).value == 1
    assert q.logical(circuit, postselect=nothing).labels == {"undecoded": True}


def test_si1000_follows_its_papers_code_and_plain_rates_do_not():
    reuse, busy = INPUTS / "si1000_reuse.stim", INPUTS / "si1000_gate_in_readout.stim"
    assert slope(reuse, noise_model="si1000") == 5
    assert slope(q.export(reuse, noise_model="si1000", p="1e-3")) == 5
    assert slope(busy, noise_model="si1000") == sympy.Rational(42, 5)
    plain = "gate1=p/10,idle=p/10,reset=2*p,idle_measure=2*p,measure=5*p"
    assert (slope(reuse, noise=plain), slope(busy, noise=plain)) == (10, sympy.Rational(106, 15))


@pytest.mark.parametrize("seed", range(6))
def test_si1000_equals_its_channels_written_out_step_by_step(seed):
    source = random.Random(seed)
    steps = [[("R", qubit) for qubit in range(3)]]
    steps += [
        [(source.choice(["M", "R", "X", "Z"]), qubit) for qubit in range(3) if source.random() < 0.5]
        for _ in range(6)
    ]
    steps.append([("M", qubit) for qubit in range(3)])
    clean, noisy = [], []
    for step in steps:
        for name, qubit in step:
            line = f"{name} {qubit}"
            clean.append(line)
            spelled = {"M": [f"X_ERROR(0.05) {qubit}", line], "R": [line, f"X_ERROR(0.02) {qubit}"]}
            noisy += spelled.get(name, [line, f"DEPOLARIZE1(0.001) {qubit}"])
        slow = {qubit for name, qubit in step if name in "MR"}
        noisy += [f"DEPOLARIZE1(0.001) {qubit}" for qubit in {0, 1, 2} - {at for _, at in step} if step]
        noisy += [f"DEPOLARIZE1(0.02) {qubit}" for qubit in {0, 1, 2} - slow if slow]
        clean.append("TICK")
    modelled = q.rate(stim.Circuit("\n".join(clean)), noise_model="si1000", p="0.01")
    assert float(modelled) == pytest.approx(float(q.rate(stim.Circuit("\n".join(noisy)))), rel=1e-12)


def test_an_export_keeps_steps_coordinates_tags_and_observables():
    assert q.export(INPUTS / "ticks_lost.stim", noise="idle=p", p="1e-3").num_ticks == 4
    circuit = stim.Circuit(
        "QUBIT_COORDS[a](1, 2.5) 0\nTICK[b]\nX[c] 0\nX_ERROR[d](0.1) 0\nREPEAT 2 {\nTICK\nM[e\\C|] 0\n"
        "SHIFT_COORDS(0, 1)\nDETECTOR[f](3, 4) rec[-1]\n}\nM 1\nOBSERVABLE_INCLUDE[g](5) rec[-1]\nTICK"
    )
    options = {"noise": "idle=p", "file_noise": "add", "p": "1e-3"}
    exported = q.export(circuit, **options)
    for kept in (exported, q.export(exported, p="1e-3")):
        assert kept.num_ticks == circuit.num_ticks
        assert kept.num_observables == circuit.num_observables
        assert kept.get_detector_coordinates() == circuit.get_detector_coordinates()
        assert kept.get_final_qubit_coordinates() == circuit.get_final_qubit_coordinates()
        assert {item.tag for item in kept} >= {*"abcdfg", "q1sym:p|e]|"}
        assert float(q.rate(kept, p="1e-3")) == pytest.approx(float(q.rate(circuit, **options)), rel=1e-12)


def test_whatever_is_exported_reads_back(tmp_path):
    (tmp_path / "out.stim").write_text(export_text(read_subject(INPUTS / "tiny_else.stim", {})))
    assert float(q.rate(tmp_path / "out.stim")) == pytest.approx(0.99, rel=1e-15)
    clean = q.export(length=4, position=4, skip_leading_zz=True, noise="gate=0,reset=0", p="0.003")
    result = q.rate(clean, p="0.003")
    assert has_note(result, "Warning: the file is an export that holds no noise")
    assert "X_ERROR" not in str(q.export(clean, p="0.003"))
    as_s = q.export(INPUTS / "tsim_t_user_tag.stim", ignore_tags=True)
    assert float(q.rate(as_s)) == 0.9


@pytest.mark.parametrize("text", GATES)
def test_an_export_keeps_non_clifford_gates(tmp_path, text):
    (tmp_path / "gate").write_text("qreg q[3];" + text if ";" in text else text)
    options = {"postselect": "none", "noise": "gate=0", "p": "0.1"}
    assert same_gate(gates(export_text(read_subject(tmp_path / "gate", options))), GATES[text])
    assert same_gate(gates(str(q.export(tmp_path / "gate", **options))), GATES[text])


def test_an_export_with_its_noise_removed_gets_the_model_again():
    assert slope(q.export(stim.Circuit("M 0"), p="0.1").without_noise()) == 2


def test_a_qubit_that_is_only_read_out_is_an_output_once_the_readout_is_dropped():
    assert file_of(load(stim.Circuit("H 0\nM 0 1"))[1], drop_readout=2).graph.outputs == (0, 1)


def test_definitions_that_unfold_too_far_are_refused():
    doubling = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(40))
    with pytest.raises(q.LimitError, match="limit of 500000"):
        gates(f"gate g0 a {{ h a; }} {doubling} g40 q[0];")


def test_a_three_qubit_gate_is_depolarized_at_the_two_qubit_rate():
    channel = q.Noise(gate2="2*p").channel(gates("CCZ 0 1 2")[0].operation)
    assert (len(channel.faults), channel.total) == (63, 2 * q.p)


def test_saved_surface_code_counts_keep_their_circuits_hash():
    text = export_text(read_subject(surface.memory(3, "x"), {"p": "0.001"}), bare=True)
    saved = (Path(q.__file__).parent / "reporting/study/paper/samples.csv").read_text()
    assert hashlib.sha256(text.encode()).hexdigest()[:32] in saved
