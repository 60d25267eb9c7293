"""The questions that methods answer: `rate`, `residual`, `logical` and `cost`."""

import contextlib
from dataclasses import replace
from fractions import Fraction

from q1sym.api.answering import Answered, answer
from q1sym.api.budget import budget
from q1sym.api.failures import failure_of, smallest_causes
from q1sym.api.options import Options, refuse_given
from q1sym.api.request import Request
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.circuit.noise import Noise
from q1sym.polar.codes import SIDES, Q1Code
from q1sym.polar.density import error_of_every_position
from q1sym.polar.model.screen import Screen
from q1sym.polar.steane import SteaneRound, round_recipes
from q1sym.quantities.costs import one_pass
from q1sym.quantities.kinds import OfScores
from q1sym.results.records import Estimate, with_notes

_FAR_FROM_BEST = 10


def rate(subject: Subject, options: Options) -> Answered:
    """How often the protocol succeeds."""
    answered, solution = answer(subject, Request.from_options("rate", options))
    if "budget" in options:
        answered = answered.with_more(budget(subject, solution))
    return _with_advice_on_position(subject, options, answered)


def residual(subject: Subject, options: Options) -> Answered:
    """The error that is left on an accepted state."""
    answered, _ = answer(subject, Request.from_options("residual", options))
    if not subject.factory:
        is_css = len(subject.protocol.sides()) > 1
        how = (
            "X and Z errors are weighed separately."
            if is_css
            else "The state is not CSS, so errors are weighed whole."
        )
        answered = answered.with_more(notes=[f"The output has {len(subject.graph.outputs)} qubits. {how}"])
    return _with_advice_on_position(subject, options, answered)


def logical(subject: Subject, options: Options) -> Answered:
    """The failure rate of a Steane round, or of an accepted run."""
    if subject.factory and "code" not in options:
        refuse_given(
            options, ["list"], "lists the causes of a circuit's errors. Add --code own, or leave it out."
        )
        round_recipes(subject.factory, SIDES[0])  # Refuses at once a position that has no |+>.
        answered, _ = answer(subject, Request.from_options("logical", options, SteaneRound("logical")))
        return _with_advice_on_position(subject, options, answered)
    failure = failure_of(subject, options.get("code"))
    request = Request.from_options("logical", options, OfScores("logical", [failure.scored]))
    answered, solution = answer(subject, request)
    lists_causes = "list" in options or (subject.protocol.is_clifford and not solution.method.samples)
    causes = [smallest_causes(subject, failure, "list" in options)] if lists_causes else []
    return answered.with_more(causes, failure.notes)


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
    point = {"p": (subject.values.rates or [Fraction(1, 1000)])[0]}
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
                "`design` compares them all."
            )
            return answered._replace(result=with_notes(answered.result, note))
    return answered
