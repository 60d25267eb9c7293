"""The smallest sets of faults that cause a failure."""

import itertools
from collections.abc import Sequence

from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Labels, TableRecord
from q1sym.base.spelling import counted, option
from q1sym.exact.sets.search import WeightedSearch, search_for_harm
from q1sym.protocol.queries.witness import QUICK_SETS, Fault, FaultSearch
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import fault_row, history_label
from q1sym.questions.failures.failure import Failure

_SHOWN_CAUSES, _LISTED_CAUSES = 5, 10_000
_MAX_CAUSE_SIZE = 7
_CHANCE_DIGITS = 6


def smallest_causes(subject: Subject, failure: Failure, lists_many: bool) -> TableRecord:
    """The smallest accepted sets of faults that can cause the failure, in any trial and on any history."""
    most = _LISTED_CAUSES if lists_many else _SHOWN_CAUSES
    trials = failure.counted(subject)
    searches: list[tuple[FaultSearch, Stage, Labels]] = []
    for trial in trials:
        of_trial = {"causes": trial.name} if len(trials) > 1 else {}
        for history in trial.stage.histories:
            score = failure.scores(subject, trial, history.stage, subject.first_point)[0].score
            search = search_for_harm(history.stage, subject.noise, score, failure.is_linear)
            searches.append((search, history.stage, {**of_trial, **history_label(history)}))
    title = "Smallest sets of faults that cause it"
    if any(isinstance(search, WeightedSearch) and search.score_of(()) for search, _, _ in searches):
        notes = (caveat("Some runs have a logical error without any fault."),)
        return TableRecord(quantity="fault_sets", method="exact", rows=(), title=title, notes=notes)
    size, sets = 0, list[tuple[tuple[Fault, ...], Stage, Labels]]()
    while not sets and size < _MAX_CAUSE_SIZE:
        if not all(search.fits(size + 1, QUICK_SETS) for search, _, _ in searches):
            break
        size += 1
        found = (
            (faults, stage, {**labels, **chance_label(search, faults)})
            for search, stage, labels in searches
            for faults in search.harmful(size, lambda values: values != 0)
        )
        sets = list(itertools.islice(found, most + 1))
    rows = tuple(
        {"set": number, **fault_row(subject.on_history(stage), fault), **labels}
        for number, (faults, stage, labels) in enumerate(sets[:most], 1)
        for fault in faults
    )
    remedy = ""
    note = f"The smallest sets of faults that cause a logical error have {counted(size, 'fault')}."
    if not sets:
        note = f"No set of up to {counted(size, 'fault')} causes a logical error."
    elif len(sets) > most:
        remedy = "" if lists_many else f"For more, give {option('list')}."
        note += f" Only {most} are shown."
    return TableRecord(
        quantity="fault_sets", method="exact", rows=rows, title=title, notes=(caveat(note, remedy),)
    )


def chance_label(search: FaultSearch, faults: Sequence[Fault]) -> Labels:
    """Beside T gates, the chance that a run with just these faults is accepted and fails."""
    if not isinstance(search, WeightedSearch):
        return {}
    return {"chance": f"{search.score_of(faults):.{_CHANCE_DIGITS}g}"}
