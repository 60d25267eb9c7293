"""What all sampled answers share: their runner, the meaning of their counts, and their labels."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from q1sym.api.answers import Answer, Part
from q1sym.api.options import SAMPLING, given
from q1sym.api.paths import protect_inputs
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.base.expressions import fraction_at
from q1sym.base.numbers import Point
from q1sym.base.printing import formula_text
from q1sym.circuit.table import FaultTable
from q1sym.methods.sample import intervals, samplers
from q1sym.methods.sample.intervals import Interval
from q1sym.methods.sample.runner import Runner
from q1sym.methods.sample.samplers import Counts
from q1sym.results.types import Estimate, number


class Run:
    """One sampled question: its runner, and how its estimates are labelled."""

    def __init__(self, subject: Subject, method: str, digits: int) -> None:
        self.subject, self.method, self.digits = subject, method, digits
        protect_inputs(subject)
        self.runner = Runner(**given(subject.options, SAMPLING))

    def metadata(
        self, command: str, point: Point, table: FaultTable | None = None, **more: Any
    ) -> dict[str, Any]:
        """All that a count means, and a circuit's name. A graph is a hash of what its faults flip."""
        found = {
            "command": command,
            "method": self.method,
            **{name: float(value) for name, value in point.items()},
            **more,
        }
        if table is not None:
            chances = {
                one: [
                    hex(part)
                    for _, value in one.faults
                    for part in fraction_at(value, point).as_integer_ratio()
                ]
                for one in table.channels
            }
            content = [
                table.widths,
                [(chances[site.channel], [*map(hex, site.effects())]) for site in table.sites],
            ]
            return found | {
                "circuit": self.subject.name,
                "faults": hashlib.sha256(str(content).encode()).hexdigest()[:32],
            }
        factory, rates = self.subject.q1, self.subject.noise.at(point).rates()
        found["noise"] = {key: formula_text(rate) for key, rate in rates.items() if rate != 0}
        return found | {
            "length": factory.code.length,
            "position": factory.code.position,
            "skip_leading_zz": factory.skip_leading_zz,
        }

    def estimate(
        self,
        quantity: str,
        point: Point,
        interval: Interval | None,
        shots: int,
        details: Any = None,
        **more: Any,
    ) -> Estimate:
        value, low, high = (number(float(end), self.digits) for end in interval) if interval else (None,) * 3
        details = {"shots": shots, "seed": self.runner.seed, **(details or {})}
        notes = (
            f"Intervals are 95%. The seed is {self.runner.seed}.",
            *self.runner.notes,
            *more.pop("notes", ()),
        )
        fields = {"value": value, "low": low, "high": high, "details": details, "notes": notes}
        return Estimate(
            quantity=quantity, method=self.method, point=point, digits=self.digits, **fields, **more
        )


def _no_formula(*_: Any) -> NoReturn:
    raise InputError(
        "sampling gives values, not a formula, and the symbol p has no value. Give it one, as in -p 1e-3."
    )


def sampled_answer(
    subject: Subject, quantities: Sequence[str], at: Callable[[Run, Point], list[Estimate]]
) -> Answer:
    """The answer that samples each point by itself."""

    def evaluate(points: Sequence[Point], digits: int) -> list[list[Estimate]]:
        run = Run(subject, "sample", digits)
        return [at(run, point) for point in points]

    if subject.factory:
        samplers.require_samplable(subject.factory.recipe)
    return Answer("sample", [Part(quantity, _no_formula, _no_formula) for quantity in quantities], evaluate)


def failure_rate(counts: Counts) -> Interval:
    """The share of shots that ended in an error."""
    return intervals.binomial(counts["errors"], counts["shots"])
