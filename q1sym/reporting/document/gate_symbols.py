"""What a circuit's drawing shows of a component on each of its wires."""

import enum
import re
from collections.abc import Sequence
from typing import NamedTuple

from q1sym.circuit.components import Component
from q1sym.circuit.noise.disturbances import Reload
from q1sym.circuit.paulis import Z, anticommute, pauli_letters
from q1sym.render.figures import plain_label

_CONTROLLED = re.compile(r"(?P<before>SWAP)?(?P<basis>[XY]?)(?P<controls>C+)(?P<target>[A-Z].*)")
_SYMMETRIC = re.compile(r"II|ISWAP(_DAG)?|SQRT_(XX|YY|ZZ)(_DAG)?")


class Shape(enum.Enum):
    """Each value says what the shape means, where a caption needs to."""

    BOX = ""
    CONTROL = "A black disc is a control."
    BASIS_CONTROL = "A black disc with a letter is a control in that basis."
    FLIP = "A circled plus is the target of an X."
    UNNAMED = "U is a gate that has no short name."
    SWAP = "Crosses are swapped."
    ROUNDED = "A rounded box is no gate, and takes no step."
    NOISE = "A small diamond is a wait, or noise of the file's own that belongs to no operation."


class WireSymbol(NamedTuple):
    """A shape, with the text in it."""

    shape: Shape
    text: str = ""

    @property
    def letters(self) -> int:
        """About how many letters wide the text is."""
        return len(re.sub(r"\\[a-z]+|[${}^_]", "", self.text))


def wire_symbols(component: Component, parts: Sequence[Component] = ()) -> list[WireSymbol]:
    """A symbol for each qubit. Two are alike only if the qubits have the same role.

    A gate that has no name of its own comes after its leading `parts`.
    """
    if parts:
        return _of_parts([*parts, component])
    operation, arity = component.operation, len(component.qubits)
    if not operation.takes_time:
        word = _word(component)
        return [WireSymbol(Shape.ROUNDED, word) if word else WireSymbol(Shape.NOISE)] * arity
    name = operation.name
    if arity == 1 or _SYMMETRIC.fullmatch(name):
        return [WireSymbol(Shape.BOX, _short_name(name))] * arity
    if name == "SWAP":
        return [WireSymbol(Shape.SWAP)] * arity
    if pieces := _CONTROLLED.fullmatch(name):
        controls = [
            WireSymbol(Shape.BASIS_CONTROL if pieces["basis"] else Shape.CONTROL, pieces["basis"])
        ] * len(pieces["controls"])
        targets = arity - len(controls)
        return controls + [_target((pieces["before"] or "") + pieces["target"])] * targets
    if operation.pauli:
        stem = "M" if operation.kind == "measure" else "R" if name.startswith("R_") else _short_name(name)
        return [
            WireSymbol(Shape.BOX, f"{stem}$_{letter}$") for letter in pauli_letters(operation.pauli, arity)
        ]
    return [WireSymbol(Shape.BOX, f"{_short_name(name)}$_{{{place + 1}}}$") for place in range(arity)]


def _of_parts(parts: Sequence[Component]) -> list[WireSymbol]:
    """A qubit whose Z no part changes is a control, as long as another is left to be the target."""
    qubits = parts[-1].qubits
    targets = [qubit for qubit in qubits if any(_changes_z(part, qubit) for part in parts)] or qubits[-1:]
    numbered = len(targets) > 1
    names = {qubit: f"U$_{{{at}}}$" if numbered else "U" for at, qubit in enumerate(targets, 1)}
    return [
        WireSymbol(Shape.UNNAMED, names[one]) if one in names else WireSymbol(Shape.CONTROL) for one in qubits
    ]


def _changes_z(part: Component, qubit: int) -> bool:
    if qubit not in part.qubits:
        return False
    place = part.qubits.index(qubit)
    z, image = Z << 2 * place, part.operation.images[2 * place + 1]
    return image != z or any(anticommute(rotation.pauli, z) for rotation in part.operation.rotations)


def is_drawn(component: Component, with_noise: bool = False) -> bool:
    """Pauli noise is never drawn for its own sake, and the rest of a file's noise only `with_noise`."""
    if component.operation.takes_time:
        return True
    acts = component.result is not None or Reload() in component.disturbances or not component.disturbances
    return bool(_word(component)) and (acts or with_noise)


def _word(component: Component) -> str:
    """The name of a component that takes no step, unless it is only a Pauli channel."""
    operation = component.operation
    if operation.kind == "feedback" and component.guard.predicates:
        return pauli_letters(operation.pauli, 1)
    if operation.kind == "noise" and component.result is not None:
        return "herald"
    if component.disturbances:
        return component.disturbances[0].key
    return "delay" if component.delay else ""


def _target(gate: str) -> WireSymbol:
    if gate in ("X", "SWAP"):
        return WireSymbol(Shape.FLIP if gate == "X" else Shape.SWAP)
    if "SWAP" in gate:
        return WireSymbol(Shape.BOX, gate.replace("SWAP", " swap ").strip().replace(" ", ", "))
    return WireSymbol(Shape.BOX, _short_name(re.sub("^R(?=[XYZ])", "R_", gate.replace("SX", "SQRT_X"))))


def _short_name(gate: str) -> str:
    """A rotation's axis is a subscript, which tells it from a reset."""
    stem, _, axis = gate.removesuffix("_DAG").partition("_")
    if stem == "SQRT":
        name = rf"$\sqrt{{\mathrm{{{axis}}}}}$"
    else:
        name = plain_label(stem) + (rf"$_{{\mathrm{{{axis}}}}}$" if axis.isalnum() else "")
    return name + (r"$^\dagger$" if gate.endswith("_DAG") else "")
