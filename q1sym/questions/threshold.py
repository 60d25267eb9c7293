"""`threshold`: the p at which a logical rate is p, or a target. It is found from the rate's values."""

import functools
from dataclasses import replace
from fractions import Fraction
from typing import cast

import mpmath

from q1sym.base.algebra.expressions import p
from q1sym.base.algebra.rings import GUARD_DIGITS, decimal_digits
from q1sym.base.errors import InputError
from q1sym.base.numbers import decimal_text, exact_number, require_probability
from q1sym.base.records.notes import caveat, warning
from q1sym.base.records.results import EstimateRecord
from q1sym.base.spelling import option
from q1sym.circuit.noise.device import DeviceNoise
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.rounds import FactoryRound
from q1sym.questions.logical import read_question
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.crossings import SPARE_DIGITS, Bracket, Position, RateCurve
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import BESIDE, answer

_START, _SAMPLED_START = Fraction(1, 1000), Fraction(1, 100)
_FALLING = caveat(
    "As p grows, the logical rate passes above that at a rising crossing, and below it at a falling one."
)
_UNSETTLED = warning("the logical rate is too uncertain here to say on which side of the threshold p lies.")
_FROM_SAMPLES = (
    "The ends of the interval are the nearest p whose own 95% intervals lie on each side of the crossing."
)


def threshold(subject: Subject, options: Options) -> Answered:
    """Every crossing. Those at which the logical rate rises go first."""
    if subject.values.rates or "p" not in subject.symbols:
        raise InputError(
            f"a threshold is a value of p, but the noise of {subject.protocol.name} has no free p. Write "
            f"its rates in p, or read one of a file's as p, as in {option('scale', '0.001')}."
        )
    target = None
    if "target" in options:
        target = require_probability("target", exact_number("target", options["target"]))
    if target == 0:
        raise InputError("target is 0, but must exceed it. Write it like 1e-6.")
    start = _SAMPLED_START if options.get("method") == "sample" else _START
    subject = replace(subject, values=replace(subject.values, rates=(start,)))
    question = read_question(subject, options)
    request = Request.from_options("logical", options, question)
    digits = request.digits
    first = answer(subject, replace(request, digits=digits + SPARE_DIGITS))
    evaluator = cast(Evaluator, first.evaluator)
    samples = evaluator.method.samples
    if samples and isinstance(first.result, EstimateRecord):  # One seed for every p.
        effort = replace(request.effort, seed=first.result.details["seed"])
        evaluator = Evaluator(subject, replace(evaluator.request, effort=effort), evaluator.method)

    @functools.cache
    def logical(rate: Fraction) -> EstimateRecord:
        if rate == start and isinstance(first.result, EstimateRecord):
            return first.result
        return evaluator.value({"p": rate}, subject.noise.right_digits(digits + SPARE_DIGITS))

    goal = decimal_text(target) if target else "p"
    context = [
        note for note in first.result.notes if note in subject.notes or not (samples or note == BESIDE)
    ]
    result = EstimateRecord(
        quantity="threshold",
        method=evaluator.method.name,
        labels={**first.result.labels, **({"target": target} if target else {})},
        value=None,
        digits=digits,
        point=subject.values.settings,
        notes=(
            *context,
            *question.notes(subject),
            caveat(f"The threshold is the p at which the logical rate is {goal}."),
        ),
    )
    has_floor = _has_floor(subject)
    rises_once = isinstance(question, FactoryRound) and not has_floor
    curve = RateCurve(logical, target, digits, samples, has_floor, rises_once)
    with decimal_digits(digits + GUARD_DIGITS):
        return Answered(_crossings(result, curve, start))


def _has_floor(subject: Subject) -> bool:
    """Whether some noise remains at p = 0."""
    rates = [rate for key, rate in subject.noise.rates().items() if key != "bias"]
    rates += subject.own_rates
    return isinstance(subject.noise, DeviceNoise) or any(rate.subs(p, 0) != 0 for rate in rates)


def _crossings(result: EstimateRecord, curve: RateCurve, start: Fraction) -> EstimateRecord:
    brackets = sorted(curve.brackets(start), key=lambda bracket: not bracket.rises)
    if not brackets:
        side = "above" if curve.excess(start) > 0 else "below"
        note = caveat(f"There is none: the logical rate stays {side} that at every p that was tried.")
        return replace(result, notes=(*result.notes, note))
    found = []
    for bracket in brackets:
        crossing = _located(result, curve, bracket)
        way = {"crossing": "rising" if bracket.rises else "falling"}
        if len(brackets) > 1:
            found.append(replace(crossing, labels={**crossing.labels, **way}))
        else:
            found.append(replace(crossing, details={**crossing.details, **way}))
    notes = () if all(bracket.rises for bracket in brackets) else (_FALLING,)
    return replace(found[0], related=tuple(found[1:]), notes=(*found[0].notes, *notes))


def _located(result: EstimateRecord, curve: RateCurve, bracket: Bracket) -> EstimateRecord:
    root = curve.root(bracket)
    before, after = (Position.BELOW, Position.ABOVE) if bracket.rises else (Position.ABOVE, Position.BELOW)
    ends = curve.end(root, -1, before), curve.end(root, 1, after)
    nearest = curve.logical(bracket.high)
    details = {key: value for key, value in nearest.details.items() if key in ("order", "seed")}
    result = replace(result, value=mpmath.exp(root), details=details)
    if ends[0] is None or ends[1] is None:
        return replace(result, reliable=False, notes=(*result.notes, _UNSETTLED))
    (low, is_low_near), (high, is_high_near) = ends[0], ends[1]
    if is_low_near and is_high_near and "order" not in details:
        return result
    notes = (
        (*result.notes, _FROM_SAMPLES, f"The seed is {details['seed']}.") if curve.samples else result.notes
    )
    return replace(result, low=low, high=high, notes=notes)
