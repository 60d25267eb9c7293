"""Asks q1sym about a generated protocol, and judges each result against the interpreter's."""

import contextlib
import itertools
import math
import random
import tempfile
import traceback
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import q1sym as q
from tests.reference.answers import Answers, Between, key
from tests.reference.files import written
from tests.reference.interpreter import noiseless, observables_of
from tests.reference.rounds import round_failures

QUESTIONS = ("rate", "cost", "outcome", "firing", "logical", "residual", "round")
METHODS = ("exact", "formula", "series", "sample", "rare")
_DRAWING = ("sample", "rare")
_WIDENING = 3.5
"""A 95% interval that is so many times as wide misses less than once in 100,000 times."""
_SHOTS = 20_000
_TSIM_EVERY = 50
_MERELY_DESCRIPTIVE = {"decoder", "undecoded", "outcome", "line"}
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


def judged(protocol, seed, questions=QUESTIONS, methods=None):
    """A verdict on each question. By default it is asked by `exact`, and by one more method that answers."""
    answers, source = Answers(protocol), random.Random(seed)
    for question, (function, keywords) in _questions(protocol).items():
        if question not in questions:
            continue
        asked = _for_round(protocol) if question == "round" else protocol
        truths = round_failures(asked) if question == "round" else getattr(answers, question)()
        others = _other_methods(asked, question, seed)
        with _on_disk(written(asked, question)) as options:
            for method in ["exact", *source.sample(others, len(others))]:
                if methods and method not in methods:
                    continue
                try:
                    results = _asked(function, question, asked, method, seed, options | keywords)
                except q.InputError as error:
                    yield Judged(question, method, Verdict.REFUSED, [str(error)])
                    continue
                except Exception:
                    yield Judged(question, method, Verdict.CRASHED, traceback.format_exc(-2).splitlines())
                else:
                    yield Judged(question, method, *_verdict(results, truths, _unjudged(protocol)))
                if method != "exact" and not methods:
                    break


def _for_round(protocol):
    """With the round's decoder. `idle_round` is set only here, since it changes no other answer."""
    noise = protocol.noise
    if noise.settings:
        noise = replace(noise, settings=noise.settings | {"idle_round": 1.5})
    return replace(protocol, noise=noise, decoder=protocol.round.decoder)


@contextlib.contextmanager
def _on_disk(writing):
    """The keywords, with the paths of real files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in writing.files.items():
            Path(folder, name).write_text(text + "\n")
        yield {
            name: Path(folder, one) if one in writing.files else one for name, one in writing.options.items()
        }


def _questions(protocol):
    """For each question that applies, q1sym's function and its keywords."""
    product, ideal = protocol.product, noiseless(protocol.product)
    questions = {"rate": (q.rate, {})}
    if not product.has_loop:  # The interpreter runs only a loop's last round.
        questions["cost"] = q.cost, {}
    if protocol.outcome:
        outcome = ",".join(f"m{number}={bit}" for number, bit in protocol.outcome.items())
        questions["outcome"] = q.rate, {"outcome": outcome}
    is_plain = not any(stage.circuit.branches or stage.omits_detectors for stage in protocol.stages)
    if is_plain and not protocol.factory_size:
        questions["firing"] = q.rate, {"by_detector": True}
    if protocol.code or observables_of(ideal.path):
        questions["logical"] = (
            q.logical,
            {"code": list(protocol.code[1:]) or None, "decoder": protocol.decoder},
        )
    questions["residual"] = q.residual, {"by_qubit": product.is_clifford and len(product.outputs) == 2}
    if protocol.round:
        code, _, decoder = protocol.round
        questions["round"] = q.logical, {"round": "steane", "code": list(code[1:]), "decoder": decoder}
    return questions


def _has_p(protocol, question):
    return question == "round" or any(stage.has_model_noise for stage in protocol.stages)


def _other_methods(protocol, question, seed):
    methods = ["series"]
    is_logical = question in ("logical", "round")
    if _has_p(protocol, question) and not (is_logical and protocol.decoder):
        methods.append("formula")  # A formula's decoder is built at another p.
    if is_logical:
        methods.append("rare")
    if protocol.product.is_clifford:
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


def _asked(function, question, protocol, method, seed, options):
    p = str(protocol.noise.p) if _has_p(protocol, question) else None
    if method == "formula":
        formulas = function(**options, method="exact")
        return [one.at(p, digits=12) if isinstance(one, q.Formula) else one for one in formulas]
    if method in _DRAWING:
        options = {**options, "shots": _SHOTS, "seed": seed, "workers": 1}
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
