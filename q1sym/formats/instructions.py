"""Instructions and their tags: Stim's, and those that its dialects add."""

import re
from fractions import Fraction
from typing import NamedTuple, NoReturn

import stim
import sympy

from q1sym.base.errors import InputError
from q1sym.circuit.components import UNGUARDED, Delay, Guard
from q1sym.formats.gates import ROTATION_GATES

TAG_PREFIX = "q1sym:"
TAG_SEPARATOR = "|"
NOISELESS, UNCHECKED = "noiseless", "unchecked"
"""The marks of an export that has no noise, and of one that has no checks on purpose."""
LEAKED_GATES, LOST_READS = "leaked-gates", "lost-reads"
"""The marks that, with a space and a value after them, stand for the options of these names."""
PLACEHOLDERS = ("I_ERROR", "II_ERROR")
HEAD = re.compile(r"\s*(\w+)(\[[^\]]*\])?\s*(?:\(([^)#]*)\))?")
BARRIER = "BARRIER"
"""Stim has none. It ends a step for the qubits of its one group or, if that is empty, for all."""
ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "TICK", "QUBIT_COORDS", "SHIFT_COORDS", BARRIER)
T_CARRIERS = {"S": "T", "S_DAG": "T_DAG", "SPP": "TPP", "SPP_DAG": "TPP_DAG"}
"""The gate that each of these stands for, in tsim, if its tag is T."""
STAND_IN = "q1sym="
"""Starts the tag of an instruction of Stim's that stands in for another, whose head follows."""
NOISE_TAG = "noise"
"""A rotation with this tag, or with one of ours, is noise and no gate."""
ANGLE_NAMES = ("theta", "phi", "lambda")
_ROTATION_TAG = re.compile(
    r"(T|T_?DA?G|SQRT_T|CC[XZ]|CS(_DAG)?|CH|TPP(_DAG)?|R_[XYZ]+|R_PAULI|U[123]?|TOFFOLI)(:.*)?"
    r"|(R_?[XYZ]+|R_PAULI|U[123]?)\s*\(.*"
)
_TAG_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\n": r"\n", "\r": r"\r"})
_PHYSICS_TAG = re.compile(r"(?<![A-Z])(LEAK|LOSS|LOST|CONDITIONED_ON)")


class NoiseForm(NamedTuple):
    """How many qubits it acts on at a time, how many rates it may have, and whether it gives a result."""

    arity: int
    rate_counts: tuple[int, ...] = (1,)
    is_herald: bool = False


READOUT_NOISE = "READOUT_NOISE"
ADDED_NOISE = {
    "DEPOLARIZE3": NoiseForm(3),
    "PAULI_CHANNEL_3": NoiseForm(3, (63,)),
    **dict.fromkeys(("LEAKAGE", "RELAX", "LOSS", "LOSS_ERROR", "AMPLITUDE_DAMP"), NoiseForm(1)),
    **dict.fromkeys(("RL", "RELOAD"), NoiseForm(1, (0,))),
    "CONTACT": NoiseForm(2, (0,)),
    "HERALD_LEAKAGE_EVENT": NoiseForm(1, (0, 1, 2), is_herald=True),
    "HERALD_LOSS_EVENT": NoiseForm(1, (0,), is_herald=True),
    "PEEK_LOSS": NoiseForm(1, (0, 1), is_herald=True),
    READOUT_NOISE: NoiseForm(0, (1, 2)),
}
"""The noise that Stim lacks. The targets of READOUT_NOISE are results."""


class Instruction(NamedTuple):
    """One line of a circuit. `groups` holds the targets of each of its gates.

    A gate that Stim lacks has its `angles`, in half turns; a rotation that is noise has its angle among the
    `arguments`. One that `is_free` is a part of a larger gate.
    `outer_tags` are those of the REPEAT blocks around it, the nearest first. The bits of its `guard` hold
    places in the record of all the results that its file has written.
    """

    name: str
    tag: str
    arguments: tuple[Fraction, ...]
    groups: list[list[stim.GateTarget]]
    line: int
    angles: tuple[sympy.Expr, ...] = ()
    is_free: bool = False
    outer_tags: tuple[str, ...] = ()
    guard: Guard = UNGUARDED
    gate: str = ""
    """The name that its file calls it by, if that is not `name`."""
    delay: Delay | None = None
    """How long a barrier holds its qubits."""
    wanted: bool | None = None
    """The value at which a detector passes, if that is not just its noiseless one."""
    unlost: tuple[int, ...] = ()
    """The k of each rec[k] whose measurement must find no qubit lost, for a detector to pass."""

    @property
    def is_noise(self) -> bool:
        """Whether it is noise alone, with or without a herald."""
        if self.name in ROTATION_GATES:
            return bool(self.arguments)
        if self.name in (*ANNOTATIONS, *ADDED_NOISE):
            return self.name in ADDED_NOISE
        data = stim.gate_data(self.name)
        return bool(
            self.name.startswith("HERALDED") or (data.is_noisy_gate and not data.produces_measurements)
        )

    @property
    def records(self) -> bool:
        """Whether each of its groups gives a result."""
        if self.name in ADDED_NOISE:
            return ADDED_NOISE[self.name].is_herald
        is_stims = self.name not in (*ROTATION_GATES, *ANNOTATIONS)
        return is_stims and stim.gate_data(self.name).produces_measurements


class Tag(NamedTuple):
    """The two parts of a tag such as `q1sym:2*p|readout`."""

    ours: str | None
    users: str


def split_tag(tag: str) -> Tag:
    """What follows `q1sym:`, if anything does, and the user's own tag."""
    if not tag.startswith(TAG_PREFIX):
        return Tag(None, tag)
    ours, _, users = tag.removeprefix(TAG_PREFIX).partition(TAG_SEPARATOR)
    return Tag(ours, users)


def tagged(name: str, tag: str) -> str:
    """An instruction's name with its tag, as Stim writes them."""
    return f"{name}[{tag.translate(_TAG_ESCAPES)}]" if tag else name


def is_physics(name: str, tag: str) -> bool:
    """Whether other simulators read this tag on this instruction as a rotation, loss or leakage."""
    tag = tag.strip().upper()
    if _PHYSICS_TAG.search(tag):
        return True
    is_stims = name not in (*ROTATION_GATES, *ADDED_NOISE)
    return bool(_ROTATION_TAG.fullmatch(tag)) and is_stims and stim.gate_data(name).is_unitary


def refuse(line: int, reason: str) -> NoReturn:
    """Refuse a line of a circuit. The caller adds the file's name."""
    raise InputError(f"line {line}: {reason}")
