"""What every method is: a cheap test of whether it applies, a plan that knows its cost, and a run."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import sympy

from q1sym.base.errors import LimitError
from q1sym.base.memory import Memory
from q1sym.base.numbers import Point
from q1sym.base.records.results import Bound, EstimateRecord, Labels, Row
from q1sym.circuit.noise.disturbances import NO_KINDS, Kinds
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query

SAMPLING_KEYS = ("shots", "relative_error", "seed", "workers", "save", "scheduler")


@dataclass(frozen=True)
class Effort:
    """How long to sample, and where and in how much memory the work runs.

    None leaves the choice to the method.
    """

    shots: Any = None
    relative_error: Any = None
    seed: Any = None
    workers: Any = None
    save: Any = None
    scheduler: str | None = None
    max_memory: Any = None

    @property
    def memory(self) -> Memory:
        """What the tables of exact sums and decoders may take."""
        return Memory.of_gigabytes(self.max_memory)


@dataclass(frozen=True, eq=False)
class Task:
    """A query of a protocol under some noise. `order` is the one that the user asked for.

    A task that `needs_formula` should be refused at once if its formula could not be written.
    """

    protocol: Protocol
    noise: Noise
    query: Query
    order: int | None = None
    effort: Effort = field(default_factory=Effort)
    needs_formula: bool = False

    @property
    def disturbance_kinds(self) -> Kinds:
        """The kinds of its noise that are no Pauli noise."""
        return self.protocol.disturbance_kinds(self.noise)

    @property
    def keeps_paulis(self) -> bool:
        """Whether every fault is a Pauli and stays one, so that fault tables say all."""
        return self.protocol.keeps_paulis(self.noise)


class Value(NamedTuple):
    """The fields of an Estimate that a method fills in. `digits` is set if too few are right."""

    value: Any
    low: Any = None
    high: Any = None
    bound: Bound | None = None
    reliable: bool = True
    details: Row = MappingProxyType({})
    notes: tuple[str, ...] = ()
    digits: int | None = None


class Written(NamedTuple):
    """A formula, the order at which it is cut, and the expression that gives its values if there is one."""

    formula: sympy.Expr
    order: int | None = None
    evaluated: sympy.Expr | None = None

    @classmethod
    def complete(cls, formula: sympy.Expr) -> "Written":
        """A formula that is not cut."""
        return cls(formula, None, formula)


class Part(NamedTuple):
    """One quantity of an answer. `value` takes a point and a number of digits."""

    name: str
    labels: Labels
    write: Callable[[], Written]
    value: Callable[[Point, int], Value]

    def estimate(self, method: str, point: Point, digits: int) -> EstimateRecord:
        """Its value at a point, as a record."""
        value = self.value(point, digits)
        found: dict[str, Any] = value._asdict()
        found |= {"details": dict(value.details), "digits": value.digits or digits}
        return EstimateRecord(quantity=self.name, method=method, labels=self.labels, point=point, **found)


class Answer:
    """A method's parts, headline first. `formula_notes` are for a reader of the formulas."""

    def __init__(
        self,
        parts: Sequence[Part],
        notes: Sequence[str] = (),
        in_powers_of_p: bool = True,
        formula_notes: Sequence[str] = (),
    ) -> None:
        self.parts, self.notes = parts, notes
        self.in_powers_of_p, self.formula_notes = in_powers_of_p, formula_notes

    def evaluate(self, method: str, points: Sequence[Point], digits: int) -> list[list[EstimateRecord]]:
        """The estimates at each point."""
        return [[part.estimate(method, point, digits) for part in self.parts] for point in points]

    def headline(self, method: str, point: Point, digits: int) -> EstimateRecord:
        """The first estimate alone. An answer whose parts are found together finds them all."""
        if type(self).evaluate is Answer.evaluate:
            return self.parts[0].estimate(method, point, digits)
        return self.evaluate(method, [point], digits)[0][0]


class Work(NamedTuple):
    """Work that is within the limits, and about how many seconds of one core one value of it takes."""

    run: Callable[[], Answer]
    seconds: float = 0.0


Shortcut = Callable[[Task], Work | None]
"""A faster way that knows one kind of protocol. For any other task it gives None."""


class Method(abc.ABC):
    """`name` is what --method takes. A method that `samples` gives values only."""

    name: str
    samples = False
    may_be_default = True
    """One that samples may be so only where values are wanted, and then goes before a cut one."""
    is_cut = False
    """Whether --order shapes its values, and not only its formulas."""
    effort_keys: tuple[str, ...] = ()
    """The fields of an Effort that it takes, besides the SAMPLING_KEYS if it samples."""
    is_complete = False
    """Whether it works out more than --order asks for, so that others go first when an order is given."""
    disturbance_kinds: Kinds = NO_KINDS
    """The kinds of noise that it takes beside Pauli noise. It is not offered a task that has any other."""

    def __init__(self, *shortcuts: Shortcut) -> None:
        self._shortcuts = shortcuts

    def shortcut(self, task: Task) -> Work | None:
        """The plan of the first shortcut that knows the task."""
        return next(filter(None, (shortcut(task) for shortcut in self._shortcuts)), None)

    @abc.abstractmethod
    def applies(self, task: Task) -> bool:
        """Whether the method is for this kind of task. This must be cheap."""

    def is_default_for(self, task: Task) -> bool:
        """Whether it may answer a task that it applies to, if nobody has named it."""
        return self.may_be_default

    def is_quick(self, protocol: Protocol, noise: Noise) -> bool:
        """Whether it is sure to give first terms at little cost, so that they may be worked out unasked."""
        return False

    @abc.abstractmethod
    def plan(self, task: Task) -> Work:
        """Raise LimitError, with the cause alone, if the task is too large. The caller adds the advice."""

    def works(self, task: Task) -> bool:
        """Whether advice may name this method."""
        try:
            self.plan(task)
        except LimitError:
            return False
        return True
