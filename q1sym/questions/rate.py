"""`rate`: how often a protocol succeeds."""

from dataclasses import replace
from typing import cast

from q1sym.base.records.notes import caveat
from q1sym.base.records.results import EstimateRecord, ResultRecord
from q1sym.base.spelling import option
from q1sym.exact.faultless import faultless_acceptance
from q1sym.protocol.queries.loops import has_loops, require_no_loops
from q1sym.questions.asking.options import Options, given, refuse_given
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.derivatives import Derivatives
from q1sym.questions.budget.shares import has_formulas, has_series, rate_budget, with_values
from q1sym.questions.firing import firing_questions
from q1sym.questions.outcomes import read_outcome
from q1sym.questions.solving.answering import Answered, present
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import answer

_QUICK_SECONDS = 2


def rate(subject: Subject, options: Options) -> Answered:
    """How often the protocol succeeds."""
    for key in given(options, ["by_detector", "outcome", "budget", "factory_size"]):
        require_no_loops(subject.protocol, option(key))
    if "by_detector" in options:
        return _firing_rates(subject, options)
    if "outcome" in options:
        outcome = read_outcome(subject, options)
        answered = answer(subject, Request.from_options("rate", options, outcome))
        return answered.with_more(notes=outcome.notes(subject))
    request = Request.from_options("rate", options)
    needs_values = "budget" in options and not has_formulas(subject)
    of_budget = with_values(subject, "budget") if needs_values else subject
    answered = answer(subject, request)
    evaluator = cast(Evaluator, answered.evaluator)
    answered = answered.with_more(noiseless_rate(subject, request.digits))
    if "budget" in options:
        shares = rate_budget(of_budget, request, evaluator.method)
        answered = answered.with_more([*shares, *_derivatives(of_budget, evaluator)])
    return answered


def _firing_rates(subject: Subject, options: Options) -> Answered:
    """Each stage's detectors are a question of their own."""
    refuse_given(
        options,
        ["budget", "outcome", "factory_size"],
        f"does not apply with {option('by_detector')}. Leave one of them out.",
    )
    questions = firing_questions(subject)
    first, *later = (answer(subject, Request.from_options("rate", options, one)) for one in questions)
    for other in later:
        notes = [note for note in other.result.notes if note not in first.result.notes]
        first = first.with_more([replace(other.result, notes=(), related=()), *other.result.related], notes)
    # One evaluator would know only the first stage.
    return Answered(first.result, None if later else first.evaluator).with_more(
        notes=questions[0].notes(subject)
    )


def noiseless_rate(subject: Subject, digits: int) -> list[ResultRecord]:
    """The chance that one attempt is accepted without noise, if it may be rejected."""
    found = None if has_loops(subject.protocol) else faultless_acceptance(subject.protocol, digits)
    if found is None:
        return []
    note = caveat("A check that is not fixed without noise passes at its likelier value.")
    return [
        EstimateRecord(
            quantity="noiseless_rate",
            method="exact",
            value=found.value,
            bound=found.bound,
            digits=found.digits or digits,
            notes=(note,),
        )
    ]


def _derivatives(subject: Subject, evaluator: Evaluator) -> list[ResultRecord]:
    """They take two longer sums for each rate. A sample has none."""
    if evaluator.method.samples or not (has_series(subject) or evaluator.seconds_a_value < _QUICK_SECONDS):
        return []
    derivatives = Derivatives(subject, evaluator.request, evaluator.method)
    return [present(subject, derivatives)] if derivatives.parts else []
