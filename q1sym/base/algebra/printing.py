"""Formulas as text, in rising powers, with no limit on their length or their integers."""

import builtins
import enum
import functools
import keyword
import math
from collections.abc import Sequence

import sympy
from sympy.printing import printer

_CHUNK_DIGITS = 4000  # Python refuses to read or write an integer of more than 4,300 digits.
_CHUNK = 10**_CHUNK_DIGITS
_GROUP_TERMS = 100  # Python's compiler recurses once for each term of a flat sum.
_SHORT_TERMS = 6
_SHORT_FACTORS = 16
_SHORT_BITS = 130


class Detail(enum.Enum):
    """How much of a formula is printed."""

    FOR_SYMPY = enum.auto()
    EVERY_DIGIT = enum.auto()
    EVERY_TERM = enum.auto()
    """Huge numbers may be shortened."""
    CUT = enum.auto()
    """So may long sums and products."""


class Printer(printer.Printer):
    """Prints sums, products and powers. It leaves any other function to sympy."""

    times, dots = "*", "..."
    plus, minus = " + ", " - "
    stops_at_huge_terms = True

    def __init__(self, detail: Detail = Detail.FOR_SYMPY) -> None:
        super().__init__()
        self.detail = detail
        self.cuts = detail is Detail.CUT
        self.rounds = detail in (Detail.EVERY_TERM, Detail.CUT)

    def __call__(self, value: sympy.Expr) -> str:
        return str(self._print(value))

    def _print_Order(self, value: sympy.Order) -> str:
        return "O" + self.brackets(self(value.expr))

    def _print_Piecewise(self, value: sympy.Piecewise) -> str:
        if self.detail is Detail.FOR_SYMPY:
            return self.function(
                "Piecewise", ", ".join(f"({self(case)}, {self.other(when)})" for case, when in value.args)
            )
        conditions = (
            self.words("otherwise") if when is sympy.true else self.words("if ") + self.condition(when)
            for _, when in value.args
        )
        return self.cases([(self(case), when) for (case, _), when in zip(value.args, conditions)])

    def _print_Expr(self, value: sympy.Expr) -> str:
        coefficient, rest = value.as_coeff_Mul()
        factors = [] if rest is sympy.S.One else sorted(sympy.Mul.make_args(rest), key=_simple_first)
        if self.detail is not Detail.FOR_SYMPY:
            coefficient, factors = _without_inner_divisors(coefficient, factors)
        above = [self._factor(factor) for factor in factors if not _is_divisor(factor)]
        below = [self._factor(1 / factor) for factor in factors if _is_divisor(factor)]
        if self.cuts and all(factor.as_base_exp()[1].is_Rational for factor in factors):
            above, below = (self._first_factors(texts) for texts in (above, below))
        size = abs(coefficient)
        text = self.quotient(size, above, below) if below else self.scaled(size, above)
        return "-" + text if coefficient.p < 0 else text

    def _first_factors(self, texts: list[str]) -> list[str]:
        return texts if len(texts) <= _SHORT_FACTORS else [*texts[:_SHORT_FACTORS], self.dots]

    def _print_Add(self, value: sympy.Add) -> str:
        terms = sorted(value.args, key=_rising)
        divisor = _common_divisor(terms)
        if divisor == 1:
            return self._sum(terms)
        whole_terms = self._sum([term * divisor for term in terms])
        return self.scaled(sympy.Rational(1, divisor), [self.brackets(whole_terms)])

    def _sum(self, terms: Sequence[sympy.Expr]) -> str:
        shown = terms
        huge = [
            n for n, term in enumerate(terms) if self.cuts and self.stops_at_huge_terms and _is_huge(term)
        ]
        if huge or (self.cuts and len(terms) > 2 * _SHORT_TERMS):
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
        base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
        if exponent == sympy.S.Half:
            return self.function("sqrt", self(base))
        if base.is_Symbol:
            text = self.symbol(base.name)
        elif base.is_Integer and base > 0:
            text = self.integer(base.p)
        elif base.is_Add or base.is_Mul or base.is_Pow or base.is_Number:
            text = self.brackets(self(base))
        elif isinstance(base, sympy.sin | sympy.cos):
            text = self.function(base.func.__name__, self(base.args[0]))
        elif base is sympy.pi:
            text = self.other(base)
        else:
            text = self.other(base) if exponent == 1 else self.brackets(self.other(base))
        return text if exponent == 1 else self.power(text, exponent)

    def other(self, value: sympy.Basic) -> str:
        spelled = {symbol: sympy.Symbol(self.symbol(symbol.name)) for symbol in value.atoms(sympy.Symbol)}
        return str(value.xreplace(spelled))

    def condition(self, value: sympy.Basic) -> str:
        if not isinstance(value, sympy.Eq):
            return self.other(value)
        left, right = value.args
        is_residue = isinstance(left, sympy.Mod)
        return f"{self.words(' mod ').join(map(self, left.args if is_residue else [left]))} = {self(right)}"

    def cases(self, cases: Sequence[tuple[str, str]]) -> str:
        return "".join(f"\n    {case}  {when}" for case, when in cases)

    def scaled(self, coefficient: sympy.Rational, factors: list[str]) -> str:
        top = [self.integer(coefficient.p)] if coefficient.p != 1 or not factors else []
        bottom = "" if coefficient.q == 1 else "/" + self.integer(coefficient.q)
        return self.times.join(top + factors) + bottom

    def quotient(self, coefficient: sympy.Rational, above: list[str], below: list[str]) -> str:
        divisors = below if coefficient.q == 1 else [self.integer(coefficient.q), *below]
        bottom = self.brackets(self.times.join(divisors)) if divisors[1:] else divisors[0]
        return f"{self.scaled(sympy.Integer(coefficient.p), above)}/{bottom}"

    def integer(self, number: int) -> str:
        if self.rounds and number.bit_length() > 2 * _SHORT_BITS:
            return self.words(f"[about {int(number.bit_length() * 0.30103) + 1} digits]")
        if number < _CHUNK:
            return str(number)
        high, low = divmod(number, _CHUNK)
        return self.brackets(
            f"{self.integer(high)}{self.times}{self.power('10', sympy.Integer(_CHUNK_DIGITS))} + {low}"
        )

    def symbol(self, name: str) -> str:
        reserved = hasattr(sympy, name) or hasattr(builtins, name) or keyword.iskeyword(name)
        is_misread = self.detail is Detail.FOR_SYMPY and (reserved or not name.isascii())
        return f"Symbol({name!r})" if is_misread else name

    def power(self, base: str, exponent: sympy.Expr) -> str:
        is_plain = exponent.is_Symbol or exponent.is_Integer
        return f"{base}**{self(exponent) if is_plain else self.brackets(self.exponent(exponent))}"

    def exponent(self, value: sympy.Expr) -> str:
        """A count, which is written as j - i - 1: with its positive terms first, and its constant last."""
        if not value.is_Add:
            return self(value)
        terms = sorted(value.args, key=lambda term: (term.is_number, term.could_extract_minus_sign()))
        return self._sum(terms)

    def function(self, name: str, argument: str) -> str:
        return name + self.brackets(argument)

    def brackets(self, text: str) -> str:
        return f"({text})"

    def words(self, text: str) -> str:
        return text


def _is_divisor(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _common_divisor(terms: Sequence[sympy.Expr]) -> int:
    """The denominator of a mean such as (1 + 3x)/4, or 1 for any other sum."""
    if not terms[0].is_Rational or terms[0].is_Integer:
        return 1
    denominators = [term.as_coeff_Mul()[0].q for term in terms]
    common = math.lcm(*denominators)
    return common if (common == max(denominators) and common.bit_count() == 1) or common == terms[0].q else 1


def _without_inner_divisors(
    coefficient: sympy.Rational, factors: Sequence[sympy.Expr]
) -> tuple[sympy.Rational, list[sympy.Expr]]:
    """The same product, with the denominators of its plain sums in its coefficient."""
    whole = []
    for factor in factors:
        divisor = _common_divisor(sorted(factor.args, key=_rising)) if factor.is_Add else 1
        coefficient /= divisor
        whole.append(factor * divisor)
    return coefficient, whole


def _is_huge(term: sympy.Expr) -> bool:
    coefficient = term.as_coeff_Mul()[0]
    return bool(max(abs(coefficient.p), coefficient.q).bit_length() > _SHORT_BITS)


def _rising(term: sympy.Expr) -> tuple[bool, int, int, list[str]]:
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(term) if not factor.is_Number]
    names = sorted(f"{base.name} {exponent}" for base, exponent in powers if base.is_Symbol)
    sizes = [(base, abs(int(exponent)) if exponent.is_Rational else 1) for base, exponent in powers]
    degree = sum(size for base, size in sizes if base.is_Symbol)
    of_sums = sum(size for base, size in sizes if base.is_Add)
    return term.is_Order, degree, of_sums or int(bool(powers)), names


@functools.lru_cache(maxsize=1024)  # Or a nested formula would be printed twice at each level.
def _simple_first(factor: sympy.Expr) -> tuple[bool, int, str]:
    if isinstance(factor, sympy.exp):
        return False, 1, "exp"
    base = factor.as_base_exp()[0]
    return _is_divisor(factor), len(base.args), Printer(Detail.CUT)(base) if base.is_Add else str(base)


def formula_text(value: sympy.Expr, short: bool = False) -> str:
    """Complete text that sympy can parse or, if `short`, an abbreviation for the screen.

    >>> formula_text(1 - 184 * sympy.Symbol("lambda") / 15)
    "1 - 184*Symbol('lambda')/15"
    """
    return Printer(Detail.CUT if short else Detail.FOR_SYMPY)(value)


@functools.lru_cache(maxsize=2**14)
def length_of(value: sympy.Expr) -> int:
    """About how many characters a formula takes, in which a symbol counts as two."""
    if value.is_Rational:
        return 1 + (value.p.bit_length() + value.q.bit_length()) * 3 // 10
    if not value.args:
        return 2
    signs = 3 * len(value.args) - 1 if value.is_Add else len(value.args) - 1
    return signs + sum(map(length_of, value.args))
