"""`rate`: how often a protocol succeeds."""

from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.discards import budget
from q1sym.questions.budget.shares import rate_budget, with_values
from q1sym.questions.outcomes import read_outcome
from q1sym.questions.position import with_advice_on_position
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.defaults import answer


def rate(subject: Subject, options: Options) -> Answered:
    """How often the protocol succeeds."""
    if "outcome" in options:
        outcome = read_outcome(subject, options)
        answered, _ = answer(subject, Request.from_options("rate", options, outcome))
        return answered.with_more(notes=outcome.notes(subject))
    protocol, request = subject.protocol, Request.from_options("rate", options)
    has_first_order_budget = protocol.is_clifford and not (protocol.has_branches or protocol.has_tries)
    valued = with_values(subject, "budget") if "budget" in options and not has_first_order_budget else None
    answered, solution = answer(subject, request)
    if "budget" in options:
        answered = answered.with_more(rate_budget(valued, request) if valued else budget(subject, solution))
    return with_advice_on_position(subject, options, answered)
