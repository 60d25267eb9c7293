"""What counts as the failure of an accepted run, and the smallest sets of faults that cause one."""

import itertools
from typing import Any, NamedTuple

from q1sym.api.describe import fault_row
from q1sym.api.subject import Subject
from q1sym.base.errors import InputError
from q1sym.circuit.scores import any_flip
from q1sym.codes.decoding import Decoding
from q1sym.formats.code_file import read_code
from q1sym.quantities.kinds import Scored
from q1sym.quantities.witness import QUICK_SETS, Fault, FaultSearch
from q1sym.results.records import Bound, Table

_SHOWN_CAUSES, _LISTED_CAUSES = 5, 10_000
_MAX_CAUSE_SIZE = 7


class Failure(NamedTuple):
    """A failure's score. It `is_linear` if it is the flip of a parity, which no decoder looks at."""

    scored: Scored
    is_linear: bool
    notes: list[str]


def failure_of(subject: Subject, code: Any) -> Failure:
    """Ideal decoding by a code fails or, without one, an observable flips."""
    if code is not None:
        return _decoding_fails(subject, code)
    if not subject.file or not subject.file.observables():
        raise InputError(
            f"{subject.protocol.name} has no observable. Add OBSERVABLE_INCLUDE, or decode its output "
            "with --code FILE."
        )
    score = any_flip(subject.graph.observables)
    if any(file.undecoded for file in subject.files):
        scored = Scored(
            "logical", f"undecoded:{len(score.parities)}", score, Bound.UPPER, labels={"undecoded": True}
        )
        return Failure(
            scored, True, ["Undecoded: some detectors are not post-selected, and no decoder uses them."]
        )
    scored = Scored("logical", f"flipped:{len(score.parities)}", score, Bound.UPPER)
    return Failure(
        scored, True, ["The logical rate is the chance that an observable is flipped in an accepted run."]
    )


def _decoding_fails(subject: Subject, code: Any) -> Failure:
    if isinstance(code, str) and code == "own":
        code = subject.q1.factory.code.stabilizers
    outputs = subject.graph.outputs
    decoding = Decoding(read_code(code, outputs), subject.protocol.product.stabilizers, len(outputs))
    how = "X and Z errors separately" if decoding.is_css else "whole errors, since the code is not CSS"
    fixed, encoded = len(decoding.logicals), len(outputs) - decoding.rank
    notes = [f"Ideal least-weight decoding of {how}; {fixed} logical operators fix the state."]
    if encoded > 1:
        notes.append(
            f"The code has {decoding.rank} independent stabilizers on {len(outputs)} qubits, so {encoded} "
            "qubits count as logical. If some are gauge qubits of a subsystem code, their flips count as "
            "failures too."
        )
    key = f"decoded{fixed}:{len(decoding.score.parities)}"
    return Failure(Scored("logical", key, decoding.score, Bound.UPPER), False, notes)


def smallest_causes(subject: Subject, failure: Failure, lists_many: bool) -> Table:
    """The smallest accepted sets of faults that can cause the failure."""
    score, most = failure.scored.score, _LISTED_CAUSES if lists_many else _SHOWN_CAUSES
    search = FaultSearch(subject.table(score.parities), score, failure.is_linear)
    size, sets = 0, list[tuple[Fault, ...]]()
    while not sets and size < _MAX_CAUSE_SIZE and search.fits(size + 1, QUICK_SETS):
        size += 1
        sets = list(itertools.islice(search.harmful(size, lambda values: values != 0), most + 1))
    rows = tuple(
        {"set": number, **fault_row(subject, fault)}
        for number, faults in enumerate(sets[:most], 1)
        for fault in faults
    )
    note = f"The smallest sets of faults that cause a logical error have {size}."
    if not sets:
        note = f"No set of up to {size} faults causes a logical error."
    elif len(sets) > most:
        note += f" Only {most} are shown{'' if lists_many else ': --list shows more'}."
    title = "Smallest sets of faults that cause it"
    return Table(quantity="fault_sets", method="exact", rows=rows, title=title, notes=(note,))
