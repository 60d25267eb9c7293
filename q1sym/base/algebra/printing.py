"""Formulas as text, in rising powers, with no limit on their length or their integers."""

import builtins
import functools
import keyword
from collections.abc import Sequence

import sympy
from sympy.printing import printer

_CHUNK_DIGITS = 4000  # Python refuses to read or write an integer of more than 4,300 digits.
_CHUNK = 10**_CHUNK_DIGITS
_GROUP_TERMS = 100  # Python's compiler recurses once for each term of a flat sum.
_SHORT_TERMS = 6
_SHORT_FACTORS = 16
_SHORT_BITS = 130


class Printer(printer.Printer):
    """Prints rational functions. A `short` printer abbreviates long sums, products and numbers."""

    times, dots = "*", "..."
    plus, minus = " + ", " - "
    stops_at_huge_terms = True

    def __init__(self, short: bool = False) -> None:
        super().__init__()
        self.short = short

    def __call__(self, value: sympy.Expr) -> str:
        return str(self._print(value))

    def _print_Order(self, value: sympy.Order) -> str:
        return "O" + self.brackets(self(value.expr))

    def _print_Expr(self, value: sympy.Expr) -> str:
        coefficient, rest = value.as_coeff_Mul()
        factors = [] if rest is sympy.S.One else sorted(sympy.Mul.make_args(rest), key=_simple_first)
        texts = [self._factor(factor) for factor in factors[: _SHORT_FACTORS if self.short else None]]
        if len(texts) < len(factors):
            texts.append(self.dots)
        return (
            "-" + self.scaled(-coefficient, texts) if coefficient.p < 0 else self.scaled(coefficient, texts)
        )

    def _print_Add(self, value: sympy.Add) -> str:
        shown = terms = sorted(value.args, key=_rising)
        huge = [
            n for n, term in enumerate(terms) if self.short and self.stops_at_huge_terms and _is_huge(term)
        ]
        if huge or (self.short and len(terms) > 2 * _SHORT_TERMS):
            count = next(filter(None, huge), _SHORT_TERMS)
            shown = terms[: min(count, _SHORT_TERMS)]
        texts = [self(term) for term in shown]
        if len(shown) < len(terms):
            texts.append(f"{self.dots} {self.words(f'[{len(terms)} terms]')}")
        while len(texts) > 8 * _GROUP_TERMS:
            starts = range(0, len(texts), _GROUP_TERMS)
            texts = [self.brackets(self._joined(texts[start : start + _GROUP_TERMS])) for start in starts]
        return self._joined(texts)

    def _joined(self, texts: Sequence[str]) -> str:
        later = (self.minus + text[1:] if text[0] == "-" else self.plus + text for text in texts[1:])
        return texts[0] + "".join(later)

    def _factor(self, factor: sympy.Expr) -> str:
        if isinstance(factor, sympy.exp):
            return self.function("exp", self(factor.exp))
        base, exponent = factor.as_base_exp()
        if exponent == sympy.S.Half:
            return self.function("sqrt", self(base))
        text = self.symbol(base.name) if base.is_Symbol else self.brackets(self(base))
        return text if exponent == 1 else self.power(text, int(exponent))

    def scaled(self, coefficient: sympy.Rational, factors: list[str]) -> str:
        top = [self.integer(coefficient.p)] if coefficient.p != 1 or not factors else []
        bottom = "" if coefficient.q == 1 else "/" + self.integer(coefficient.q)
        return self.times.join(top + factors) + bottom

    def integer(self, number: int) -> str:
        if self.short and number.bit_length() > 2 * _SHORT_BITS:
            return self.words(f"[about {int(number.bit_length() * 0.30103) + 1} digits]")
        if number < _CHUNK:
            return str(number)
        high, low = divmod(number, _CHUNK)
        return self.brackets(f"{self.integer(high)}{self.times}{self.power('10', _CHUNK_DIGITS)} + {low}")

    def symbol(self, name: str) -> str:
        reserved = hasattr(sympy, name) or hasattr(builtins, name) or keyword.iskeyword(name)
        return f"Symbol({name!r})" if not self.short and (reserved or not name.isascii()) else name

    def power(self, base: str, exponent: int) -> str:
        return f"{base}**{exponent}" if exponent > 0 else f"{base}**({exponent})"

    def function(self, name: str, argument: str) -> str:
        return name + self.brackets(argument)

    def brackets(self, text: str) -> str:
        return f"({text})"

    def words(self, text: str) -> str:
        return text


def _is_huge(term: sympy.Expr) -> bool:
    coefficient = term.as_coeff_Mul()[0]
    return bool(max(abs(coefficient.p), coefficient.q).bit_length() > _SHORT_BITS)


def _rising(term: sympy.Expr) -> tuple[bool, int, list[str], int]:
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(term) if not factor.is_Number]
    names = sorted(f"{base.name} {exponent}" for base, exponent in powers if base.is_Symbol)
    return (
        term.is_Order,
        sum(int(exponent) for base, exponent in powers if base.is_Symbol),
        names,
        len(powers),
    )


@functools.lru_cache(maxsize=1024)  # Or a nested formula would be printed twice at each level.
def _simple_first(factor: sympy.Expr) -> tuple[bool, int, str]:
    if isinstance(factor, sympy.exp):
        return False, 1, "exp"
    base, exponent = factor.as_base_exp()
    return bool(exponent < 0), len(base.args), base.name if base.is_Symbol else Printer(short=True)(base)


def formula_text(value: sympy.Expr, short: bool = False) -> str:
    """Complete text that sympy can parse or, if `short`, an abbreviation for the screen.

    >>> formula_text(1 - 184 * sympy.Symbol("lambda") / 15)
    "1 - 184*Symbol('lambda')/15"
    """
    return Printer(short)(value)
