"""Asks q1sym about a generated protocol, and judges each result against the interpreter's."""

import contextlib
import functools
import itertools
import math
import random
import tempfile
import traceback
from collections.abc import Callable
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import q1sym as q
from tests.reference.answers import Answers, Between, key
from tests.reference.features import keeps_paulis
from tests.reference.files import written
from tests.reference.interpreter import noiseless, observables_of
from tests.reference.model_decoder import BY_MODEL, MOST_DETECTORS, detector_count, errors_left_whole
from tests.reference.protocol import Protocol
from tests.reference.rounds import round_failures

QUESTIONS = (
    "rate",
    "cost",
    "outcome",
    "firing",
    "logical",
    "residual",
    "round",
    "modelled",
    "modelled round",
)
METHODS = ("exact", "formula", "series", "sample", "rare")
_DRAWING = ("sample", "rare")
_WIDENING = 3.5
"""A 95% interval that is so many times as wide misses less than once in 100,000 times."""
_SHOTS = 20_000
_TSIM_EVERY = 50
_MERELY_DESCRIPTIVE = {"decoder", "undecoded", "outcome", "line"}
_GUESSING = ("likeliest", "lookup", "pymatching")
_UNJUDGED = {"qubits", "depth"}


class Verdict(Enum):
    RIGHT = "right"
    UNRELIABLE = "marked unreliable"
    REFUSED = "refused"
    WRONG = "WRONG"
    CRASHED = "CRASHED"


class Judged(NamedTuple):
    question: str
    method: str
    verdict: Verdict
    details: list

    @property
    def is_failure(self):
        return self.verdict in (Verdict.WRONG, Verdict.CRASHED)


class Question(NamedTuple):
    """q1sym's `function` with its own keywords, and what gives the true answers."""

    protocol: Protocol
    function: Callable
    keywords: dict
    truths: Callable

    @property
    def is_logical(self):
        return self.function is q.logical

    @property
    def is_round(self):
        return "round" in self.keywords

    @property
    def has_p(self):
        return self.is_round or any(stage.has_model_noise for stage in self.protocol.stages)

    def written(self):
        return written(self.protocol, names_decoder=self.is_logical, has_round=self.is_round)

    @contextlib.contextmanager
    def on_disk(self):
        """All the keywords, with the paths of real files."""
        files, options = self.written()
        with tempfile.TemporaryDirectory() as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text + "\n")
            paths = {name: Path(folder, one) for name, one in options.items() if one in files}
            yield options | paths | self.keywords


def judged(protocol, seed, questions=QUESTIONS, methods=None):
    """A verdict on each question. By default it is asked by `exact`, and by one more method that answers."""
    source = random.Random(seed)
    for name, question in questions_about(protocol).items():
        if name not in questions:
            continue
        truths, others = question.truths(), _other_methods(question, seed)
        with question.on_disk() as options:
            for method in ["exact", *source.sample(others, len(others))]:
                if methods and method not in methods:
                    continue
                try:
                    results = _asked(question, method, seed, options)
                except q.InputError as error:
                    yield Judged(name, method, Verdict.REFUSED, [str(error)])
                    continue
                except Exception:
                    yield Judged(name, method, Verdict.CRASHED, traceback.format_exc(-2).splitlines())
                else:
                    yield Judged(name, method, *_verdict(results, truths, _unjudged(protocol)))
                if method != "exact" and not methods:
                    break


def questions_about(protocol):
    """Those that apply, by their names."""
    product, answers = protocol.product, Answers(protocol)
    about = functools.partial(Question, protocol)
    questions = {"rate": about(q.rate, {}, answers.rate)}
    if not product.has_loop:  # The interpreter runs only a loop's last round.
        questions["cost"] = about(q.cost, {}, answers.cost)
    if protocol.outcome:
        outcome = ",".join(f"m{number}={bit}" for number, bit in protocol.outcome.items())
        questions["outcome"] = about(q.rate, {"outcome": outcome}, answers.outcome)
    is_plain = not any(stage.circuit.branches or stage.omits_detectors for stage in protocol.stages)
    if is_plain and not protocol.factory_size:
        questions["firing"] = about(q.rate, {"by_detector": True}, answers.firing)
    if protocol.code or observables_of(noiseless(product).path):
        questions["logical"] = _logical(protocol, answers.logical)
    by_qubit = product.is_clifford and len(product.outputs) == 2
    questions["residual"] = about(q.residual, {"by_qubit": by_qubit}, answers.residual)
    if protocol.round:
        questions["round"] = _round(protocol, protocol.round.decoder)
    is_guessed = "logical" in questions and protocol.decoder in _GUESSING
    if is_guessed and keeps_paulis(protocol) and detector_count(product) <= MOST_DETECTORS:
        modelled = replace(protocol, decoder=BY_MODEL)
        questions["modelled"] = _logical(modelled, lambda: Answers(modelled).logical())
        if protocol.round and protocol.round.decoder:
            questions["modelled round"] = _round(protocol, BY_MODEL)
    return questions


def _logical(protocol, truths):
    keywords = {"code": list(protocol.code[1:]) or None, "decoder": protocol.decoder}
    return Question(protocol, q.logical, keywords, truths)


def _round(protocol, decoder):
    """`idle_round` is set only here, since it changes no other answer."""
    noise = protocol.noise
    if noise.settings:
        noise = replace(noise, settings=noise.settings | {"idle_round": 1.5})
    asked = replace(protocol, noise=noise, decoder=decoder)
    keywords = {"round": "steane", "code": list(protocol.round.code[1:]), "decoder": decoder}
    return Question(asked, q.logical, keywords, functools.partial(round_failures, asked))


def _other_methods(question, seed):
    methods = ["series"]
    if question.has_p and not question.keywords.get("decoder"):
        methods.append("formula")  # A formula's decoder is built at another p.
    if question.is_logical:
        methods.append("rare")
    if question.protocol.product.is_clifford:
        methods.append("sample")
    elif seed % _TSIM_EVERY == _TSIM_EVERY - 1:
        return ["sample"]
    return methods


def _unjudged(protocol):
    """The docs do not say how long an operation under a condition takes, nor so what an early stop saves."""
    operations = protocol.product.operations if protocol.is_qasm else []
    from_condition = list(itertools.dropwhile(lambda one: not one.condition, operations))
    may_stop_later = any(one.result is not None for one in from_condition)
    timed = ["steps", "qubit_steps", *["two_qubit_gates", "measurements"] * may_stop_later]
    return _UNJUDGED | set(timed if from_condition else ())


def _asked(question, method, seed, options):
    function, p = question.function, str(question.protocol.noise.p) if question.has_p else None
    if method == "formula":
        formulas = function(**options, method="exact")
        return [one.at(p, digits=12) if isinstance(one, q.Formula) else one for one in formulas]
    if method in _DRAWING:
        options = {**options, "shots": _SHOTS, "seed": seed, "workers": 1}
    with errors_left_whole() if question.protocol.decoder is BY_MODEL else contextlib.nullcontext():
        return list(function(**options, method=method, p=p, digits=12))


def _verdict(results, truths, unjudged):
    estimates = [one for one in results if isinstance(one, q.Estimate) and one.quantity not in unjudged]
    verdicts, details = set(), []
    for result in estimates:
        labels = {name: one for name, one in result.labels.items() if name not in _MERELY_DESCRIPTIVE}
        if "block" in labels:
            labels["block"] = Path(labels["block"]).stem
        truth = truths.get(key(result.quantity, **labels))
        if not result.reliable:
            verdict = Verdict.UNRELIABLE
        else:
            verdict = Verdict.RIGHT if truth is not None and _holds(result, truth) else Verdict.WRONG
        verdicts.add(verdict)
        interval = "" if result.low is None else f" [{float(result.low):.10g}, {float(result.high):.10g}]"
        found = f"{result.bound or ''} {float(result):.10g}{interval}".strip()
        details.append(f"{verdict.value}: {result.quantity} {labels or ''} {found}, truth {_shown(truth)}")
    if Verdict.WRONG in verdicts or not estimates:
        return Verdict.WRONG, [line for line in details if line.startswith(Verdict.WRONG.value)]
    return (Verdict.RIGHT if Verdict.RIGHT in verdicts else Verdict.UNRELIABLE), details


def _shown(truth):
    ends = truth if isinstance(truth, Between) else [math.nan if truth is None else truth]
    return " to ".join(dict.fromkeys(f"{end:.10g}" for end in ends))


def _holds(result, truth):
    """Whether what a result claims is so. The slack is for the interpreter's floats and dropped runs."""
    if result.value is None:
        return False
    least, most = truth if isinstance(truth, Between) else (truth, truth)
    value = float(result)
    low, high = (value, value) if result.low is None else (float(result.low), float(result.high))
    if result.method in _DRAWING:
        low, high = value - _WIDENING * (value - low), value + _WIDENING * (high - value)
    if result.bound == "upper":
        low = -math.inf
    if result.bound == "lower":
        high = math.inf
    slack = 1e-9 * abs(most) + 1e-11
    return low - slack <= most and least <= high + slack
