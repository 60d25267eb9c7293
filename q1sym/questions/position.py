"""Advice on a Q1 code's position."""

import contextlib
from dataclasses import replace

from q1sym.base.errors import InputError
from q1sym.base.records.results import with_notes
from q1sym.base.spelling import option
from q1sym.circuit.noise.models import Noise
from q1sym.polar.codes import SIDES, Q1Code
from q1sym.polar.density import error_of_every_position
from q1sym.polar.model.screen import Screen
from q1sym.questions.asking.factories import comparison_point
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.answering import Answered

_FAR_FROM_BEST = 10


def with_advice_on_position(subject: Subject, options: Options, answered: Answered) -> Answered:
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
                f"{option('position', 'best')} compares them all."
            )
            return answered._replace(result=with_notes(answered.result, note))
    return answered
