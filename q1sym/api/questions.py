"""The questions that methods answer: `rate`, `residual`, `logical` and `cost`."""

import contextlib
from dataclasses import replace

from q1sym.api.answering import Answered
from q1sym.api.budget import budget
from q1sym.api.carriers import ByQubit
from q1sym.api.catalogue import is_sampling
from q1sym.api.causes import smallest_causes
from q1sym.api.curve import discard_curve, require_curve
from q1sym.api.decoding import Discard
from q1sym.api.defaults import LONGEST_EXACT_ROUND, answer
from q1sym.api.factories import comparison_point
from q1sym.api.failures import Failure, Kept, read_failure
from q1sym.api.options import Options, given
from q1sym.api.outcomes import read_outcome
from q1sym.api.request import Question, Request, read_effort
from q1sym.api.rounds import FactoryRound, Round, read_round
from q1sym.api.shares import logical_budget, model_budget, rate_budget, with_values
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.circuit.noise import Noise
from q1sym.methods.exact.joint import JointTables
from q1sym.methods.method import Method
from q1sym.polar.calibration import model_holds
from q1sym.polar.codes import SIDES, Q1Code
from q1sym.polar.density import error_of_every_position
from q1sym.polar.model.screen import Screen
from q1sym.protocols.stage import MAX_HISTORIES
from q1sym.quantities.costs import one_pass
from q1sym.results.records import Estimate, Result, Table, with_notes

_FAR_FROM_BEST = 10


def rate(subject: Subject, options: Options) -> Answered:
    """How often the protocol succeeds."""
    if "outcome" in options:
        outcome = read_outcome(subject, options)
        answered, _ = answer(subject, Request.from_options("rate", options, outcome))
        return answered.with_more(notes=outcome.notes(subject))
    protocol, request = subject.protocol, Request.from_options("rate", options)
    has_first_order_budget = protocol.is_clifford and not (protocol.has_branches or protocol.has_tries)
    valued = with_values(subject, "--budget") if "budget" in options and not has_first_order_budget else None
    answered, solution = answer(subject, request)
    if "budget" in options:
        answered = answered.with_more(rate_budget(valued, request) if valued else budget(subject, solution))
    return _with_advice_on_position(subject, options, answered)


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
    return _with_advice_on_position(subject, options, answered)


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
        valued = with_values(subject, f"--{flag}")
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
    has_few_histories = subject.protocol.product.path_count <= MAX_HISTORIES
    lists_causes = "list" in options or (
        subject.protocol.is_clifford and has_few_histories and not is_sampling(request.method)
    )
    if isinstance(question, Failure) and lists_causes:
        related.append(smallest_causes(subject, question, "list" in options))
    answered = answered.with_more(related, question.notes(subject))
    return (
        _with_advice_on_position(subject, options, answered)
        if subject.factory and "code" not in options
        else answered
    )


def _round_for_a_budget(subject: Subject, method: str | None) -> FactoryRound | Round:
    """The methods that know a Q1 code have only the model's budget."""
    if method == "model" or model_holds(subject.noise):
        return FactoryRound()
    if method or subject.q1.factory.code.length > LONGEST_EXACT_ROUND:
        raise InputError(
            "this budget would be the paper's model's, which is too low under idle or biased noise. "
            "Use --method series for the circuit's own, or --method model."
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


def cost(subject: Subject, options: Options) -> Answered:
    """What an accepted state costs."""
    answered, _ = answer(subject, Request.from_options("cost", options))
    counts = [
        Estimate(quantity=name, method="exact", value=n) for name, n in one_pass(subject.protocol).items()
    ]
    note = "Costs are per accepted state; qubits and depth are for one pass without retries."
    return answered.with_more(counts, [note])


def _with_advice_on_position(subject: Subject, options: Options, answered: Answered) -> Answered:
    """Say so if unequal noise has moved the best position far from the default one."""
    factory = subject.factory
    if not factory or subject.noise == Noise() or subject.symbols - {"p"} or "position" in options:
        return answered
    point = comparison_point(subject.values)
    with contextlib.suppress(InputError):
        subject.check(point)
        if factory.code != Q1Code(factory.code.length):
            return answered
        screen, levels = Screen(subject.noise, point), factory.code.levels
        of_x, of_z = (error_of_every_position(max(screen.inputs(factory, side)), levels) for side in SIDES)
        best = int((of_x + of_z[::-1])[1:].argmin()) + 2
        at_best = screen.logical(replace(factory, code=Q1Code(factory.code.length, best)))
        if screen.logical(factory) > _FAR_FROM_BEST * at_best:
            note = (
                f"Under this noise the default position {factory.code.position} is far from the best: "
                f"position {best} has a logical rate over {_FAR_FROM_BEST} times lower. "
                "--position best compares them all."
            )
            return answered._replace(result=with_notes(answered.result, note))
    return answered
