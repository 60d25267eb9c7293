"""Cirq's classical controls as tests of results. Cirq itself says which values pass, so any kind is read."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import cirq

from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.components import Connective, Joined, Predicate, StoredBit, all_of, negated

_MAX_BITS = 10

Places = Mapping[str, Sequence[range]]
"""For each key, the places in the record of each of its measurements."""


class TruthTable(NamedTuple):
    """The `bits` that matter, and the values of them that are `passing`."""

    bits: Sequence[StoredBit]
    passing: set[tuple[int, ...]]

    @property
    def is_parity(self) -> bool:
        """Whether it passes just if an odd number of its bits are 1."""
        return 2 * len(self.passing) == 2 ** len(self.bits) and all(
            sum(values) % 2 for values in self.passing
        )

    @property
    def predicate(self) -> Predicate:
        """What holds if it passes."""
        cases = (
            all_of(*(bit if value else negated(bit) for bit, value in zip(self.bits, values)))
            for values in sorted(self.passing)
        )
        return Joined(Connective.OR, tuple(cases))


def truth_table(conditions: Collection[cirq.Condition], places: Places) -> TruthTable:
    """The test that all of these conditions hold."""
    bits = sorted({bit for condition in conditions for bit in _bits_of(condition, places)})
    if len(bits) > _MAX_BITS:
        raise LimitError(
            f"a condition reads keys with {len(bits)} results, but the limit is {_MAX_BITS}. Measure the "
            "qubits that it needs under a key of their own."
        )
    passing = set()
    for values in itertools.product((0, 1), repeat=len(bits)):
        ones = {bit.results[0] for bit in itertools.compress(bits, values)}
        if all(_holds(condition, places, ones) for condition in conditions):
            passing.add(values)
    matters = [
        any(_flipped(values, index) not in passing for values in passing) for index in range(len(bits))
    ]
    return TruthTable(
        list(itertools.compress(bits, matters)),
        {tuple(itertools.compress(values, matters)) for values in passing},
    )


def _bits_of(condition: cirq.Condition, places: Places) -> list[StoredBit]:
    bits = []
    for key in map(str, condition.keys):
        try:
            measured = places.get(key, ())[getattr(condition, "index", -1)]
        except IndexError:
            raise InputError(f"a condition reads {key} before it is measured. Measure it first.") from None
        bits += [StoredBit((place,), f"{key}[{index}]") for index, place in enumerate(measured)]
    return bits


def _holds(condition: cirq.Condition, places: Places, ones: Collection[int]) -> bool:
    """Whether it holds if the results at some places are 1, and all others 0."""
    store = cirq.ClassicalDataDictionaryStore()
    for key in condition.keys:
        for measured in places[str(key)]:
            values = [int(place in ones) for place in measured]
            store.record_measurement(key, values, cirq.LineQubit.range(len(values)))
    return bool(condition.resolve(store))


def _flipped(values: tuple[int, ...], index: int) -> tuple[int, ...]:
    return (*values[:index], 1 - values[index], *values[index + 1 :])
