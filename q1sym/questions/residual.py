"""`residual`: the error that is left on an accepted state."""

from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.carriers import ByQubit
from q1sym.questions.position import with_advice_on_position
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.defaults import answer


def residual(subject: Subject, options: Options) -> Answered:
    """The error that is left on an accepted state."""
    question = ByQubit() if "by_qubit" in options else None
    answered, _ = answer(subject, Request.from_options("residual", options, question))
    if question:
        answered = answered.with_more(notes=question.notes(subject))
    if not subject.factory:
        is_css = len(subject.protocol.sides()) > 1
        how = (
            "X and Z errors are weighed separately."
            if is_css
            else "The state is not CSS, so errors are weighed whole."
        )
        answered = answered.with_more(notes=[f"The output has {len(subject.graph.outputs)} qubits. {how}"])
    return with_advice_on_position(subject, options, answered)
