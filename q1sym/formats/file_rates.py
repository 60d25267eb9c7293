"""The rates of a file's own noise: its numbers, those numbers in proportion to p, or its tags."""

from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.errors import InputError
from q1sym.base.expressions import expression, p, rational, substitute, symbol_names
from q1sym.base.numbers import Point, exact_number
from q1sym.formats.instructions import Instruction, refuse, split_tag

Rates = tuple[sympy.Expr, ...]


class FileRates:
    """Gives an instruction's rates, and gathers the `symbols` of the tags that it has read.

    `values` go into those symbols. If it is None, rates stay the plain numbers that are written.
    """

    def __init__(self, values: Point | None = None, scale: Any = None) -> None:
        self.values = values
        self.scale = None if scale is None else exact_number("scale", scale)
        if self.scale is not None and not 0 < self.scale <= 1:
            raise InputError(
                f"scale is {scale}, but must be a rate in (0, 1]. Give the file's own p, such as 0.001."
            )
        self.symbols = frozenset[str]()
        self._known: dict[tuple[str, tuple[Fraction, ...]], Rates] = {}

    def __call__(self, item: Instruction) -> Rates:
        key = item.tag, item.arguments
        if key not in self._known:
            self._known[key] = self._read(item) if item.arguments else ()
        return self._known[key]

    def _read(self, item: Instruction) -> Rates:
        rates = tuple(map(rational, item.arguments))
        expressions = split_tag(item.tag).ours
        if expressions is not None:
            tagged = [expression(f"line {item.line}: a tag", text) for text in expressions.split(";")]
            if len(tagged) != len(rates):
                refuse(
                    item.line,
                    f"the tag has {len(tagged)} expressions for {len(rates)} arguments. Give one for each.",
                )
            if self.values is not None and (names := symbol_names(*tagged)):
                self.symbols |= names
                return tuple(substitute(rate, self.values) for rate in tagged)
            rates = tuple(map(_with_all_digits, rates, tagged))
        if self.values is None or self.scale is None:
            return rates
        return tuple(p * rate / rational(self.scale) for rate in rates)


def _with_all_digits(number: sympy.Expr, tagged: sympy.Expr) -> sympy.Expr:
    """A number's tag only restores the digits that were rounded away."""
    return tagged if tagged.is_Rational and abs(tagged - number) <= number / 10**5 else number
