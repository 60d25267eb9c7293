"""The channels of Braket's noise pragmas, as its SDK defines them."""

import ast
import itertools
import math
import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import stim

from q1sym.base.errors import InputError, one_of, quoted
from q1sym.base.numbers import exact_number, require_probability
from q1sym.base.records.notes import caveat
from q1sym.formats.instructions import Instruction
from q1sym.formats.qasm.output import Output

_SHAPES = {
    **dict.fromkeys(("bit_flip", "phase_flip", "depolarizing", "amplitude_damping", "phase_damping"), (1, 1)),
    **dict.fromkeys(("two_qubit_depolarizing", "two_qubit_dephasing"), (1, 2)),
    "pauli_channel": (3, 1),
    "generalized_amplitude_damping": (2, 1),
}
"""How many rates and qubits each takes."""
_SAME_RATES = {
    "bit_flip": "X_ERROR",
    "phase_flip": "Z_ERROR",
    "depolarizing": "DEPOLARIZE1",
    "two_qubit_depolarizing": "DEPOLARIZE2",
    "pauli_channel": "PAULI_CHANNEL_1",
    "amplitude_damping": "AMPLITUDE_DAMP",
}
_ROOT_DIGITS = 40
_KRAUS_DIGITS = 14
"""A matrix is printed from floats."""
_KRAUS_ERROR = 1e-12


def add_noise(text: str, qubits: Sequence[int], output: Output) -> None:
    """Add a channel such as `bit_flip(0.1)`."""
    name, _, arguments = text.removesuffix(")").partition("(")
    name = one_of("the channel", name.strip(), [*_SHAPES, "kraus"])
    if name == "kraus":
        rates = _pauli_rates(arguments, len(qubits))
        output.emit(f"PAULI_CHANNEL_{len(qubits)}", qubits, arguments=rates)
        return
    what = f"a rate of {name}"
    rates = tuple(require_probability(what, exact_number(what, rate)) for rate in arguments.split(","))
    if (len(rates), len(qubits)) != _SHAPES[name]:
        raise InputError("{} takes {} rates and {} qubits.".format(name, *_SHAPES[name]))
    if name == "pauli_channel":
        require_probability("the sum of its rates", sum(rates, Fraction()))
    if name in _SAME_RATES:
        output.emit(_SAME_RATES[name], qubits, arguments=rates)
    elif name == "phase_damping":
        output.emit("Z_ERROR", qubits, arguments=((1 - _root(1 - rates[0], output)) / 2,))
    elif name == "two_qubit_dephasing":
        shares = [rates[0] / 3 if set(pauli) <= set("IZ") else Fraction() for pauli in _paulis(2)[1:]]
        output.emit("PAULI_CHANNEL_2", qubits, arguments=tuple(shares))
    else:
        _damp_both_ways(rates[0], rates[1], qubits[0], output)


def _paulis(arity: int) -> list[str]:
    return ["".join(letters) for letters in itertools.product("IXYZ", repeat=arity)]


def _root(number: Fraction, output: Output) -> Fraction:
    scale = 10**_ROOT_DIGITS
    root = Fraction(math.isqrt(int(number * scale**2)), scale)
    if root**2 != number:
        note = f"The root in phase_damping keeps {_ROOT_DIGITS} decimals, so results have no more."
        output.notes[caveat(note)] = None
    return root


def _damp_both_ways(rate: Fraction, share_down: Fraction, qubit: int, output: Output) -> None:
    """A decay to |0>, and then one to |1>, which together shrink and shift the Bloch sphere as it does."""
    up = rate * (1 - share_down)
    down = (rate - up) / (1 - up) if up < 1 else Fraction()
    flip = Instruction("X", "", (), [[stim.GateTarget(qubit)]], output.line)
    for own in (down, up):
        output.emit("AMPLITUDE_DAMP", [qubit], arguments=(own,))
        output.feed_back([flip])


def _pauli_rates(text: str, arity: int) -> tuple[Fraction, ...]:
    """The rates of a Pauli channel that is given by Kraus operators."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's parser warns of some bad numbers.
            matrices = np.array(ast.literal_eval(f"[{text.replace('im', 'j')}]"), complex)
    except (ValueError, SyntaxError, TypeError, OverflowError, MemoryError):
        matrices = np.zeros(0)
    if arity not in (1, 2) or matrices.shape[1:] != (2**arity,) * 2 or not (abs(matrices) <= 2).all():
        raise InputError(f"kraus has {quoted(text)}, but takes matrices that fit its one or two qubits.")
    paulis = np.array([stim.PauliString(pauli).to_unitary_matrix(endian="big") for pauli in _paulis(arity)])
    parts = np.einsum("pij,kji->kp", paulis, matrices) / 2**arity
    process = parts.T @ parts.conj()
    rates = process.diagonal().real
    if abs(process - np.diag(rates)).max() > _KRAUS_ERROR or abs(rates.sum() - 1) > _KRAUS_ERROR:
        raise InputError("these Kraus operators give no Pauli channel. Write their noise by its name.")
    return tuple(round(Fraction(rate), _KRAUS_DIGITS) for rate in rates[1:])
