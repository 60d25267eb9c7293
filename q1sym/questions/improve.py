"""`improve`: a better circuit for the same CSS state."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from q1sym.base.errors import whole_number
from q1sym.base.files import require_writable, write_atomically
from q1sym.base.numbers import decimal_text
from q1sym.base.progress import progress
from q1sym.base.records.notes import caveat, remark, setting
from q1sym.base.records.results import ResultRecord, TableRecord
from q1sym.base.spelling import counted, option
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.components import CX
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.improving.assessments import Examiner
from q1sym.questions.improving.choosing import WORSE_ROUND, Allowance, Candidate, Chooser, candidate_of
from q1sym.questions.improving.original import read_original
from q1sym.questions.improving.records import (
    AFTER,
    BEFORE,
    circuit_table,
    front_table,
    new_circuit,
    side_by_side,
)
from q1sym.questions.improving.surveying import landscape_of
from q1sym.rewiring.search import EVERY_SIZE, FEWEST_GATES, LEAST_LOSS, Search, walking

INTERRUPTED = caveat("The search was interrupted, so this is only the best so far.")
_MOST_MOVES = 10**13
_SHARE_FOR_THE_FRONT = 0.25
_SHARE_TO_REACH_A_TARGET = 0.5


@dataclass
class _Patience:
    """The first Ctrl-C ends only the part of the work that is under way. The next ends all."""

    is_spent: bool = False

    @contextlib.contextmanager
    def part(self) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, SystemExit):  # The command line turns signals into the latter.
            if self.is_spent:
                raise
            self.is_spent = True


def improve(subject: Subject, options: Options) -> TableRecord:
    """Search, judge the finds by the ordinary methods, and write the best if it is better."""
    seed = whole_number("seed", options.get("seed", 0), 0, 2**64 - 1)
    effort = whole_number("effort", options["effort"], 1, _MOST_MOVES) if "effort" in options else None
    workers = whole_number("workers", options["workers"], 1, 256) if "workers" in options else None
    out = Path(options["out"]) if "out" in options else None
    if out:
        require_writable(out)
    examiner = Examiner(read_original(subject, {**options, "seed": seed}))
    allowance = Allowance.from_options(options, examiner.before)
    candidate_of(examiner.original.wiring, examiner)  # Refuses at once what cannot be written and read back.
    search = Search(landscape_of(examiner, allowance.qubits - examiner.before.sizes["qubits"]), seed)
    chooser, patience = Chooser(examiner, allowance, search), _Patience()
    with patience.part():
        _run(chooser, effort or search.usual_moves, workers, options.get("scheduler"))
    with patience.part():
        _best(chooser)  # All that it assesses is kept, so after a Ctrl-C the next call goes on from here.
    best = _best(chooser)
    if best and out:
        write_atomically(out, best.text)
    others: list[Candidate] = []
    if not patience.is_spent:
        with patience.part():
            others += chooser.front()
    circuits = {BEFORE: examiner.before} | ({AFTER: best.assessment} if best else {})
    table, front = side_by_side(circuits), front_table(circuits, (one.assessment for one in others))
    tables = [front, circuit_table(best.lines, is_shown=not out)] if best else [front]
    notes = [
        *examiner.original.notes,
        setting(f"The search made {counted(search.moves, 'move')}, with the seed {seed}."),
        *_notes_on_measures(examiner),
        *([INTERRUPTED] if patience.is_spent else []),
        *_notes_on_outcome(chooser, best, out),
    ]
    return replace(table, related=(*table.related, *tables), chart=front.chart, notes=tuple(notes))


def circuits_among(results: Sequence[ResultRecord], subject: Subject, options: Options) -> dict[str, Circuit]:
    """The stage's graph before the improvement that gave these results and, if it found one, after it."""
    original = read_original(subject, options)
    circuits = {BEFORE: original.stage.own}
    if text := new_circuit(results):
        circuits[AFTER] = original.stage_in(read_subject(None, original.options_with(text))).own
    return circuits


def _run(chooser: Chooser, moves: int, workers: int | None, scheduler: str | None) -> None:
    """First for the least rate and then for the fewest gates, each as far as it is needed."""
    search, target, before = chooser.search, chooser.allowance.target, chooser.examiner.before
    loose = chooser.most(WORSE_ROUND)
    if target:
        first = round(_SHARE_TO_REACH_A_TARGET * moves) if before.logical.high > target else 0
        parts = [(LEAST_LOSS, loose, first), (FEWEST_GATES, loose, moves - first)]
    else:
        last = round(_SHARE_FOR_THE_FRONT * moves) if before.is_quick else 0
        parts = [(LEAST_LOSS, chooser.most(worse_round=0), moves - last), (EVERY_SIZE, loose, last)]
    with walking(workers, scheduler) as executor, progress("search") as show:
        for aim, most, own_moves in parts:
            for _ in search.anneal(aim, most, own_moves, executor):
                show(search.moves / moves)


def _best(chooser: Chooser) -> Candidate | None:
    target = chooser.allowance.target
    return chooser.fewest_gates(target) if target else chooser.least_rate()


def _notes_on_measures(examiner: Examiner) -> Iterator[str]:
    original, before = examiner.original, examiner.before
    yield from examiner.failure.notes(original.subject)
    yield "Every value is found by the ordinary methods, from the circuit as it is written."
    yield "Tolerance is judged with every fault possible, and X and Z errors weighed separately."
    if len(original.subject.protocol.stages) > 1:
        yield caveat(
            f"Gates, qubits and depth are those of {original.stage.name}, and the rest the protocol's."
        )
    if examiner.idle_rate and before.with_idling:
        yield setting(f"With idling, idle = {decimal_text(examiner.idle_rate, 3)}.")
    if not (examiner.round and before.in_round):
        yield caveat("No Steane round could be judged, so nothing keeps it from getting worse.")
    elif before.in_round is not before.logical:
        if examiner.round.ideal:
            yield caveat("The code is not self-dual, so the round's other state is taken as free of noise.")
        if not original.subject.noise.channel(CX):
            yield caveat("The noise gives no rate for the round's own gates, so they are free of it.")


def _notes_on_outcome(chooser: Chooser, best: Candidate | None, out: Path | None) -> Iterator[str]:
    before = chooser.examiner.before
    if best is None:
        changes = f"Raise {option('effort')}, {option('max_gates')} or {option('max_qubits')}."
        yield caveat(f"Nothing better was found{', so nothing is written' if out else ''}.", changes)
        return
    if any(part.operation.name == "CZ" for part in chooser.examiner.original.stage.own.components):
        yield caveat("The new circuit has CX in place of CZ, which by itself may spare Hadamard gates.")
    if best.assessment.logical.low > before.logical.high and not chooser.allowance.target:
        yield caveat("The new circuit fits the budget, which the original does not, but its rate is higher.")
    yield caveat(f"Wrote {out}.") if out else remark(advice=f"To save the new circuit, give {option('out')}.")
