"""The rates of a file's own noise: its numbers, those numbers in proportion to p, or its tags."""

from fractions import Fraction
from typing import Any

import sympy

from q1sym.base.algebra.expressions import expression, p, rational, substitute, symbol_names
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import exact_number
from q1sym.base.spelling import counted
from q1sym.circuit.noise.disturbances import CONTACT_GATES
from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.instructions import Instruction, refuse, split_tag
from q1sym.formats.stim.tag_symbols import AS_WRITTEN, Symbols, Written, agrees

Rates = tuple[sympy.Expr, ...]
_UNSCALED = frozenset(("RELAX", "HERALD_LEAKAGE_EVENT", *CONTACT_GATES, *ROTATION_GATES))
"""Angles, and the chances of what happens once a qubit has leaked, do not fall with p."""


class FileRates:
    """Gives an instruction's rates, and gathers the `symbols` and the `written` rates that it has read."""

    def __init__(self, treatment: Symbols = AS_WRITTEN, scale: Any = None) -> None:
        self._treatment = treatment
        self.scale = None if scale is None else exact_number("scale", scale)
        if self.scale is not None and not 0 < self.scale <= 1:
            raise InputError(
                f"scale is {scale}, but must be a rate in (0, 1]. Give the file's own p, such as 0.001."
            )
        self.symbols = frozenset[str]()
        self.written: Written = {(p, rational(self.scale))} if self.scale else set()
        self.presets: dict[str, Fraction] = {}
        self.agrees_with_presets = True
        self._known: dict[tuple[str, str, tuple[Fraction, ...]], Rates] = {}

    def __call__(self, item: Instruction) -> Rates:
        key = item.name, item.tag, item.arguments
        if key not in self._known:
            self._known[key] = self._read(item) if item.arguments else ()
        return self._known[key]

    def preset(self, name: str, value: str, line: int) -> None:
        """Give a symbol the value that it has unless the user sets another."""
        if name in self.symbols or name in self.presets:
            refuse(line, f"{quoted(name)} is set after it has been used or set. Set it once, at the top.")
        self.presets[name] = exact_number(f"line {line}: the value of {quoted(name)}", value)

    def _read(self, item: Instruction) -> Rates:
        rates = tuple(map(rational, item.arguments))
        expressions = split_tag(item.tag).ours
        if expressions is not None:
            tagged = [expression(f"line {item.line}: a tag", text) for text in expressions.split(";")]
            if len(tagged) != len(rates):
                refuse(
                    item.line,
                    f"the tag has {counted(len(tagged), 'expression')} for "
                    f"{counted(len(rates), 'argument')}. Give one for each.",
                )
            self.symbols |= symbol_names(*tagged)
            tagged = [self._with_presets(rate, one) for rate, one in zip(rates, tagged)]
            if symbol_names(*tagged):
                self.written.update(zip(tagged, rates))
                return tuple(map(self._of_tag, rates, tagged))
            rates = tuple(map(_with_all_digits, rates, tagged))
        is_as_written = self._treatment.as_written and "p" not in self._treatment.kept
        if self.scale is None or is_as_written or item.name in _UNSCALED:
            return rates
        return tuple(p * rate / rational(self.scale) for rate in rates)

    def _with_presets(self, number: sympy.Expr, tagged: sympy.Expr) -> sympy.Expr:
        names = (symbol_names(tagged) & self.presets.keys()) - self._treatment.values.keys()
        if not names or self._treatment.ignores_presets:
            return tagged
        preset = substitute(tagged, {name: self.presets[name] for name in names})
        self.agrees_with_presets &= bool(preset.free_symbols) or agrees(number, preset)
        return preset

    def _of_tag(self, number: sympy.Expr, tagged: sympy.Expr) -> sympy.Expr:
        values, as_written, kept, implied, _ = self._treatment
        if not as_written:
            return substitute(tagged, values)
        if symbol_names(tagged).isdisjoint({*values, *kept}):
            return _with_all_digits(number, tagged)
        return substitute(tagged, {name: implied[name] for name in implied.keys() - kept} | dict(values))


def _with_all_digits(number: sympy.Expr, tagged: sympy.Expr) -> sympy.Expr:
    """A number's tag only restores the digits that were rounded away."""
    return tagged if agrees(number, tagged) else number
