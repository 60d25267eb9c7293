"""The registers in which Stim's `to_qasm` declares a circuit's detectors and observables."""

from collections.abc import Sequence
from fractions import Fraction

import stim

from q1sym.formats.instructions import refuse
from q1sym.formats.qasm.memory import Scope, Slot, Variable
from q1sym.formats.qasm.output import Output

_RECORD, _DETECTORS, _OBSERVABLES = "rec", "dets", "obs"
MISSPELT = {"ms": _RECORD}
"""Stim's feedback reads its record by a name that it never declares."""


def declare_parities(scope: Scope, output: Output) -> None:
    """Add the detectors and observables, if the program has Stim's registers for them."""
    if not _register(scope, _RECORD):
        return
    for slot in _register(scope, _DETECTORS):
        if slot.line is not None:
            output.emit("DETECTOR", _targets(slot, slot.line, output), line=slot.line)
    for number, slot in enumerate(_register(scope, _OBSERVABLES)):
        if slot.line is not None:
            targets = _targets(slot, slot.line, output)
            output.emit("OBSERVABLE_INCLUDE", targets, line=slot.line, arguments=(Fraction(number),))


def _register(scope: Scope, name: str) -> Sequence[Slot]:
    declared = scope.variables.get(name, ())
    return () if isinstance(declared, Variable) else declared


def _targets(slot: Slot, line: int, output: Output) -> list[stim.GateTarget]:
    """The constant in the sum only makes it 0 without noise, which a detector does by itself."""
    if slot.bit.products or any(len(places) > 1 for places in slot.bit.summands):
        refuse(
            line,
            f"{slot.name} is a detector or an observable, as Stim writes them, so it must be a sum of "
            "results by ^. If it is none, give its register another name.",
        )
    return [stim.target_rec(place - len(output.record)) for (place,) in slot.bit.summands]
