"""The state that a noiseless run leaves, up to the signs that its results decide."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, LimitError
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity, product_of_parities
from q1sym.circuit.parities import recorded
from q1sym.exact.contraction.noiseless import accepted_run, is_even, is_fixed, joint_signs, products_of

MAX_MAGIC_QUBITS = 5


class Target(NamedTuple):
    """A pure state of the accepted noiseless `run`. Each Pauli comes with the results that give its sign.

    `logicals` are the X and Z, in turn, of each qubit that the `stabilizers` leave free.
    """

    run: Circuit
    stabilizers: tuple[Parity, ...]
    logicals: tuple[Parity, ...]

    def pauli(self, parity: Parity) -> int:
        """A parity's Pauli, as a bit set."""
        return self.run.vector(parity._replace(results=0))

    def in_terms_of(self, other: "Target") -> "Target | None":
        """The same target with the other's Paulis, unless it has other stabilizers."""
        own = (*self.stabilizers, *self.logicals)
        fixing, every = gf2.Basis(map(self.pauli, self.stabilizers)), gf2.Basis(map(self.pauli, own))
        if len(fixing) != len(other.stabilizers) or any(
            self.pauli(one) not in fixing for one in other.stabilizers
        ):
            return None

        def signed(paulis: Sequence[Parity]) -> tuple[Parity, ...]:
            return tuple(product_of_parities(own, every.coordinates(self.pauli(one))) for one in paulis)

        return Target(self.run, signed(other.stabilizers), signed(other.logicals))


def target_of(name: str, graph: Circuit) -> Target:
    """The target of a graph that needs no fault to be taken. One that is not pure is refused."""
    run = accepted_run(graph)
    fixed, random = products_of(run, [*recorded(run), *run.frame], graph.checks)
    known = Target(run, tuple(one for one in fixed if one.x or one.z), ())
    free = len(run.outputs) - len(known.stabilizers)
    paulis, chosen = gf2.Basis(map(known.pauli, known.stabilizers)), []
    signs = joint_signs(run, random)
    # With any other results than those of its sign, a Pauli's mean is smaller.
    for choice in np.argsort(-abs(signs), kind="stable").tolist():
        if is_even(signs[choice]):
            break
        if paulis.add(known.pauli(product_of_parities(random, choice))):
            chosen.append(choice)
    if not is_fixed(sum(signs[gf2.span(chosen)] ** 2) / 2**free):
        raise InputError(
            f"without noise, the output of {name} is not one pure state, so it has no fidelity: it is "
            "entangled with other qubits, or random results change more than its signs. Correct it in the "
            f"circuit, or name other outputs with {option('qubits')}."
        )
    if free > MAX_MAGIC_QUBITS:
        raise LimitError(
            f"the output of {name} has {free} qubits that no stabilizer fixes, but a fidelity takes at most "
            f"{MAX_MAGIC_QUBITS}. Name fewer outputs with {option('qubits')}."
        )
    return known._replace(logicals=_in_pairs([product_of_parities(random, choice) for choice in chosen]))


def _anticommute(first: Parity, second: Parity) -> int:
    return (first.x & second.z ^ first.z & second.x).bit_count() % 2


def _in_pairs(paulis: list[Parity]) -> tuple[Parity, ...]:
    """Generators of the same group, of which only the two of each pair anticommute."""
    paired: list[Parity] = []
    while paulis:
        first = paulis.pop()
        second = next(other for other in paulis if _anticommute(first, other))
        paulis.remove(second)
        paired += [first, second]
        paulis = [
            product_of_parities(
                [one, first, second], 1 | _anticommute(one, second) << 1 | _anticommute(one, first) << 2
            )
            for one in paulis
        ]
    return tuple(paired)
