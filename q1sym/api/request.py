"""A question's options, as a small frozen request."""

from dataclasses import dataclass, field

from q1sym.api import catalogue
from q1sym.api.options import MEMORY, SAMPLING, Options, given
from q1sym.api.subject import Subject
from q1sym.base.errors import whole_number
from q1sym.methods.method import Effort, Task
from q1sym.quantities.kinds import OfScores, OfSuccesses, Quantity
from q1sym.results.digits import DEFAULT_DIGITS, read_digits

MAX_ORDER = 12


def read_order(options: Options) -> int | None:
    """The order that the user asked for."""
    return whole_number("order", options["order"], 1, MAX_ORDER) if "order" in options else None


@dataclass(frozen=True)
class Request:
    """What is asked of a subject, and how. Without a `quantity` of its own, the command's list gives it."""

    command: str
    quantity: Quantity | None = None
    method: str | None = None
    order: int | None = None
    expand: bool = False
    digits: int = DEFAULT_DIGITS
    effort: Effort = field(default_factory=Effort)

    @classmethod
    def from_options(cls, command: str, options: Options, quantity: Quantity | None = None) -> "Request":
        """Read and check the options that choose and shape an answer."""
        order, digits = read_order(options), read_digits(options.get("digits"))
        effort = Effort(**given(options, SAMPLING | MEMORY))
        return cls(command, quantity, options.get("method"), order, "expand" in options, digits, effort)

    def task(self, subject: Subject) -> Task:
        """What a method is given."""
        protocol, command, quantity = subject.protocol, self.command, self.quantity
        if quantity is None and command in catalogue.OF_SUCCESSES:
            derived = [part for parts_of in catalogue.OF_SUCCESSES[command] for part in parts_of(protocol)]
            quantity = OfSuccesses(command, derived)
        elif quantity is None:
            scores = [part for parts_of in catalogue.OF_SCORES[command] for part in parts_of(protocol)]
            quantity = OfScores(command, scores)
        return Task(protocol, subject.noise, quantity, self.order, self.effort)
