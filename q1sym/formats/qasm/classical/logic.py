"""Bits whose values depend on results: sums and products of those, and words of such bits."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from q1sym.base.errors import LimitError
from q1sym.circuit.components import Connective, Joined, Predicate, StoredBit, negated

Places = tuple[int, ...]
"""Places in the record. They stand for the last of these results to have been measured, or else for 0."""

_MAX_SIZE = 10_000
_MAX_DEPTH = 60
_TOO_INTRICATE = (
    f"a bit here takes over {_MAX_SIZE} steps to compute from the results, or steps over {_MAX_DEPTH} deep. "
    "Simplify it."
)


@dataclass(frozen=True)
class Conjunction:
    """It is 1 if all its parts are. They are read in their order."""

    parts: tuple["Bit", ...]
    size: int = field(compare=False)
    depth: int = field(compare=False)


@dataclass(frozen=True)
class Bit:
    """The sum of its terms mod 2, or the opposite."""

    terms: frozenset[Places | Conjunction] = frozenset()
    is_inverted: bool = False

    def __invert__(self) -> "Bit":
        return Bit(self.terms, not self.is_inverted)

    def __xor__(self, other: "Bit") -> "Bit":
        terms = self.terms ^ other.terms
        if len(terms) > _MAX_SIZE:
            raise LimitError(_TOO_INTRICATE)
        return Bit(terms, self.is_inverted != other.is_inverted)

    def __and__(self, other: "Bit") -> "Bit":
        return every(self, other)

    def __or__(self, other: "Bit") -> "Bit":
        return some(self, other)

    @property
    def summands(self) -> list[Places]:
        """Its terms that are results."""
        return sorted(term for term in self.terms if isinstance(term, tuple))

    @property
    def products(self) -> list[Conjunction]:
        """Its other terms."""
        return [term for term in self.terms if isinstance(term, Conjunction)]

    @property
    def places(self) -> Places:
        """Those of the one stored result that it is, if it is no more than that."""
        is_plain = len(self.terms) == 1 and not self.is_inverted and not self.products
        return self.summands[0] if is_plain else ()

    @property
    def conjuncts(self) -> tuple["Bit", ...]:
        """The bits that must all be 1 for it to be 1."""
        is_product = len(self.terms) == 1 and not self.is_inverted and self.products
        return self.products[0].parts if is_product else (self,)

    def stored(self) -> Iterator[Places]:
        """All that it depends on."""
        yield from self.summands
        for product in self.products:
            for part in product.parts:
                yield from part.stored()

    def mapped(self, change: Callable[[Places], Places]) -> "Bit":
        """The same function of other results."""
        found = constant(self.is_inverted)
        for places in self.summands:
            found ^= result(change(places))
        for product in self.products:
            found ^= every(*(part.mapped(change) for part in product.parts))
        return found

    def predicate(self, stored: Callable[[Places], StoredBit]) -> Predicate:
        """What holds if it is 1."""
        if not self.terms:
            return Joined(Connective.AND if self.is_inverted else Connective.OR, ())
        opposites = (~self).conjuncts
        if len(opposites) > 1 and all(part.is_inverted for part in opposites):
            return Joined(Connective.OR, tuple((~part).predicate(stored) for part in opposites))
        terms: list[Predicate] = [*map(stored, self.summands)]
        for product in self.products:
            terms.append(Joined(Connective.AND, tuple(part.predicate(stored) for part in product.parts)))
        return negated(_sum_of(terms)) if self.is_inverted else _sum_of(terms)


ZERO, ONE = Bit(), ~Bit()


def _sum_of(terms: Sequence[Predicate]) -> Predicate:
    half = len(terms) // 2
    return Joined(Connective.XOR, (_sum_of(terms[:half]), _sum_of(terms[half:]))) if half else terms[0]


def constant(value: object) -> Bit:
    """1 if the value is true."""
    return ONE if value else ZERO


def result(places: Places) -> Bit:
    """The last of some results to have been measured."""
    return Bit(frozenset({places})) if places else ZERO


def every(*bits: Bit) -> Bit:
    """1 if all of these are."""
    parts = dict.fromkeys(part for bit in bits if bit != ONE for part in bit.conjuncts)
    if ZERO in parts or any(all(opposite in parts for opposite in (~part).conjuncts) for part in parts):
        return ZERO
    if len(parts) < 2:
        return next(iter(parts), ONE)
    products = [product for part in parts for product in part.products]
    size = sum(len(part.terms) for part in parts) + sum(product.size for product in products)
    depth = 1 + max((product.depth for product in products), default=0)
    if size > _MAX_SIZE or depth > _MAX_DEPTH:
        raise LimitError(_TOO_INTRICATE)
    return Bit(frozenset({Conjunction(tuple(parts), size, depth)}))


def some(*bits: Bit) -> Bit:
    """1 if any of these is."""
    return ~every(*(~bit for bit in bits))


def chosen(condition: Bit, if_one: Bit, if_zero: Bit) -> Bit:
    """One of two bits, as a third says."""
    return if_zero ^ (condition & (if_one ^ if_zero))


class Word(NamedTuple):
    """Bits from the lowest, as an unsigned integer. One that `may_be_signed` has been cast to an int."""

    bits: tuple[Bit, ...]
    may_be_signed: bool = False

    @classmethod
    def of(cls, number: int) -> "Word":
        """A number that is not negative."""
        return cls(tuple(constant(number >> place & 1) for place in range(number.bit_length() or 1)))

    @property
    def number(self) -> int | None:
        """Its value, if no result can change that."""
        if any(bit.terms for bit in self.bits):
            return None
        return int("0" + "".join("01"[bit.is_inverted] for bit in reversed(self.bits)), 2)

    def fitted(self, width: int) -> "Word":
        """The word with its highest bits cut, or with zeros added."""
        return Word(self.bits[:width] + (ZERO,) * (width - len(self.bits)))

    def beside(self, other: "Word") -> Iterator[tuple[Bit, Bit]]:
        """The bits of both, place by place."""
        return itertools.zip_longest(self.bits, other.bits, fillvalue=ZERO)

    def equals(self, other: "Word") -> Bit:
        """1 if both have the same value."""
        return every(*(~(mine ^ theirs) for mine, theirs in self.beside(other)))

    def is_below(self, other: "Word") -> Bit:
        """1 if its value is the smaller."""
        is_below = ZERO
        for mine, theirs in self.beside(other):
            is_below = _majority(~mine, theirs, is_below)
        return is_below

    def plus(self, other: "Word") -> "Word":
        """The sum, with room for its last carry."""
        bits, carry = [], ZERO
        for mine, theirs in self.beside(other):
            bits.append(mine ^ theirs ^ carry)
            carry = _majority(mine, theirs, carry)
        return Word((*bits, carry) if carry != ZERO else tuple(bits))


def _majority(first: Bit, second: Bit, third: Bit) -> Bit:
    return (first & second) | ((first | second) & third)
