"""An error model as the subject."""

import numpy as np
import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, agrees, memory, related

MODEL = INPUTS / "model.dem"
EVERY_INSTRUCTION = """
    # Two rounds.
    error[first](0.125) D0 L2
    detector(1, 0) D0
    repeat[rounds] 2 {
        error(0.1) D0 D1 ^ D1 D2  # D1 cancels.
        REPEAT 2 {
            error(0.03) D1 L0
        }
        error(0.2) D1 D2 ^ L2
        shift_detectors(0, 1) 2
        detector(1, 0) D0
    }
    error(0) D0
    error(0.3)
    error(0.01) L0
    error(0.05) D0 L0
    logical_observable L1
    detector D3"""


def enumerated(model):
    """The acceptance and the logical rate, from Stim's effect of every set of errors."""
    chances = np.array([error.args_copy()[0] for error in model.flattened() if error.type == "error"])
    sets = (np.arange(2 ** len(chances))[:, None] >> np.arange(len(chances)) & 1).astype(bool)
    events, flips, _ = model.compile_sampler().sample(len(sets), recorded_errors_to_replay=sets)
    accepted = np.where(sets, chances, 1 - chances).prod(axis=1) * ~events.any(axis=1)
    return accepted.sum(), accepted[flips.any(axis=1)].sum() / accepted.sum()


def test_a_file_on_the_command_line(cli):
    assert cli("rate --json --circuit", MODEL).results[0]["value"] == "0.730000"


def test_every_instruction_as_a_file_as_text_and_as_an_object(tmp_path):
    model = stim.DetectorErrorModel(EVERY_INSTRUCTION)
    model.to_file(tmp_path / "saved.txt")
    (tmp_path / "windows.dem").write_text(EVERY_INSTRUCTION, "utf-16", newline="\r\n")
    pasted = f"import stim\nmodel = {model!r}"
    for subject in (model, EVERY_INSTRUCTION, pasted, *tmp_path.iterdir(), q.Stage("only", model)):
        found = q.rate(subject, digits=12), q.logical(subject, digits=12)
        assert [*map(float, found)] == pytest.approx(enumerated(model), rel=1e-10)


@pytest.mark.parametrize("decoder", [None, "likeliest", "pymatching"])
def test_a_model_gives_what_its_circuit_does(decoder):
    circuit = memory("repetition_code:memory", 3, 6, 0.01)
    model = circuit.detector_error_model(decompose_errors=True)
    assert "repeat" in str(model)
    expected = q.logical(circuit, decoder=decoder, digits=10)
    assert float(q.logical(model, decoder=decoder, digits=10)) == pytest.approx(float(expected), rel=1e-8)


def test_every_method_and_formulas():
    assert q.rate(MODEL, scale="0.1").expand() == 1 - 3 * q.p + 3 * q.p**2
    assert q.logical(MODEL, scale="0.1", order=3).formula == q.p**3
    for method in ("sample", "rare"):
        assert agrees(q.logical(MODEL, method=method, shots=50_000, seed=1, workers=1), 1 / 730)
    assert float(q.threshold(MODEL, scale="0.1", decoder="likeliest", target="0.028")) == pytest.approx(0.1)
    assert [row["line"] for row in q.faults(MODEL, list=True).rows] == [1, 2, 3]


def test_tags_name_shares_and_symbols():
    (table,) = related(q.rate("error[a](0.1) D0\nerror[b](0.2) D1", budget=True), "budget_by_tag")
    assert [row["tag"] for row in table.rows] == ["b", "a"]
    assert q.rate("error[q1sym:2*p](0.1) D0").formula == 1 - 2 * q.p


def test_a_model_without_errors_gets_no_other_noise():
    assert q.rate(stim.DetectorErrorModel("detector D0")).value == 1


def test_a_fourth_coordinate_marks_a_detector_after_its_shift():
    text = "error(0.1) D0\nerror(0.2) D1\ndetector(0, 0, 0, 0) D0\nshift_detectors(0, 0, 0, 1) 1\n"
    assert float(q.rate(text + "detector(0, 0, 0, 0) D0", postselect="marked")) == pytest.approx(0.8)


@pytest.mark.parametrize(
    "ask",
    [
        q.residual,
        q.cost,
        q.tolerance,
        q.export,
        q.graph,
        lambda model: q.rate(model, noise="gate=0"),
        lambda model: q.rate(model, file_noise="replace"),
        lambda model: q.rate(model, drop_readout=1),
        lambda model: q.rate(model, outcome="000"),
        lambda model: q.logical(model, code=["ZZ"]),
        lambda model: q.rate(q.Stage("last", model, [q.Stage("first", "R 0")])),
        lambda model: q.rate(q.Stage("last", "M 0", [q.Stage("first", model)])),
        lambda model: q.rate(q.Stage("only", model, branches=[q.Branch({"D0": 1}, "M 0")])),
        lambda model: q.rate(q.Stage("only", "M 0\nDETECTOR rec[-1]", branches=[q.Branch({"D0": 1}, model)])),
    ],
)
def test_what_needs_a_circuit_is_refused(ask):
    with pytest.raises(q.InputError, match="needs a circuit, but an error model has no gates"):
        ask(MODEL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("error(0.1) D0\nerror(1.5) D0", "line 2: Stim cannot read 'error"),
        ("error(0.1) D0\nH 0", "line 2: .* as a line of an error model"),
        ("repeat 2 {\nerror(0.1) D0", "line 1: .*never closed"),
        ("repeat 1000000000 {\nerror(0.1) D0\n}", "past the limit"),
        ("error(0.1) D4000000000", "the limit is"),
        ("# Nothing.", "names no detector"),
    ],
)
def test_a_damaged_model_is_refused_with_its_line(text, message, tmp_path):
    (tmp_path / "model.dem").write_text(text)
    with pytest.raises(q.InputError, match=message):
        q.rate(tmp_path / "model.dem")
