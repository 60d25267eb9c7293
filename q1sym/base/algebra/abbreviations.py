"""A formula for a reader: with names for the parts that repeat or, if it is still long, as a series."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import flint
import sympy

from q1sym.base.algebra.biases import collected, is_bias_denominator
from q1sym.base.algebra.printing import formula_text, length_of
from q1sym.base.algebra.series import by_degree
from q1sym.base.errors import LimitError

_LINE = 80
"""Lengths are in characters. A formula that fits a line needs no names."""
_MOST_LENGTH = 1200
_MOST_NAMES = 24
_SHORTEST_NAMED = 16
_SERIES_TERMS = 4
_WORTH_OF_A_MEANING = 1.2
"""A form in parts that mean something may be so many times as long as one without."""
_ORDERS = (4, 8, 16)
_MOST_SERIES_SYMBOLS = 8

Known = tuple[tuple[sympy.Symbol, sympy.Expr], ...]
"""Products that have names of their own, such as the blocks' successes."""


class Abbreviated(NamedTuple):
    """`where` defines the names in `body`, each by those before it."""

    body: sympy.Expr
    where: Mapping[sympy.Symbol, sympy.Expr]

    @property
    def length(self) -> int:
        """About how many characters it takes."""
        return sum(map(length_of, [self.body, *self.where.values()]))

    @property
    def is_short(self) -> bool:
        """Whether it is short enough to read."""
        return self.length <= _MOST_LENGTH and len(self.where) <= _MOST_NAMES

    def meanings(self) -> dict[sympy.Symbol, sympy.Expr]:
        """Each name's expression in the formula's own symbols."""
        found: dict[sympy.Symbol, sympy.Expr] = {}
        for name, definition in self.where.items():
            found[name] = definition.xreplace(found)
        return found


class FirstTerms(NamedTuple):
    """A formula's `terms` through an `order` in the `small` symbols."""

    terms: sympy.Expr
    order: int
    small: tuple[sympy.Symbol, ...]


def _uses(formula: sympy.Expr) -> Counter[sympy.Expr]:
    """How often each part is written, if every sum is written only once. Inner parts are listed first."""
    uses: Counter[sympy.Expr] = Counter()

    def visit(part: sympy.Expr) -> None:
        if not (part.is_Add and part in uses):
            for argument in part.args:
                visit(argument)
        uses[part] += 1

    visit(formula)
    return uses


def is_algebraic(formula: sympy.Expr) -> bool:
    """Whether it has only sums, products and fixed powers, as a formula for one circuit has."""
    return all(
        part.is_Atom or part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Rational)
        for part in _uses(formula)
    )


def _is_eigenvalue(total: sympy.Expr) -> bool:
    """Whether it is 1 less some rates, which may be over a common denominator."""
    constant, terms = total.as_coeff_add()
    powers = [factor.as_base_exp() for term in terms for factor in sympy.Mul.make_args(term)]
    is_linear = all(exponent <= 1 for _, exponent in powers)
    has_fraction = any(exponent < 0 for _, exponent in powers)
    is_flat = all(not inner.is_Add for base, _ in powers for inner in base.args)
    has_sums = any(base.is_Add for base, _ in powers)
    return bool(constant == 1 and is_linear and is_flat and (has_fraction or not has_sums))


def _names(letter: str, taken: set[str]) -> Iterator[sympy.Symbol]:
    names = (f"{letter}_{number}" for number in itertools.count(1))
    return (sympy.Symbol(name) for name in names if name not in taken)


def fits_a_line(formula: sympy.Expr) -> bool:
    """Whether it needs no names."""
    return length_of(formula) <= _LINE


@functools.lru_cache(maxsize=64)
def abbreviated(formula: sympy.Expr, known: Known = ()) -> Abbreviated:
    """The formula with names: those that are `known` where they help, and one for each sum that repeats."""
    if fits_a_line(formula):
        return Abbreviated(formula, {})
    plain = _with_named_sums(formula, {})
    body = _in_known_products(formula, known)
    if body == formula or body.is_Symbol:
        return plain
    used = _uses(body)
    named = _with_named_sums(body, {name: product for name, product in known if name in used})
    return named if named.length <= _WORTH_OF_A_MEANING * plain.length else plain


def _in_known_products(formula: sympy.Expr, known: Known) -> sympy.Expr:
    """With each product that is one of powers of the known ones written so."""
    vectors = [product.as_powers_dict() for _, product in known]
    bases = list(dict.fromkeys(base for vector in vectors for base in vector))
    is_whole = all(sympy.S(power).is_Integer for vector in vectors for power in vector.values())
    if not (bases and is_whole and all(base.is_Add and base != formula for base in bases)):
        return formula
    matrix = flint.fmpq_mat([[int(vector.get(base, 0)) for vector in vectors] for base in bases])
    if matrix.rank() < len(known):
        return formula
    solver = (matrix.transpose() * matrix).inv() * matrix.transpose()

    @functools.cache
    def rewritten(part: sympy.Expr) -> sympy.Expr:
        powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(part)]
        of_known = {base: int(power) for base, power in powers if base in bases and power.is_Integer}
        wanted = flint.fmpq_mat([[of_known.get(base, 0)] for base in bases])
        solution = solver * wanted
        named = []
        if matrix * solution == wanted and all(power.q == 1 for power in solution.entries()):
            named = [name ** int(power.p) for (name, _), power in zip(known, solution.entries())]
            powers = [(base, exponent) for base, exponent in powers if base not in of_known]
        others = (
            (sympy.Add(*map(rewritten, base.args)) if base.is_Add and base not in bases else base) ** exponent
            for base, exponent in powers
        )
        return sympy.Mul(*named, *others)

    return rewritten(formula)


def _with_named_sums(body: sympy.Expr, products: Mapping[sympy.Symbol, sympy.Expr]) -> Abbreviated:
    """An eigenvalue that repeats is a lambda, and any other such sum an A."""
    uses = _uses(sympy.Tuple(*products.values(), body))
    repeated = [part for part, count in uses.items() if part.is_Add and count > 1]
    eigenvalues = sorted(
        filter(_is_eigenvalue, repeated), key=lambda one: (length_of(one), formula_text(one))
    )
    taken = {part.name for part in uses if part.is_Symbol}
    names = dict(zip(eigenvalues, _names("lambda", taken)))
    names |= {product: name for name, product in products.items() if product.is_Add}
    others = [part for part in repeated if part not in names and length_of(part) >= _SHORTEST_NAMED]
    names |= zip(others, _names("A", taken))

    @functools.cache
    def written_out(part: sympy.Expr) -> sympy.Expr:
        arguments = tuple(names.get(one) or written_out(one) for one in part.args)
        return part if arguments == part.args else part.func(*arguments)

    where = {name: part if part in eigenvalues else written_out(part) for part, name in names.items()}
    where |= {name: written_out(product) for name, product in products.items()}
    return Abbreviated(written_out(body), where)


@functools.lru_cache(maxsize=64)
def first_terms(formula: sympy.Expr) -> FirstTerms | None:
    """Its series, as far as is short. None if it has no such series."""
    try:
        small = _small_symbols(formula)
        for order in _ORDERS if small else ():
            terms = by_degree(formula, small, order)
            if present := [degree for degree, term in enumerate(terms) if term != 0]:
                orders = range(min(order, present[0] + _SERIES_TERMS - 1), present[0] - 1, -1)
                series = (
                    FirstTerms(collected(sympy.Add(*terms[: last + 1])), last, small) for last in orders
                )
                return next((one for one in series if length_of(one.terms) <= _MOST_LENGTH // 2), None)
    except LimitError:
        pass
    return None


def _small_symbols(formula: sympy.Expr) -> tuple[sympy.Symbol, ...]:
    """Only p if the noise vanishes with it, and else all symbols but a bias. None if they are many."""
    parts = _uses(formula)
    biases = {symbol for part in parts if is_bias_denominator(part) for symbol in part.free_symbols}
    rates = tuple(sorted((part for part in parts if part.is_Symbol and part not in biases), key=str))
    if len(rates) > _MOST_SERIES_SYMBOLS:
        return ()
    only_p = tuple(symbol for symbol in rates if symbol.name == "p")
    return only_p if only_p and by_degree(formula, only_p, 0)[0].is_number else rates
