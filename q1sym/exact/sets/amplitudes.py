"""The chance of a label: a sum over cosets of squared amplitudes, each a sum of a few Gauss sums."""

import math

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, Words, to_words
from q1sym.base.errors import LimitError
from q1sym.exact.sets.group import PathGroup

MAX_SUMMED_BITS = 16
"""One set of faults may take 2 to this power of Gauss sums."""
_MAX_GENERATORS = 62
_WORD = 64
_SECONDS_A_SUM = 2e-7


class Amplitudes:
    """A label has a word with a sign for each of the `moving` generators, then a bit for each rotation."""

    def __init__(self, group: PathGroup) -> None:
        self.moving = [*group.quadratic, *group.others]
        turns = len(group.angles)
        self.words = 1 + -(-turns // _WORD)
        self._reversals = group.reversals
        self.summed_bits = len(group.cosets) + len(group.others)
        if (free_bits := len(self.moving) + len(group.spectators)) > _MAX_GENERATORS:
            raise LimitError(
                f"the rotations see {free_bits} free bits, but sets of faults take {_MAX_GENERATORS}."
            )
        if self.summed_bits > MAX_SUMMED_BITS:
            raise LimitError(
                f"each set of faults would take 2^{self.summed_bits} Gauss sums, but the limit is "
                f"2^{MAX_SUMMED_BITS}: the rotations' phases do not cancel, or too few checks read them."
            )
        self.seconds = _SECONDS_A_SUM * 2**self.summed_bits
        self.is_exact = not group.others
        """Whether every chance is a sum of powers of 2, which a float holds exactly."""
        self.odd_generators = sum(one.x.bit_count() % 2 << place for place, one in enumerate(self.moving))
        """The signs that a Z after every rotation would change."""
        self._scale = 2.0 ** (len(group.diagonal) - turns)
        self._signs_of_turn = gf2.transpose([one.z for one in self.moving], turns)
        met_by = gf2.transpose([one.x for one in (*group.quadratic, *group.spectators)], turns)
        self._arguments = (
            self._rows(gf2.span(self._reversing(one.x) for one in group.cosets)),
            len(group.quadratic),
            np.array(_noiseless_form(group), np.int64),
            np.array([(met, k % 4 == 3) for met, k in zip(met_by, group.eighths)], np.int64).reshape(-1, 2),
            self._rows([self._reversing(one.x) for one in group.others]),
            np.array([(one.x & one.z).bit_count() for one in group.others], np.int64),
            np.array([math.pi * float(angle) for angle in group.angles], float),
        )

    @property
    def digest(self) -> str:
        """A text that differs if the amplitudes do."""
        return str([self._scale, *(np.asarray(argument).tolist() for argument in self._arguments)])

    def _rows(self, labels: list[int]) -> Array:
        return to_words(labels, _WORD * self.words).view(np.int64)

    def _reversing(self, turns: int) -> int:
        return gf2.combine(self._signs_of_turn, turns) | turns << _WORD

    def label(self, moving_signs: int, diagonal_signs: int) -> int:
        """The label of the group whose generators have these minus signs."""
        return moving_signs ^ self._reversing(gf2.combine(self._reversals, diagonal_signs))

    def __call__(self, labels: Words) -> Array:
        """For each row that starts with a label, the summed weights of the group."""
        from q1sym.exact.sets.gauss import squared_amplitudes  # Late: plans never need numba.

        return self._scale * squared_amplitudes(np.ascontiguousarray(labels).view(np.int64), *self._arguments)


def _noiseless_form(group: PathGroup) -> list[int]:
    """The form without faults: its rows, then those that a sum cannot skip, and its high bits."""
    variables = [*group.quadratic, *group.spectators]
    rows, high = [0] * len(variables), 0
    for place, one in enumerate(variables):
        coefficient = ((one.x & one.z).bit_count() - group.half_phase(one.x)) % 4
        rows[place] |= coefficient % 2 << place
        high |= coefficient // 2 << place
        for earlier, other in enumerate(variables[:place]):
            is_joined = group.are_joined(one, other)
            rows[place] |= is_joined << earlier
            rows[earlier] |= is_joined << place
    busy = sum(1 << place for place, row in enumerate(rows) if row or place >= len(group.quadratic))
    return [*rows, busy, high]
