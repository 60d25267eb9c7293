"""`cost`: what an accepted state costs."""

from q1sym.base.records.results import EstimateRecord
from q1sym.protocol.queries.costs import one_pass
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.policy import answer


def cost(subject: Subject, options: Options) -> Answered:
    """What an accepted state costs."""
    answered = answer(subject, Request.from_options("cost", options))
    counts = [
        EstimateRecord(quantity=name, method="exact", value=n)
        for name, n in one_pass(subject.protocol).items()
    ]
    note = "Costs are per accepted state; qubits and depth are for one pass without retries."
    return answered.with_more(counts, [note])
