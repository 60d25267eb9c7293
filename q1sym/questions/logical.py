"""`logical`: the failure rate of a round, or of an accepted run."""

from dataclasses import replace
from typing import cast

from q1sym.base.errors import InputError
from q1sym.base.records.results import EstimateRecord, ResultRecord, TableRecord
from q1sym.base.spelling import option
from q1sym.circuit.noise.disturbances import require_pauli
from q1sym.exact.joint import JointTables
from q1sym.methods.method import Method
from q1sym.polar.calibration import model_holds
from q1sym.polar.model.method import MODEL
from q1sym.protocol.stage import MAX_HISTORIES
from q1sym.questions.asking.options import Options, given
from q1sym.questions.asking.request import Request, read_effort
from q1sym.questions.asking.subject import Subject
from q1sym.questions.budget.shares import has_series, logical_budget, model_budget, with_values
from q1sym.questions.failures.causes import smallest_causes
from q1sym.questions.failures.curve import discard_curve, require_curve
from q1sym.questions.failures.decoding import Discard
from q1sym.questions.failures.failure import Failure, Kept
from q1sym.questions.failures.reading import read_failure
from q1sym.questions.failures.rounds import FactoryRound, Round, read_round
from q1sym.questions.solving.answering import Answered
from q1sym.questions.solving.catalogue import is_sampling
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import LONGEST_EXACT_ROUND, answer


def read_question(subject: Subject, options: Options) -> Failure:
    """What the options mean by a logical error."""
    return read_round(subject, options) or read_failure(subject, options)


def logical(subject: Subject, options: Options) -> Answered:
    """The failure rate of a Steane round, or of an accepted run."""
    failure = read_question(subject, options)
    request, tables = Request.from_options("logical", options, failure), JointTables(read_effort(options))
    for flag in given(options, ["budget", "curve"]):
        valued = with_values(subject, flag)
    if "curve" in options:
        require_curve(valued, failure, tables)
    if "list" in options:
        require_pauli(subject.protocol.disturbance_kinds(subject.noise), option("list"))
        failure.trials(subject)  # Refuses at once a round that is too long to build.
    if "budget" in options and isinstance(failure, FactoryRound) and not subject.noise.disturbance_kinds:
        _require_budget_of_round(subject, request.method)
    answered = answer(subject, request)
    evaluator = cast(Evaluator, answered.evaluator)
    related: list[ResultRecord] = []
    if failure.decoder is Discard.DISCARD:
        related.append(answer(subject, _for_kept(request, failure, evaluator.method)).result)
    if "curve" in options:
        related.append(discard_curve(valued, failure, tables, request.digits))
    if "budget" in options:
        related += _logical_budget(valued, request, failure, evaluator.method, answered.result)
    if "list" in options or _has_quick_causes(subject, request):
        related.append(smallest_causes(subject, failure, "list" in options))
    return answered.with_more(related, failure.notes(subject))


def _has_quick_causes(subject: Subject, request: Request) -> bool:
    """Whether the smallest causes are listed unasked. They come from the fault table, as a series does."""
    if isinstance(request.question, Round) or is_sampling(request.method):
        return False
    return subject.protocol.product.history_count <= MAX_HISTORIES and has_series(subject)


def _require_budget_of_round(subject: Subject, method: str | None) -> None:
    """The methods that know a Q1 code have only the model's budget."""
    is_short = subject.q1.factory.code.length <= LONGEST_EXACT_ROUND
    has_own_budget = method in ("exact", "series") or (method is None and is_short)
    if not (has_own_budget or method == "model" or model_holds(subject.noise, subject.factory)):
        raise InputError(
            "this budget would be the paper's model's, which is too low under idle or biased noise, and with "
            f"other gadgets. Use {option('method', 'series')} for the circuit's own, or "
            f"{option('method', 'model')}."
        )


def _for_kept(request: Request, failure: Failure, method: Method) -> Request:
    """The request for the share that is kept, by the same kind of method as the logical rate."""
    name = "sample" if method.samples else method.name
    return replace(request.by(method), command="rate", question=Kept(failure), method=name)


def _logical_budget(
    subject: Subject, request: Request, failure: Failure, method: Method, found: ResultRecord
) -> list[TableRecord]:
    is_sampled_round = isinstance(failure, FactoryRound) and method.samples
    if method.name == MODEL.name or (is_sampled_round and model_holds(subject.noise, subject.factory)):
        return model_budget(subject, request)
    values = [one for one in found if isinstance(one, EstimateRecord) and one.quantity == "logical"]
    own = [value for value in values if value.method == method.name]
    return logical_budget(subject, request, own, [trial.stage for trial in failure.counted(subject)])
