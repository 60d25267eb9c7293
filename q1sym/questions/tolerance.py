"""`tolerance`: how many faults a preparation tolerates, with a witness where it fails."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import sympy

from q1sym.base.bits import gf2
from q1sym.base.bits.words import to_words
from q1sym.base.errors import InputError, quoted, whole_numbers
from q1sym.base.files import require_writable, write_atomically
from q1sym.base.records.notes import caveat
from q1sym.base.records.results import Bound, Cell, EstimateRecord, TableRecord
from q1sym.base.spelling import counted, option
from q1sym.circuit.codes.block_weights import Block, BlockWeights
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.noise.channels import Channel, channel
from q1sym.circuit.scores import Score
from q1sym.decoders.decoder import Decoder
from q1sym.decoders.leftover import Leftover
from q1sym.formats.stim.writer import stim_text
from q1sym.protocol.queries.witness import Weighing, Witness, smallest_witness
from q1sym.protocol.stage import History
from q1sym.questions.asking.options import Options, given
from q1sym.questions.asking.request import read_order
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import error_left, fault_row, history_label
from q1sym.questions.failures.failure import Ending, Failure, Trial
from q1sym.questions.failures.reading import decoder_fields, require_syndrome
from q1sym.questions.fidelity.yardsticks import yardstick_of
from q1sym.questions.weighted.tolerance import DEFINITION, WEIGHTED_HEADING, FailingSet, smallest_failing_set

DEFAULT_ORDER = 2
_CLIFFORD_HEADING = "# No detector fires. Each observable is a stabilizer of the output"
WITNESS_HEADINGS = (_CLIFFORD_HEADING, WEIGHTED_HEADING)
"""How a witness's file starts. A study knows it by this, so stored witnesses need these words kept."""
TOLERATES = (
    "A protocol tolerates t faults if each accepted set of s faults, for s up to t, leaves an error of "
    "weight at most s."
)


def _read_blocks(listed: Any, outputs: Sequence[int]) -> list[Block]:
    """Each block's places among the outputs."""
    lists = listed.split("/") if isinstance(listed, str) else listed
    lists = lists if isinstance(lists, Iterable) else [lists]
    blocks = [whole_numbers("code blocks", one, max(outputs), len(outputs) + 1) for one in lists]
    counts = Counter(qubit for block in blocks for qubit in block)
    places = {qubit: place for place, qubit in enumerate(outputs)}
    for qubit in sorted({*outputs, *counts}):
        if qubit not in places or counts[qubit] != 1:
            flaw = "is no output" if qubit not in places else f"is named {counts[qubit]} times"
            raise InputError(
                f"{option('code_blocks')} is {quoted(listed)}, but qubit {qubit} {flaw}. Put each output "
                "qubit in one block, like 0-3/4-7."
            )
    return [[places[qubit] for qubit in block] for block in blocks]


def _read_decoding(subject: Subject, options: Options) -> Failure:
    failure = Failure(**decoder_fields(subject, options))
    if "decoder" in options and not (failure.has_decoder and isinstance(options["decoder"], str)):
        raise InputError(
            f"decoder is {quoted(options['decoder'])}, but tolerance needs the name of one that corrects the "
            f"output. Use {option('decoder', 'lookup')}, or leave it out."
        )
    require_syndrome(subject, failure)
    return failure


def _decoded(subject: Subject, failure: Failure, decoder: Decoder, history: History, weight: Score) -> Score:
    """The decoder sees no ideal syndrome. It guesses the flips of the stabilizers that give the weight."""
    trial = Trial("tolerance", history.stage, lambda _: Ending((), weight.parities, weight, ""))
    point = failure.built_at(subject, decoder, subject.first_point)
    return Leftover(
        decoder.judge(failure.problem(subject, trial, history.stage, point)), weight.evaluate
    ).score


def _weighings(subject: Subject, options: Options, order: int) -> Iterator[Weighing]:
    listed = options.get("code_blocks")
    blocks = None if listed is None else _read_blocks(listed, subject.graph.outputs)
    failure = _read_decoding(subject, options)

    def weighing(history: History, side: Side) -> Weighing:
        score, reach = side.score, side.reach
        if blocks:
            by_blocks = BlockWeights(side, blocks, order)
            score, reach = Score(side.stabilizers, by_blocks), by_blocks.reach
        if isinstance(failure.decoder, Decoder):
            score = _decoded(subject, failure, failure.decoder, history, score)
        return Weighing(history, side, score, reach, is_additive=not failure.has_decoder)

    for history in subject.protocol.product.histories:
        sides = subject.on_history(history.stage).protocol.sides(options.get("whole", False))
        yield from (weighing(history, side) for side in sides if side.stabilizers)


def _definition(subject: Subject, options: Options) -> list[str]:
    is_css = len(subject.protocol.sides(options.get("whole", False))) > 1
    notes = [TOLERATES, "X and Z errors are weighed separately." if is_css else "Errors are weighed whole."]
    if "code_blocks" in options:
        notes.append("An error weighs as much as its heaviest code block, in the form that makes that least.")
    if "decoder" in options:
        notes.append(
            "What is weighed is left after the decoder's correction, which uses the circuit's own detectors. "
            "Among ties, the worst counts."
        )
    return notes


def _judged_weight(subject: Subject, witness: Witness) -> dict[str, Cell]:
    """The weight that breaks the rule."""
    score = witness.weighing.score
    table = subject.table(score.parities)
    effect = 0
    for fault in witness.faults:
        effect ^= gf2.combine(table.after[fault.node], fault.mask)
    (weight,), (is_resolved,) = score.evaluate(to_words([table.part(effect, 1)], len(score.parities)))
    return {"judged_weight" if is_resolved else "judged_weight_at_least": int(weight)}


def _too_heavy_set(subject: Subject, options: Options, order: int) -> FailingSet | None:
    witness = smallest_witness(list(_weighings(subject, options, order)), subject.noise, order)
    if witness is None:
        return None
    history = witness.weighing.path
    subject = subject.on_history(history.stage)
    left = error_left(subject, [witness.weighing.side], witness.faults)
    if given(options, ["code_blocks", "decoder"]):
        left |= _judged_weight(subject, witness)
    heading = f"{_CLIFFORD_HEADING}, and flips if the error anticommutes with it."
    stabilizers = subject.protocol.product.stabilizers
    return FailingSet(witness.faults, history, left | history_label(history), heading, stabilizers)


def tolerance(subject: Subject, options: Options) -> EstimateRecord:
    """The verdict up to the options' order."""
    order, path = read_order(options) or DEFAULT_ORDER, options.get("export_witness")
    if path:
        require_writable(Path(path))
    if yardstick_of(subject.protocol).sees_paulis:
        notes = [*subject.notes, *_definition(subject, options)]
        witness = _too_heavy_set(subject, options, order)
    else:
        notes = [*subject.notes, DEFINITION]
        witness = smallest_failing_set(subject, options, order)
    related = []
    if witness:
        subject = subject.on_history(witness.history.stage)
        rows = tuple({**fault_row(subject, fault), **witness.outcome} for fault in witness.faults)
        related.append(
            TableRecord(
                quantity="witness",
                method="exact",
                rows=rows,
                title="A smallest witness, and the error that it leaves",
            )
        )
        if path:
            write_atomically(Path(path), _replay(subject, witness))
    else:
        unwritten = " No witness is written." if path else ""
        notes.append(
            caveat(f"No set of up to {counted(order, 'fault')} fails, so it may tolerate more.{unwritten}")
        )
    value = len(witness.faults) - 1 if witness else order
    return EstimateRecord(
        quantity="tolerance",
        method="exact",
        value=value,
        bound=None if witness else Bound.LOWER,
        details={"order": order},
        notes=tuple(notes),
        related=tuple(related),
    )


def _replay(subject: Subject, witness: FailingSet) -> str:
    """The circuit with just the witness's faults, made certain."""
    certain = {fault.node: channel([(fault.mask, sympy.S.One)]) for fault in witness.faults}

    def channels(node: int) -> list[Channel]:
        return [found] if (found := certain.get(node)) else []

    return f"{witness.heading}\n" + stim_text(subject.graph, channels, {}, witness.observed, tagged=False)
