"""A question's options, as a small frozen request."""

import abc
from dataclasses import dataclass, field, replace

from q1sym.base.errors import whole_number
from q1sym.base.numbers import Point
from q1sym.base.records.digits import DEFAULT_DIGITS, read_digits
from q1sym.methods.method import SAMPLING_KEYS, Effort, Method, Task
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.loops import with_loops_ended
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Query, means_of
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.options import MEMORY, SAMPLING, Options, given
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving import catalogue

MAX_ORDER = 12


def read_order(options: Options) -> int | None:
    """The order that the user asked for."""
    return whole_number("order", options["order"], 1, MAX_ORDER) if "order" in options else None


def read_effort(options: Options) -> Effort:
    """How long to sample, and where the work runs."""
    return Effort(**given(options, SAMPLING | MEMORY))


class Question(abc.ABC):
    """A quantity that must be worked out for the subject. Unlike that quantity, it can be pickled."""

    @property
    def is_tuned(self) -> bool:
        """Whether the quantity is another at each point, as with a decoder that is built for it."""
        return False

    def notes(self, subject: Subject) -> list[str]:
        """What the quantity means."""
        return []

    @abc.abstractmethod
    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        """What a method must find, and of which protocol. Without a point, it is for a formula."""


@dataclass(frozen=True)
class Request:
    """What is asked of a subject, and how. Without a `question`, the command's list gives the quantity."""

    command: str
    question: Question | None = None
    method: str | None = None
    order: int | None = None
    expand: bool = False
    digits: int = DEFAULT_DIGITS
    effort: Effort = field(default_factory=Effort)

    @classmethod
    def from_options(cls, command: str, options: Options, question: Question | None = None) -> "Request":
        """Read and check the options that choose and shape an answer."""
        order, digits = read_order(options), read_digits(options.get("digits"))
        return cls(
            command, question, options.get("method"), order, "expand" in options, digits, read_effort(options)
        )

    @property
    def is_tuned(self) -> bool:
        """Whether each point has a task of its own."""
        return self.question is not None and self.question.is_tuned

    def by(self, method: Method) -> "Request":
        """The same request for a method that was chosen for it, with only the effort that this one takes."""
        keys = {*method.effort_keys, *(SAMPLING_KEYS if method.samples else ())}
        effort = Effort(**{key: getattr(self.effort, key) for key in keys})
        return replace(self, method=method.name, effort=effort)

    def task(self, subject: Subject, point: Point | None = None) -> Task:
        """What a method is given."""
        protocol, query = (
            self.question.posed(subject, point) if self.question else self._listed(subject.protocol)
        )
        return Task(protocol, subject.noise, query, self.order, self.effort)

    def _listed(self, protocol: Protocol) -> tuple[Protocol, Query]:
        if self.command in catalogue.OF_SUCCESSES:
            derived = [
                part for parts_of in catalogue.OF_SUCCESSES[self.command] for part in parts_of(protocol)
            ]
            return protocol, with_loops_ended(Query(self.command, derived))

        def scores_of(own: Stage) -> list[Scored]:
            return [part for parts_of in catalogue.OF_SCORES[self.command] for part in parts_of(own)]

        _ = protocol.product.output_state  # Refuses paths that leave different states.
        return protocol, Query(self.command, means_of(protocol.product, scores_of, is_local=True))
