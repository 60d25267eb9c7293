"""An evaluator's answer as a formula, a value or a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from q1sym.base.algebra.expressions import substitute
from q1sym.base.errors import LimitError
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Equation, EstimateRecord, ResultRecord, with_notes
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.render.text import table_of

_FIRST_TERMS = caveat("The formula holds the first terms. Values come from the complete one.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Derivation(ResultRecord):
    """One of an evaluator's quantities, as a function of the noise's `symbols`. It is written on demand."""

    symbols: frozenset[str]
    _evaluator: Evaluator
    _index: int
    _as_written: EstimateRecord | None = None

    def _record(self) -> Equation:
        return replace(self._evaluator.equation(self._index), labels=self.labels, notes=self.notes)


class Answered(NamedTuple):
    """A result, and the evaluator that can give more of its kind."""

    result: ResultRecord
    evaluator: Evaluator | None = None

    def with_more(self, related: Sequence[ResultRecord] = (), notes: Sequence[str] = ()) -> "Answered":
        """The same, with further results and notes after its own."""
        result = self.result
        return self._replace(
            result=replace(result, related=(*result.related, *related), notes=(*result.notes, *notes))
        )


def present_values(rows: Sequence[Sequence[EstimateRecord]]) -> ResultRecord:
    """The estimates at one point as the first with its relatives, and those at several as a table."""
    if len(rows) > 1:
        return table_of([estimate for row in rows for estimate in row])
    return replace(rows[0][0], related=tuple(rows[0][1:]))


def present(subject: Subject, evaluator: Evaluator) -> ResultRecord:
    """The evaluator in the form that the subject's values call for."""
    if subject.wants_values:
        return present_values(evaluator.estimates(subject.points, evaluator.request.digits))
    as_written = None
    if subject.written and evaluator.has_values_as_written:
        as_written = _as_written(subject, subject.written, evaluator)
        if evaluator.method.samples:
            return as_written
    first, *rest = formulas(evaluator, as_written)
    changed = f", but for {', '.join(subject.values.settings)}" if subject.values.settings else ""
    note = caveat(f"Values are for the file's rates as written{changed}.")
    values = [with_notes(as_written, note)] if as_written else []
    return replace(first, related=(*rest, *values))


def _as_written(subject: Subject, written: Subject, evaluator: Evaluator) -> ResultRecord:
    """Where a series is long work, the formula's serves if some point gives the files' rates."""
    if (
        evaluator.method.is_cut
        and not evaluator.method.is_quick(subject.protocol, subject.noise)
        and subject.symbols <= subject.implied.keys()
    ):
        rates = (pair for file in subject.every_file for pair in file.written_rates)
        if all(substitute(rate, subject.implied) == number for rate, number in rates):
            point = {name: subject.implied[name] for name in sorted(subject.symbols)}
            (row,) = evaluator.estimates([point], evaluator.request.digits)
            return present_values([[replace(one, point=subject.values.settings) for one in row]])
    return present(written, Evaluator(written, evaluator.request, evaluator.method))


def formulas(evaluator: Evaluator, as_written: ResultRecord | None = None) -> list[Derivation]:
    """A Derivation for each quantity. The first has the notes."""
    found = []
    for index, part in enumerate(evaluator.parts):
        formula = Derivation(
            quantity=part.name,
            method=evaluator.method.name,
            labels=part.labels,
            symbols=evaluator.subject.symbols,
            _evaluator=evaluator,
            _index=index,
        )
        value = as_written and counterpart(formula, as_written)
        found.append(replace(formula, _as_written=value) if value else formula)
    notes = [*evaluator.answer.notes, *evaluator.answer.formula_notes]
    if evaluator.request.order and not evaluator.method.is_cut:
        notes.append(_FIRST_TERMS)
    return [with_notes(found[0], *notes), *found[1:]]


def counterpart(wanted: ResultRecord, among: ResultRecord) -> Any:
    """The result of the same quantity and labels among some related ones, or None."""
    same = (other for other in among if (other.quantity, other.labels) == (wanted.quantity, wanted.labels))
    return next(same, None)


def plain_records(result: ResultRecord) -> list[ResultRecord]:
    """The result and its relatives, for renderers. Too long a formula is left out, unless it is all."""
    has_values = any(
        isinstance(other, EstimateRecord) and other.quantity == result.quantity for other in result
    )
    found = []
    for other in result:
        try:
            found.append(other._record() if isinstance(other, Derivation) else other)
        except LimitError:
            if other is result and not has_values:
                raise
    return found
