"""`logical`: the failure rate of a round, or of an accepted run."""

from dataclasses import replace

from q1sym.base.errors import InputError
from q1sym.base.records.results import Estimate, Result, Table
from q1sym.base.spelling import option
from q1sym.exact.joint import JointTables
from q1sym.methods.method import Method
from q1sym.polar.calibration import model_holds
from q1sym.protocol.stage import MAX_HISTORIES
from q1sym.questions.asking.options import Options, given
from q1sym.questions.asking.request import Question, Request, read_effort
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.shares import logical_budget, model_budget, with_values
from q1sym.questions.failures.causes import smallest_causes
from q1sym.questions.failures.curve import discard_curve, require_curve
from q1sym.questions.failures.decoding import Discard
from q1sym.questions.failures.failure import Failure, Kept, read_failure
from q1sym.questions.failures.rounds import FactoryRound, Round, read_round
from q1sym.questions.position import with_advice_on_position
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.catalogue import is_sampling
from q1sym.questions.solving.defaults import LONGEST_EXACT_ROUND, answer


def read_question(subject: Subject, options: Options) -> FactoryRound | Round | Failure:
    """What the options mean by a logical error."""
    return read_round(subject, options) or read_failure(subject, options)


def logical(subject: Subject, options: Options) -> Answered:
    """The failure rate of a Steane round, or of an accepted run."""
    question = read_question(subject, options)
    if "budget" in options and isinstance(question, FactoryRound):
        question = _round_for_a_budget(subject, options.get("method"))
    request, tables = Request.from_options("logical", options, question), JointTables(read_effort(options))
    for flag in given(options, ["budget", "curve"]):
        valued = with_values(subject, flag)
    if isinstance(question, Failure) and "curve" in options:
        require_curve(valued, question, tables)
    answered, solution = answer(subject, request)
    if isinstance(solution.request.question, Round):  # An exact sum takes a Q1 code's round as any other.
        question = solution.request.question
        request = replace(request, question=question)
    related: list[Result] = []
    if isinstance(question, Failure):
        if question.decoder is Discard.DISCARD:
            related.append(answer(subject, _for_kept(request, question, solution.method))[0].result)
        if "curve" in options:
            related.append(discard_curve(valued, question, tables, request.digits))
    if "budget" in options:
        related += _logical_budget(valued, request, question, answered.result)
    has_few_histories = subject.protocol.product.history_count <= MAX_HISTORIES
    lists_causes = "list" in options or (
        subject.protocol.is_clifford and has_few_histories and not is_sampling(request.method)
    )
    if isinstance(question, Failure) and lists_causes:
        related.append(smallest_causes(subject, question, "list" in options))
    answered = answered.with_more(related, question.notes(subject))
    return (
        with_advice_on_position(subject, options, answered)
        if subject.factory and "code" not in options
        else answered
    )


def _round_for_a_budget(subject: Subject, method: str | None) -> FactoryRound | Round:
    """The methods that know a Q1 code have only the model's budget."""
    if method == "model" or model_holds(subject.noise):
        return FactoryRound()
    if method or subject.q1.factory.code.length > LONGEST_EXACT_ROUND:
        raise InputError(
            "this budget would be the paper's model's, which is too low under idle or biased noise. Use "
            f"{option('method', 'series')} for the circuit's own, or {option('method', 'model')}."
        )
    return Round()


def _for_kept(request: Request, failure: Failure, method: Method) -> Request:
    """The request for the share that is kept, by the same kind of method as the logical rate."""
    name = "sample" if method.samples else method.name
    return replace(request.by(method), command="rate", question=Kept(failure), method=name)


def _logical_budget(subject: Subject, request: Request, question: Question, found: Result) -> list[Table]:
    if isinstance(question, FactoryRound):
        return model_budget(subject, request)
    rounds = question.stages_and_sides(subject)[0].values() if isinstance(question, Round) else ()
    values = [one for one in found if isinstance(one, Estimate) and one.quantity == "logical"]
    return logical_budget(subject, request, [one for one in values if one.method != "model"], list(rounds))
