"""The values through which a slider for p steps."""

import contextlib
from fractions import Fraction

from q1sym.base.errors import InputError
from q1sym.base.records.results import Estimate
from q1sym.questions.solving.solution import Solution

RATES = (
    *(Fraction(step, 10**power) for power in (6, 5, 4) for step in (10, 20, 30, 50, 70)),
    Fraction(1, 100),
)
_MOST_SECONDS = 10


def slider_values(solution: Solution) -> list[Estimate]:
    """Every quantity at each step, and at the question's own p. None, if that would take long."""
    subject = solution.subject
    rates = sorted({*RATES, *(subject.values.rates or ())})
    if subject.symbols != {"p"} or solution.seconds_a_value * len(rates) > _MOST_SECONDS:
        return []
    points = []
    for rate in rates:
        with contextlib.suppress(InputError):
            subject.check({"p": rate})
            points.append({"p": rate})
    try:
        rows = solution.estimates(points, solution.request.digits) if points else []
    except InputError:
        return []
    return [estimate for row in rows for estimate in row]
