"""What an answer says about a Q1 code's position."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from q1sym.base.errors import InputError
from q1sym.base.numbers import decimal_text
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import EstimateRecord, ResultRecord, with_notes
from q1sym.base.spelling import option
from q1sym.circuit.noise.models import Noise
from q1sym.polar.codes import SIDES, Q1Code
from q1sym.polar.density import error_of_every_position
from q1sym.polar.factory import Factory
from q1sym.polar.model.screen import Screen
from q1sym.questions.asking.factories import LONGEST_COMPARED_EXACTLY, comparison_point, wants_best_position
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject

_FAR_FROM_BEST = 10


def with_position(result: ResultRecord, subject: Subject, command: str, options: Options) -> ResultRecord:
    """The result with the position that the noise chose, or with advice if the default one is poor."""
    if wants_best_position(options):
        return _with_chosen_position(result, subject)
    is_about_the_code = command in ("rate", "residual", "logical") and "code" not in options
    if subject.factory and is_about_the_code and "position" not in options:
        with contextlib.suppress(InputError):  # The noise is too strong for the model.
            return with_notes(result, *_advice(subject, subject.factory))
    return result


def _with_chosen_position(result: ResultRecord, subject: Subject) -> ResultRecord:
    code, rate = subject.q1.factory.code, decimal_text(comparison_point(subject.values)["p"])

    def placed(result: ResultRecord) -> ResultRecord:
        result = replace(result, related=tuple(map(placed, result.related)))
        if isinstance(result, EstimateRecord):
            return replace(result, details={**result.details, "position": code.position})
        return result

    at = f" at p = {rate}" if "p" in subject.symbols else ""
    how = ", by the paper's model" if code.length > LONGEST_COMPARED_EXACTLY else ""
    note = f"{code} has the least logical rate of its length{at}{how}."
    return replace(placed(result), notes=(*result.notes, note))


def _advice(subject: Subject, factory: Factory) -> Iterator[str]:
    """A note, if unequal noise has moved the best position far from the default one."""
    if subject.noise == Noise() or factory.code != Q1Code(factory.code.length):
        return
    points = [{**comparison_point(subject.values), **swept} for swept in subject.values.sweep]
    for point in points if subject.symbols <= points[0].keys() else ():
        subject.check(point)
        screen, levels = Screen(subject.noise, point), factory.code.levels
        of_x, of_z = (error_of_every_position(max(screen.inputs(factory, side)), levels) for side in SIDES)
        best = int((of_x + of_z[::-1])[1:].argmin()) + 2
        at_best = screen.logical(replace(factory, code=Q1Code(factory.code.length, best)))
        if screen.logical(factory) > _FAR_FROM_BEST * at_best:
            yield caveat(
                f"Under this noise the default position {factory.code.position} is far from the best: "
                f"position {best} has a logical rate over {_FAR_FROM_BEST} times lower.",
                f"{option('position', 'best')} compares them all.",
            )
