"""Ideal least-weight decoding of an output state, as a score."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import LinearMap, Words, selector, to_words
from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.circuit import Parity, product_of_parities
from q1sym.circuit.codes.gauge import commuting_products, first_clash
from q1sym.circuit.codes.sides import Side, sides_of
from q1sym.circuit.scores import Score, Scores

MAX_SHARED_LOGICALS = 10


class _Decoder(NamedTuple):
    """`code` holds one side's code stabilizers, and `state` the logical operators too."""

    code: Side
    state: Side
    read_code: LinearMap
    read_state: LinearMap


class Decoding:
    """The decoder of the code whose stabilizers are `rows`, on a state that `stabilizers` fix.

    Its `generators` and `logicals` fix the state. Rows are named for messages. Their signs play no part:
    each has the sign that it has without noise.

    Of a state that is no stabilizer state, `free` are the X and Z of the qubits that are left. They come last
    among the logical operators.

    If two rows `clash`, the rows are gauge generators. The stabilizers are then their products that commute
    with them all, and so are the logical operators.
    """

    def __init__(
        self,
        rows: Mapping[str, Parity],
        stabilizers: Sequence[Parity],
        qubits: int,
        free: Sequence[Parity] = (),
    ) -> None:
        def vector(pauli: Parity) -> int:
            return pauli.x | pauli.z << qubits

        state = gf2.Basis(map(vector, stabilizers))
        self.clash, candidates = first_clash(rows), stabilizers
        if self.clash and free:
            raise InputError(
                f"{self.clash}, but a state that is no stabilizer state is decoded only by a code whose rows "
                "commute. Give its stabilizers."
            )
        if self.clash:
            gauge = list(rows.values())
            centre = [one for one in commuting_products(gauge, gauge) if vector(one)]
            if not centre or not all(vector(one) in state for one in centre):
                raise InputError(
                    f"{self.clash}, but stabilizers must commute. As gauge generators, the rows give no "
                    "stabilizers of this state either. Check both."
                )
            rows = {f"stabilizer {number}": one for number, one in enumerate(centre, 1)}
            candidates = commuting_products(stabilizers, gauge)
        for name, row in rows.items():
            if vector(row) not in state:
                raise InputError(
                    f"{name} does not fix the state that the circuit prepares. "
                    "Check the row, and the order of the output qubits."
                )
        code = gf2.Basis(map(vector, rows.values()))
        self.rank = len(code)
        halves = gf2.Basis(half for row in rows.values() for half in (row.x, row.z << qubits))
        self.is_css = len(halves) == len(code)
        self.generators = [
            product_of_parities(stabilizers, state.coordinates(one))
            for one in (halves if self.is_css else code).vectors
        ]
        self.logicals = [stabilizer for stabilizer in (*candidates, *free) if code.add(vector(stabilizer))]
        sides = [side for side in sides_of(self.generators, qubits, not self.is_css) if self._seen_by(side)]
        self._parities = (*(one for side in sides for one in side.stabilizers), *self.logicals)
        self._decoders = [self._decoder(side) for side in sides]
        # A logical operator with both X and Z parts is flipped by the XOR of the two corrections.
        shared = [one for one in self.logicals if len(sides) == 2 and one.x and one.z]
        if len(shared) > MAX_SHARED_LOGICALS:
            raise LimitError(
                f"{len(shared)} logical operators mix X and Z, but the limit is {MAX_SHARED_LOGICALS}."
            )
        self._shared = to_words([sum(1 << self._parities.index(one) for one in shared)], len(self._parities))
        self._splits = to_words(
            gf2.span(1 << self._parities.index(one) for one in shared), len(self._parities)
        )

    def _seen_by(self, side: Side) -> list[Parity]:
        return [one for one in self.logicals if {"x": one.z, "z": one.x, "": True}[side.name]]

    def _decoder(self, code: Side) -> _Decoder:
        state = Side(code.name, (*code.stabilizers, *self._seen_by(code)), code.qubits)
        places = ([*map(self._parities.index, side.stabilizers)] for side in (code, state))
        return _Decoder(code, state, *(selector(own, len(self._parities)) for own in places))

    def _failures(self, flips: Words) -> Scores:
        success, unresolved = np.zeros(len(flips)), np.zeros(len(flips), bool)
        lightest = [decoder.code.cosets.lightest(decoder.read_code(flips)) for decoder in self._decoders]
        for split in self._splits:
            chance, shares = np.ones(len(flips)), (flips ^ split, flips & ~self._shared | split)
            for decoder, own, (least, ties) in zip(self._decoders, shares, lightest):
                weights, counts = decoder.state.cosets.lightest(decoder.read_state(own))
                unresolved |= least > min(decoder.state.reach, decoder.code.reach)
                chance *= (weights == least) * counts / np.maximum(ties, 1)
            success += chance
        return Scores(np.where(unresolved, 1.0, np.round(1 - success, 14) + 0.0), ~unresolved)

    @property
    def score(self) -> Score:
        """The chance that a logical operator is left flipped, with ties drawn evenly."""
        return Score(self._parities, self._failures)
