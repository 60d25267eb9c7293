"""The smallest sets of faults that cause a failure."""

import itertools

from q1sym.base.records.results import Table
from q1sym.base.spelling import option
from q1sym.protocol.queries.witness import QUICK_SETS, Fault, search_history
from q1sym.protocol.stage import History
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import fault_row, history_label
from q1sym.questions.failures.failure import Failure

_SHOWN_CAUSES, _LISTED_CAUSES = 5, 10_000
_MAX_CAUSE_SIZE = 7


def smallest_causes(subject: Subject, failure: Failure, lists_many: bool) -> Table:
    """The smallest accepted sets of faults that can cause the failure, on any path."""
    most, point = _LISTED_CAUSES if lists_many else _SHOWN_CAUSES, subject.first_point
    searches = [
        (
            path,
            search_history(
                path.stage,
                subject.noise,
                failure.scores(subject, path.stage, point)[0].score,
                failure.is_linear,
            ),
        )
        for path in failure.protocol(subject).product.histories
    ]
    size, sets = 0, list[tuple[History, tuple[Fault, ...]]]()
    while (
        not sets
        and size < _MAX_CAUSE_SIZE
        and all(search.fits(size + 1, QUICK_SETS) for _, search in searches)
    ):
        size += 1
        found = (
            (path, faults)
            for path, search in searches
            for faults in search.harmful(size, lambda values: values != 0)
        )
        sets = list(itertools.islice(found, most + 1))
    rows = tuple(
        {"set": number, **fault_row(subject.on_history(path.stage), fault), **history_label(path)}
        for number, (path, faults) in enumerate(sets[:most], 1)
        for fault in faults
    )
    note = f"The smallest sets of faults that cause a logical error have {size}."
    if not sets:
        note = f"No set of up to {size} faults causes a logical error."
    elif len(sets) > most:
        remedy = "" if lists_many else f": {option('list')} shows more"
        note += f" Only {most} are shown{remedy}."
    title = "Smallest sets of faults that cause it"
    return Table(quantity="fault_sets", method="exact", rows=rows, title=title, notes=(note,))
