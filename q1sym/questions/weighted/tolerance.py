"""`tolerance` for a protocol that is not Clifford: the most faults that flip no observable if accepted."""

from collections.abc import Sequence
from typing import NamedTuple

from q1sym.base.errors import InputError, LimitError
from q1sym.base.records.results import Row
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Parity
from q1sym.circuit.scores import any_flip
from q1sym.exact.sets.search import WeightedSearch
from q1sym.protocol.queries.witness import Fault, when_taken
from q1sym.protocol.stage import History
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import history_label
from q1sym.questions.failures.causes import chance_label

WEIGHTED_HEADING = "# In some shots no check fires"
DEFINITION = (
    "Beside non-Clifford gates an error is no Pauli, and has no weight. A set of faults fails if a run with "
    "it may be accepted with a flipped observable."
)


class FailingSet(NamedTuple):
    """Faults on a history, and the columns that say what they do.

    Its replay starts with a `heading`, and observes the parities that show the harm.
    """

    faults: tuple[Fault, ...]
    history: History
    outcome: Row
    heading: str
    observed: Sequence[Parity]


def smallest_failing_set(subject: Subject, options: Options, order: int) -> FailingSet | None:
    """One of at most `order` faults."""
    refuse_given(
        options,
        ["whole", "code_blocks", "decoder"],
        "weighs a Pauli error, but non-Clifford gates leave none. Leave it out.",
    )
    if not subject.graph.observables:
        raise InputError(
            f"{subject.protocol.name} has non-Clifford gates or selects on a random result, so its errors "
            "have no weight, and it has no observable. End it with an ideal readout, or use logical with "
            f"{option('code')} and {option('list')}."
        )
    graphs = [(history, history.stage.graph) for history in subject.protocol.product.histories]
    searches = [
        (history, WeightedSearch(graph, subject.noise, when_taken(graph, any_flip(graph.observables))))
        for history, graph in graphs
    ]
    if any(search.score_of(()) for _, search in searches):
        raise InputError("an observable is random without noise, so runs fail without any fault.")
    for size in range(1, order + 1):
        if not all(search.fits(size) for _, search in searches):
            raise LimitError(
                f"order is {order}, but sets of {size} faults are too many to search. No smaller set fails."
            )
        for history, search in searches:
            for faults in search.harmful(size, lambda chances: chances > 0):
                outcome = {**chance_label(search, faults), **history_label(history)}
                heading = f"{WEIGHTED_HEADING} and an observable is flipped."
                return FailingSet(faults, history, outcome, heading, history.stage.graph.observables)
    return None
