"""`tolerance`: how many faults a preparation tolerates, with a witness where it fails."""

from pathlib import Path
from typing import Any

import sympy

from q1sym.api.answers import read_order
from q1sym.api.describe import error_left, fault_row
from q1sym.api.options import Options, question
from q1sym.api.paths import protect_inputs
from q1sym.api.subject import Subject
from q1sym.base.files import require_writable, write_atomically
from q1sym.circuit.channels import Channel, channel
from q1sym.formats.writer import stim_text
from q1sym.quantities.witness import Witness, smallest_witness
from q1sym.results.types import Estimate, Table

DEFAULT_ORDER = 2


@question
def tolerance(source: Any, options: Options) -> Estimate:
    """The largest t up to `order` such that any accepted s <= t faults leave an error of weight at most s.

    The result is exact. If t is less than the order, a related table "witness" holds a smallest set
    of faults that breaks the rule, and the error that it leaves.

    >>> tolerance(length=16, order=3).value
    3
    """
    subject = Subject(source, options)
    order, path = read_order(subject) or DEFAULT_ORDER, options.get("export_witness")
    if path:
        protect_inputs(subject)
        require_writable(Path(path))
    sides = subject.sides(options.get("whole", False))
    witness = smallest_witness([(side, subject.table(side.stabilizers)) for side in sides], order)
    notes = [
        *subject.notes,
        "X and Z errors are weighed separately." if len(sides) > 1 else "Errors are weighed whole.",
    ]
    related = []
    if witness:
        left = error_left(subject, [witness.side], witness.faults)
        rows = tuple(fault_row(subject, fault) | left for fault in witness.faults)
        related.append(
            Table(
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
    return Estimate(
        quantity="tolerance",
        method="exact",
        value=value,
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
    return heading + stim_text(subject.graph, channels, {}, subject.stabilizers, tagged=False)
