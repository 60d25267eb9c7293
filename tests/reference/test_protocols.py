"""A quick sample of what `make protocols` runs."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest

from tests.reference import comparison
from tests.reference.answers import Answers, key
from tests.reference.comparison import Verdict, judged
from tests.reference.features import features
from tests.reference.generator import gate, generate
from tests.reference.protocol import Block, Detector, Kind, Noise, Operation, Protocol, Stage

SEEDS = range(30)
MAGIC_SEEDS = range(60)
HARDWARE_SEEDS = range(100, 140)
SELECTING_SEEDS = range(30)


@pytest.mark.parametrize("seeds", [SEEDS[start::5] for start in range(5)], ids=str)
def test_every_answer_agrees_with_the_reference(seeds):
    verdicts = [(seed, verdict) for seed in seeds for verdict in judged(generate(seed), seed)]
    assert [(seed, verdict) for seed, verdict in verdicts if verdict.is_failure] == []
    answered = {seed for seed, verdict in verdicts if verdict.verdict is Verdict.RIGHT}
    assert len(answered) > len(seeds) / 2


def magic(seed):
    periods = {"T gates": 1, "random results": 1, "code": 2, "outcome": 3, "OpenQASM": 5}
    return generate(seed, [feature for feature, period in periods.items() if seed % period == 0])


@pytest.mark.parametrize(
    "seeds", [MAGIC_SEEDS[:6], pytest.param(MAGIC_SEEDS[6:], marks=pytest.mark.slow)], ids=str
)
def test_exact_answers_with_t_gates_random_results_and_codes_agree_with_the_reference(seeds):
    verdicts = [(seed, verdict) for seed in seeds for verdict in judged(magic(seed), seed, methods=["exact"])]
    assert [(seed, verdict) for seed, verdict in verdicts if verdict.is_failure] == []
    assert sum(verdict.verdict is Verdict.RIGHT for _, verdict in verdicts) > 0.9 * len(verdicts)


def on_hardware(seed):
    loop = ["OpenQASM", "OpenQASM loop"] if seed % 4 == 0 else []
    return generate(seed, ["hardware noise", *loop])


@pytest.mark.parametrize(
    "seeds", [HARDWARE_SEEDS[:6], pytest.param(HARDWARE_SEEDS[6:], marks=pytest.mark.slow)], ids=str
)
def test_answers_under_hardware_noise_agree_with_the_reference(seeds):
    verdicts = [(seed, verdict) for seed in seeds for verdict in judged(on_hardware(seed), seed)]
    assert [(seed, verdict) for seed, verdict in verdicts if verdict.is_failure] == []
    exact = [verdict.verdict for _, verdict in verdicts if verdict.method == "exact"]
    assert exact.count(Verdict.RIGHT) > 0.8 * len(exact)


def selecting(seed):
    how = ["OpenQASM", "OpenQASM loop", "code"] if seed % 2 else ["S gadget"]
    barred = {"T gates", "hardware noise", "OpenQASM"} - set(how)
    return generate(seed, ["random results", "decoder", *how], barred)


@pytest.mark.parametrize(
    "seeds", [SELECTING_SEEDS[:4], pytest.param(SELECTING_SEEDS[4:], marks=pytest.mark.slow)], ids=str
)
def test_decoders_agree_with_the_reference_where_clifford_gates_select_on_a_random_result(seeds):
    asked = ["logical", "modelled"], ["exact"]
    verdicts = [(seed, verdict) for seed in seeds for verdict in judged(selecting(seed), seed, *asked)]
    assert [(seed, verdict) for seed, verdict in verdicts if verdict.is_failure] == []
    assert sum(verdict.verdict is Verdict.RIGHT for _, verdict in verdicts) >= len(seeds)


def test_the_sample_holds_every_feature():
    protocols = (*map(generate, SEEDS), *map(magic, MAGIC_SEEDS[:20]), *map(on_hardware, HARDWARE_SEEDS))
    tables = [features(protocol) for protocol in (*protocols, *map(selecting, SELECTING_SEEDS[:4]))]
    assert [name for name in tables[0] if not any(table[name] for table in tables)] == []


def corrected():
    """A qubit is flipped one time in ten, corrected after a check that errs as often, and read."""
    flip = Operation(Kind.CHANNEL, "X_ERROR", (0,), arguments=(0.1,))
    check = Operation(Kind.MEASURE, "M", (1,), "Z", arguments=(0.1,), result=0)
    branch = Block([gate("X", 0)], when={0: 1})
    circuit = Block([flip, gate("CX", 0, 1), check], [Detector(1, postselected=False)], branches=[branch])
    readout = Block([gate("Z", 1), replace(check, qubits=(0,), arguments=())], observables=[1])
    supplier = Stage("a", 2, circuit=circuit, outputs=(0,))
    return Protocol(Stage("z", 2, (supplier,), readout, outputs=(1,)), Noise(p=0.01))


def test_the_reference_gives_a_rate_that_is_known_by_hand():
    assert Answers(corrected()).logical()[key("logical")].low == pytest.approx(0.1 * 0.99 + 0.9 * 0.01)


@pytest.mark.parametrize(("method", "p"), [("exact", 0.01000001), ("series", 0.0101), ("sample", 0.04)])
def test_an_answer_for_other_noise_is_judged_wrong(monkeypatch, method, p):
    monkeypatch.setattr(comparison, "Answers", lambda protocol: Answers(replace(protocol, noise=Noise(p))))
    (verdict,) = judged(corrected(), 0, ["logical"], [method])
    assert verdict.verdict is Verdict.WRONG


def test_only_the_comparison_imports_q1sym():
    def imported(file):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield (getattr(node, "module", None) or node.names[0].name).split(".")[0]

    assert [file.name for file in Path(__file__).parent.glob("*.py") if "q1sym" in imported(file)] == [
        "comparison.py"
    ]
