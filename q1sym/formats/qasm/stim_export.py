"""What Stim's `to_qasm` means: its registers of detectors and observables, and its slips."""

from collections.abc import Sequence
from fractions import Fraction

import stim

from q1sym.base.records.notes import caveat
from q1sym.formats.instructions import refuse
from q1sym.formats.qasm.classical.storage import Scope, Slot, Variable
from q1sym.formats.qasm.output import Output

_RECORD, _DETECTORS, _OBSERVABLES = "rec", "dets", "obs"
MISSPELT = {"ms": _RECORD}
"""Stim's feedback reads its record by a name that it never declares."""
_MISWRITTEN = {
    "sydg": ("SQRT_Y_DAG", "pi/2, pi/2, pi/2", "pi/2, pi, pi"),
    "hxy": ("H_XY", "pi/2, 0, pi/2", "pi, 0, pi/2"),
    "hnxy": ("H_NXY", "pi/2, 0, -pi/2", "pi, 0, -pi/2"),
    "hnxz": ("H_NXZ", "pi/2, pi/2, 0", "pi/2, pi, 0"),
    "czyx": ("C_ZYX", "pi/2, pi/2, pi/2", "pi/2, pi/2, pi"),
    "cnxyz": ("C_NXYZ", "pi/2, pi/2, pi/2", "pi/2, pi, pi/2"),
    "cxynz": ("C_XYNZ", "pi/2, pi/2, -pi/2", "pi/2, pi, -pi/2"),
    "cznyx": ("C_ZNYX", "pi/2, -pi/2, pi/2", "pi/2, -pi/2, pi"),
}
"""Gates for which Stim 1.16 defines another: its own name, the angles that it writes, and the right ones."""


def mended(text: str, output: Output) -> str:
    """The text, with the gates that Stim means where it has Stim's wrong definitions, to the letter."""
    for name, (meant, *angles) in _MISWRITTEN.items():
        wrong, right = (f"gate {name} q0 {{ U({own}) q0; }}" for own in angles)
        if wrong in text:
            text = text.replace(wrong, right)
            output.notes[caveat(f"Stim has written another gate for {name}. It is read as {meant}.")] = None
    return text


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
