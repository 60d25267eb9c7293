"""Numbers and formulas as a physicist writes them."""

import re
from collections.abc import Sequence
from decimal import Context, Decimal

import sympy
from sympy.core.alphabets import greeks

from q1sym.base.algebra.printing import Detail, Printer
from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import Equation
from q1sym.render.equations import Displayed, displayed
from q1sym.render.markup import Math, in_math
from q1sym.render.symbols import Symbol

BREAK = r"\allowbreak "
"""Where a line may end. Brackets have a fixed size, so the pieces between these stand by themselves."""

_GREEK_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
_GREEK = {*greeks, *_GREEK_CAPITALS} - {"omicron"}
_SIGNS = {Caveat.AT_MOST: r"\le ", Caveat.AT_LEAST: r"\ge "}
_FRACTION_DIGITS = 10
_DECIMAL_DIGITS = 6
_UNBROKEN_CHARACTERS = 24
_STACKED_CHARACTERS = 44
_SUBSCRIPTED = re.compile(r"(?P<letter>[A-Za-z]+)(?:_(?P<words>\w+)|(?P<number>[0-9]+))")
_EXACT = Context(prec=10_000, Emin=-(10**15), Emax=10**15)


class _Printer(Printer):
    """One that rounds writes a huge fraction as a decimal, and then `has_rounded`."""

    times, dots = rf"\,{BREAK}", r"\cdots "
    plus, minus = f"{BREAK}+ ", f"{BREAK}- "
    stops_at_huge_terms = False
    has_rounded = False

    def scaled(self, coefficient: sympy.Rational, factors: list[str]) -> str:
        if self.rounds and coefficient.p * coefficient.q >= 10**_FRACTION_DIGITS:
            number = self._decimal(coefficient)
        elif coefficient.q == 1:
            number = self.integer(coefficient.p)
        else:
            number = rf"\tfrac{{{self.integer(coefficient.p)}}}{{{self.integer(coefficient.q)}}}"
        if not factors:
            return number
        sign = r"\cdot " if factors[0][0].isdigit() else r"\,"
        return ("" if coefficient == 1 else number + sign) + _unbroken_if_short(self.times.join(factors))

    def quotient(self, coefficient: sympy.Rational, above: list[str], below: list[str]) -> str:
        top = self.scaled(sympy.Integer(coefficient.p), above)
        bottom = self.scaled(sympy.Integer(coefficient.q), below)
        is_plain = r"frac{" not in top + bottom and max(_width(top), _width(bottom)) <= _STACKED_CHARACTERS
        if is_plain:
            return rf"\dfrac{{{_bare(top)}}}{{{_bare(bottom)}}}".replace(BREAK, "")
        divisor = self.brackets(self.times.join(below)) if below[1:] else below[0]
        return rf"{self.scaled(coefficient, above)}{BREAK}\,/\,{divisor}"

    def _decimal(self, value: sympy.Rational) -> str:
        rounding = Context(_DECIMAL_DIGITS, Emin=_EXACT.Emin, Emax=_EXACT.Emax)
        number = rounding.divide(value.p, value.q)
        self.has_rounded |= _EXACT.multiply(number, value.q) != value.p
        return number_source(format(number, "f" if -4 < number.adjusted() < _DECIMAL_DIGITS - 1 else "e"))

    def integer(self, number: int) -> str:
        return super().integer(number).replace(self.times, r"\cdot ")

    def symbol(self, name: str) -> str:
        parts = _SUBSCRIPTED.fullmatch(name)
        if not parts or not _letter(parts["letter"]):
            return _letter(name) or in_math(name)
        subscripts = (parts["words"] or parts["number"]).split("_")
        typeset = (
            one if one.isascii() and one.isdigit() else _letter(one) or in_math(one) for one in subscripts
        )
        return f"{_letter(parts['letter'])}_{{{','.join(typeset)}}}"

    def power(self, base: str, exponent: sympy.Expr) -> str:
        small = re.sub(r"\\big[lr]", "", self.exponent(exponent).replace(BREAK, ""))
        return f"{base}^{{{small}}}".replace(r"\dfrac", r"\frac")

    def other(self, value: sympy.Basic) -> str:
        names = {symbol: self.symbol(symbol.name) for symbol in value.atoms(sympy.Symbol)}
        return str(sympy.latex(value, symbol_names=names))

    def cases(self, cases: Sequence[tuple[str, str]]) -> str:
        rows = r" \\ ".join(f"{case} & {when}" for case, when in cases)
        return rf"\begin{{cases}}{rows}\end{{cases}}".replace(BREAK, "")

    def function(self, name: str, argument: str) -> str:
        if name == "sqrt":
            return rf"\sqrt{{{argument.replace(BREAK, '')}}}"
        return f"\\{name}{self.brackets(argument)}"

    def brackets(self, text: str) -> str:
        is_short = _width(text) <= _UNBROKEN_CHARACTERS
        return rf"\bigl({text.replace(BREAK, '') if is_short else text}\bigr)"

    def words(self, text: str) -> str:
        return in_math(text)


def _letter(name: str) -> str:
    """A Latin or Greek letter, or nothing if the name is neither."""
    if name in _GREEK:
        return f"\\{name} "
    return name if len(name) == 1 and name.isascii() and name.isalpha() else ""


def _width(source: str) -> int:
    return len(str(Math(source)).replace(" ", ""))


def _bare(source: str) -> str:
    """Without the brackets around the whole, which a fraction's bar replaces."""
    is_one_bracket = (
        source.count(r"\bigl(") == 1 and source.startswith(r"\bigl(") and source.endswith(r"\bigr)")
    )
    return source.removeprefix(r"\bigl(").removesuffix(r"\bigr)") if is_one_bracket else source


def formula_math(value: sympy.Expr) -> Math:
    """A formula for a table's cell. Long sums are abbreviated, and it says so if a number is rounded."""
    printer = _Printer(Detail.CUT)
    source = printer(value).replace(r"\dfrac", r"\frac")  # Else it would touch the next row.
    return Math(r"\approx " + source if printer.has_rounded else source)


def equation_math(symbol: Symbol, equation: Equation, short: bool = True) -> Math:
    """The symbol, the expression that gives the values if that is another, the formula, and its names."""
    return display_math([symbol], equation, displayed(equation, short))


def display_math(symbols: Sequence[Symbol], equation: Equation, display: Displayed) -> Math:
    """What is displayed of a formula, as the value of all these symbols."""

    def related(side: sympy.Expr) -> str:
        printer = _Printer(display.detail)
        printed = printer(side)
        return (r"\approx " if printer.has_rounded else "= ") + printed

    named = f"{BREAK}= ".join(symbol.math(equation.method).source for symbol in symbols)
    source = BREAK.join([named, *map(related, display.sides)]) + _remainder(display)
    if display.order != equation.order:
        source += rf"\quad{BREAK}{in_math('(series of a longer formula)')}"
    for place, (name, value) in enumerate(display.where.items()):
        lead = "" if place else in_math("where ")
        source += rf",\quad{BREAK}{lead}{formula_math(name).source}{_unbroken_if_short(related(value))}"
    return Math(source)


def _unbroken_if_short(source: str) -> str:
    return source.replace(BREAK, "") if _width(source) <= _UNBROKEN_CHARACTERS else source


def _remainder(display: Displayed) -> str:
    if display.order is None or display.sides[-1].is_Order:
        return ""
    if not display.in_powers_of_p:
        return rf"{BREAK}+ \cdots\ {in_math(f'(to order {display.order})')}"
    return rf"{BREAK}+ O(p^{{{display.order + 1}}})"


def number_source(text: str) -> str:
    """Decimal text such as "7.7e-12", for math mode."""
    mantissa, _, exponent = text.partition("e")
    mantissa = re.sub(r"\d{20}(?=\d)", lambda digits: digits[0] + BREAK, mantissa)
    return _times_ten(mantissa, int(exponent or 0))


def _times_ten(mantissa: str, exponent: int) -> str:
    return rf"{mantissa}{{\times}}10^{{{exponent}}}" if exponent else mantissa


def number_math(number: Shown) -> Math:
    """A number with its caveat, and with how far its interval reaches above and below it."""
    source = (
        _with_interval(number.value, *number.interval) if number.interval else number_source(number.value)
    )
    if number.prefix is Caveat.UNRELIABLE:
        return Math(rf"{in_math('unreliable:')}\ {source}")
    return Math(_SIGNS.get(number.prefix, "") + source)


def _with_interval(value: str, low: str, high: str) -> str:
    mantissa, _, exponent = value.partition("e")
    middle, bottom, top = (Decimal(text).scaleb(-int(exponent or 0), _EXACT) for text in (value, low, high))
    if not middle or not bottom <= middle <= top or top > 100 * abs(middle):
        return rf"{number_source(value)}\ {BREAK}[{number_source(low)},\,{number_source(high)}]"
    above, below = (
        format(gap, "f") for gap in (_EXACT.subtract(top, middle), _EXACT.subtract(middle, bottom))
    )
    return _times_ten(f"{mantissa}^{{+{above}}}_{{-{below}}}", int(exponent or 0))
