"""One way through a stage, as a map from the states that enter to its share of the state that leaves."""

import abc
import functools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.algebra.rings import Convert
from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, span_array
from q1sym.base.errors import LimitError
from q1sym.exact.direct.signs import MeanSigns, Powers, factors_of
from q1sym.exact.direct.trellis import Term, cheapest_trellis, spectrum_in
from q1sym.protocol.stage import Block, Stage

_PRODUCTS_PER_ENTRY = 8
"""About what a sum over every combination of parities spends on each."""
_TRIGGERED = (sympy.S.One, sympy.S.NegativeOne)


class State(NamedTuple):
    """An accepted output, on the products of its stabilizers that later stages read: its *forms*.

    For each product of the forms, `mean_signs` has the chance of acceptance without its flip, less that
    with it.
    """

    mean_signs: Array

    @property
    def acceptance(self) -> Any:
        """The chance that a whole attempt, with all that it takes in, is accepted."""
        return self.mean_signs[0]


States = Mapping[Stage, State]


class WaySum(abc.ABC):
    """It holds up to `width` parities at once, and takes about so many `operations`."""

    width: int
    operations: int

    def __init__(self, block: Block, reads: Sequence[tuple[Stage, list[int]]]) -> None:
        """`reads` has, for each input, the index in its state that each of the block's parities reads."""
        self._block, self._reads = block, reads
        self._factors = factors_of(block.sites)
        self.channels = Counter(channel for channel, _ in self._factors)

    @abc.abstractmethod
    def mean_signs(self, convert: Convert, states: States) -> Array:
        """Its share of a state, whose forms are the block's outputs."""


class _AllAtOnce(WaySum):
    """A term for each combination of parities. The checks are the low bits of its index."""

    def __init__(self, block: Block, reads: Sequence[tuple[Stage, list[int]]]) -> None:
        super().__init__(block, reads)
        self.width = block.checks + block.outputs
        self.operations = 2**self.width * (2 + len(reads))

    @functools.cached_property
    def _noise(self) -> tuple[list[sympy.Expr], list[list[int]], Array]:
        """The channels' eigenvalues, each distinct list of their powers, and which list each index has."""
        signs = MeanSigns(self._factors, self.width)
        if not signs.bases:
            return [], [[]], np.zeros(2**self.width, int)
        powers, classes = np.unique(signs.powers(np.arange(2**self.width)), axis=0, return_inverse=True)
        return signs.bases, powers.tolist(), classes.ravel()

    def mean_signs(self, convert: Convert, states: States) -> Array:
        block = self._block
        bases, powers, classes = self._noise
        eigenvalues = [Powers(convert(base)) for base in bases]
        scale = convert(rational(block.share / 2**block.checks))
        products = (math.prod(map(Powers.__getitem__, eigenvalues, row), start=scale) for row in powers)
        terms = np.fromiter(products, object)[classes]
        for supplier, indices in self._reads:
            terms = terms * states[supplier].mean_signs[span_array(indices)]
        terms = terms.reshape(2**block.outputs, 2**block.checks)
        is_negative = np.bitwise_count(np.arange(2**block.checks) & block.triggers) % 2 == 1
        terms[:, is_negative] = -terms[:, is_negative]
        return terms.sum(axis=1)


class _CheckByCheck(WaySum):
    """For many checks that are seldom open together. A state is one more table, and so are the triggers."""

    def __init__(self, block: Block, reads: Sequence[tuple[Stage, list[int]]]) -> None:
        super().__init__(block, reads)
        entering: list[Term] = [
            (supplier, gf2.transpose(indices, max(indices, default=0).bit_length()))
            for supplier, indices in reads
        ]
        terms = [*entering, *self._factors, (_TRIGGERED, [block.triggers])]
        self._trellis = cheapest_trellis(terms, block.checks, block.outputs)
        self.width = self._trellis.width
        self.operations = int(min(self._trellis.cost, 2**62)) + 2**block.outputs

    def mean_signs(self, convert: Convert, states: States) -> Array:
        tables: dict[Any, Array] = {supplier: states[supplier].mean_signs for supplier, _ in self._reads}
        tables |= {channel: spectrum_in(convert, channel.spectrum) for channel in self.channels}
        tables[_TRIGGERED] = spectrum_in(convert, _TRIGGERED)
        share = spectrum_in(convert, [rational(self._block.share)])
        return self._trellis.mean_signs(tables, share, spectrum_in(convert, [sympy.S.Half]))


def way_sum(block: Block, inputs: Sequence[tuple[Stage, gf2.Basis]], most_parities: int) -> WaySum:
    """The sum for a block. Each input comes with its state's forms, to which those that are read are added.

    Raises LimitError if it would take longer than a sum over every combination of `most_parities`.
    """
    parities = block.checks + block.outputs
    reads = []
    for (supplier, forms), effects in zip(inputs, block.inputs):
        products = gf2.transpose(effects, parities)
        for product in products:
            forms.add(product)
        reads.append((supplier, [forms.coordinates(product) for product in products]))
    if parities <= most_parities:
        return _AllAtOnce(block, reads)
    if block.outputs <= most_parities:
        way = _CheckByCheck(block, reads)
        if way.width <= most_parities and way.operations <= _PRODUCTS_PER_ENTRY * 2**most_parities:
            return way
    raise LimitError(
        f"the sum for one stage has {parities} parities, and needs too many of them at once: "
        f"it takes about {most_parities}."
    )
