"""Exact answers for the real checks."""

import functools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import sympy

from q1sym.api.answers import (
    UNDEFINED,
    Answer,
    Fields,
    Part,
    block_labels,
    from_parts,
    residual_name,
    weight_labels,
    whole,
)
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.base.rings import Convert, precise
from q1sym.circuit.scores import Score
from q1sym.circuit.table import FaultTable
from q1sym.methods.exact.fourier import Sum
from q1sym.methods.exact.symbolic import Symbolic, graph_sum
from q1sym.polar.decoder import side_range
from q1sym.polar.recursion import recursion_sum
from q1sym.quantities.chain import factory_rate

Joint = Mapping[Fraction, Any]


def _value(program: Callable[[Convert], Any], **more: Any) -> Callable[[Point, int], Fields]:
    def value(point: Point, digits: int) -> Fields:
        found = precise(program, point, digits)
        return {"value": found, "notes": (UNDEFINED,) * (found is None), **more}

    return value


def rate(subject: Subject) -> Answer:
    """A circuit's acceptance, or a factory's rate from the acceptance after each level."""
    if subject.file:
        table = subject.table()
        total = graph_sum(table)
        written = Symbolic(total, table)
        part = Part(
            "rate", whole(written.formula, _accepted), _value(lambda convert: _accepted(total.run(convert)))
        )
        return from_parts("exact", [part])._replace(require_formula=written.require_fit)
    factory = subject.q1
    total = recursion_sum(factory.recipe, subject.noise)
    written = Symbolic(total, subject.table())
    polynomial = functools.cache(lambda level: written.formula(lambda outcome: outcome.acceptances[level]))

    def success(block: tuple[int, int], acceptance: Callable[[int], Any]) -> Any:
        start, end = block
        return acceptance(end) / acceptance(start) ** 2 ** (end - start) if start else acceptance(end)

    def overall(acceptance: Callable[[int], Any]) -> Any:
        if acceptance(factory.code.levels) == 0:
            return acceptance(factory.code.levels)
        return factory_rate(factory, [success(block, acceptance) for block in factory.blocks])

    def part_of(quantity: str, combine: Callable[..., Any], labels: Any = None) -> Part:
        value = _value(lambda convert: combine(total.run(convert).acceptances.__getitem__))
        return Part(quantity, whole(combine, polynomial), value, labels or {})

    parts = [part_of("rate", overall)]
    if len(factory.blocks) > 1:
        parts.append(part_of("single_attempt_rate", functools.partial(success, (0, factory.code.levels))))
        parts += [
            part_of("block_success", functools.partial(success, one), block_labels(one))
            for one in factory.blocks
        ]
    return from_parts("exact", parts)


def _accepted(joint: Joint) -> Any:
    return sum(joint.values())


class _Conditional:
    """Means over the accepted runs of one exact sum."""

    def __init__(self, total: Sum, table: FaultTable) -> None:
        self._total, self.written = total, Symbolic(total, table)
        self._acceptance = functools.cache(lambda: self.written.formula(_accepted))

    def part(
        self,
        quantity: str,
        worth: Callable[[Fraction], Fraction],
        bound: str | None = None,
        labels: Any = None,
    ) -> Part:
        def weighted(joint: Joint) -> Any:
            return sum(
                chance * flint.fmpq(*worth(value).as_integer_ratio())
                for value, chance in joint.items()
                if worth(value)
            )

        def program(convert: Convert) -> Any:
            joint, zero = self._total.run(convert), convert(sympy.S.Zero)
            return (zero + weighted(joint)) / (zero + _accepted(joint))

        def formula() -> sympy.Expr:
            if self._acceptance() == 0:
                raise InputError(UNDEFINED)
            return self.written.formula(weighted) / self._acceptance()

        unresolved = any(value < 0 for value in self._total.values)
        return Part(
            quantity, whole(formula), _value(program, bound=bound if unresolved else None), labels or {}
        )


def residual(subject: Subject) -> Answer:
    """Each side's mean least weight per qubit, and the distribution of weights."""
    means, weights, sums = [], [], []
    for side in subject.sides():
        if subject.factory:
            first = side_range(subject.factory.recipe, side.name).start
            total = _joint_only(recursion_sum(subject.factory.recipe, subject.noise, side.score, first))
            table = subject.table()
        else:
            table = subject.table(side.stabilizers)
            total = graph_sum(table, side.score)
        sums.append(own := _Conditional(total, table))
        means.append(own.part(residual_name(side.name), functools.partial(_per_qubit, side.qubits), "lower"))
        for weight in sorted(total.values, key=abs):
            is_weight = functools.partial(_indicator, weight)
            weights.append(own.part("weight_probability", is_weight, labels=weight_labels(side.name, weight)))
    return from_parts("exact", means + weights)._replace(
        require_formula=functools.partial(_require_fit, sums)
    )


def _per_qubit(qubits: int, weight: Fraction) -> Fraction:
    return abs(weight) / qubits


def _indicator(wanted: Fraction, value: Fraction) -> Fraction:
    return Fraction(value == wanted)


def _joint_only(total: Sum) -> Sum:
    return total._replace(run=lambda convert: total.run(convert).joint)


def _require_fit(sums: Sequence[_Conditional]) -> None:
    for own in sums:
        own.written.require_fit()


def failure(subject: Subject, score: Score) -> Answer:
    """The mean of a failure score over accepted runs."""
    table = subject.table(score.parities)
    own = _Conditional(graph_sum(table, score), table)
    return from_parts("exact", [own.part("logical", abs, "upper")])._replace(
        require_formula=own.written.require_fit
    )
