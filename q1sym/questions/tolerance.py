"""`tolerance`: how many faults a preparation tolerates, with a witness where it fails."""

from pathlib import Path

import sympy

from q1sym.base.files import require_writable, write_atomically
from q1sym.base.records.results import Bound, EstimateRecord, TableRecord
from q1sym.circuit.fault_table import require_clifford
from q1sym.circuit.noise.channels import Channel, channel
from q1sym.formats.stim.writer import stim_text
from q1sym.protocol.queries.witness import Witness, smallest_witness
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import read_order
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import error_left, fault_row, history_label

DEFAULT_ORDER = 2


def tolerance(subject: Subject, options: Options) -> EstimateRecord:
    """The verdict up to the options' order."""
    order, path = read_order(options) or DEFAULT_ORDER, options.get("export_witness")
    if path:
        require_writable(Path(path))
    paths, is_whole = subject.protocol.product.histories, options.get("whole", False)
    for one in paths:
        require_clifford(one.stage.graph)
    sides = subject.protocol.sides(is_whole)
    every_side = [
        (one, side) for one in paths for side in subject.on_history(one.stage).protocol.sides(is_whole)
    ]
    witness = smallest_witness(every_side, subject.noise, order)
    notes = [
        *subject.notes,
        "X and Z errors are weighed separately." if len(sides) > 1 else "Errors are weighed whole.",
    ]
    related = []
    if witness:
        subject = subject.on_history(witness.path.stage)
        left = error_left(subject, [witness.side], witness.faults) | history_label(witness.path)
        rows = tuple(fault_row(subject, fault) | left for fault in witness.faults)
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
        notes.append(f"No set of up to {order} faults fails, so it may tolerate more.{unwritten}")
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


def _replay(subject: Subject, witness: Witness) -> str:
    """The circuit with just the witness's faults, made certain. Its observables are the stabilizers."""
    certain = {fault.node: channel([(fault.mask, sympy.S.One)]) for fault in witness.faults}

    def channels(node: int) -> list[Channel]:
        return [found] if (found := certain.get(node)) else []

    heading = (
        "# No detector fires. Each observable is a stabilizer of the output, and flips if the error "
        "anticommutes with it.\n"
    )
    return heading + stim_text(
        subject.graph, channels, {}, subject.protocol.product.stabilizers, tagged=False
    )
