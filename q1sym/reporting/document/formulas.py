"""A section's formulas. Protocols that have the same ones share them, and a long part is printed once."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import sympy

from q1sym.base.algebra.abbreviations import fits_a_line
from q1sym.base.records.results import Equation
from q1sym.render.equations import Displayed, displayed, meanings
from q1sym.render.grid import cell_text
from q1sym.render.markup import Math, in_math, phrase
from q1sym.render.mathematics import BREAK, display_math, equation_math, formula_math
from q1sym.render.symbols import Symbol, with_labels
from q1sym.render.text import kind_of, name_of, shown
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.items import Display, Placement
from q1sym.reporting.document.value_tables import BREAKDOWNS
from q1sym.reporting.document.wording import listed, named, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding, grouped
from q1sym.reporting.study.settings import Spelled, in_words


def formula_items(answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Display]:
    """Every formula, as a fragment. Those that are shown say which protocols they hold for."""
    displays = {answer: dict(_displays(answer, options, composing)) for answer, options in answers.items()}

    def content(answer: Finding) -> Hashable:
        """Formulas that are cut may look alike and still have other values."""
        own = [
            (one.formula, display.math, *map(shown, display.slider))
            for one, display in displays[answer].items()
        ]
        return noise_sentence([answer]), *own

    for first, *others in grouped(answers, content).values():
        names = dict.fromkeys(named(answer.protocol, answers[answer]) for answer in (first, *others))
        lead = sentences(phrase("For ", listed(list(names)), "."), noise_sentence([first]))
        yield from (
            display._replace(lead=lead) for display in _without_repeats(first, displays[first], composing)
        )
        for answer in others:
            yield from (display._replace(place=Placement.NOWHERE) for display in displays[answer].values())


def _symbol(answer: Finding, formula: Equation, composing: Composing) -> Symbol:
    symbol = composing.notation.symbol(formula.quantity, answer.meaning_of(formula.quantity))
    return with_labels(symbol, formula.labels)


def _displays(answer: Finding, options: Spelled, composing: Composing) -> Iterator[tuple[Equation, Display]]:
    """Each formula with all its definitions."""
    for formula in (result for result in answer.results if isinstance(result, Equation)):
        what = f"{answer.protocol} {name_of(formula)} {formula.method}"
        slider = [
            value
            for value in answer.slider
            if (value.quantity, value.method) == (formula.quantity, formula.method)
            and all(formula.labels.get(key) == label for key, label in value.labels.items())
        ]
        display = Display(
            equation_math(_symbol(answer, formula, composing), formula),
            None,
            f"{cell_text(named(answer.protocol, options))}: {name_of(formula)} ({kind_of(formula)})",
            composing.fragments.new(f"formula {what}"),
            "eq:" + composing.labels.new(f"{what} {in_words(options)}"),
            slider,
            BREAKDOWNS.get(formula.quantity, Placement.SECTION),
        )
        yield formula, display


def _without_repeats(
    answer: Finding, whole: Mapping[Equation, Display], composing: Composing
) -> Iterator[Display]:
    """Equal formulas share a line, and a long definition that stands elsewhere is left out.

    The whole formulas remain as fragments, which must stand alone in another document.
    """

    def content(formula: Equation) -> Hashable:
        display = whole[formula]
        # Series that start alike need not be equal.
        return formula if formula.order is not None else (formula.formula, formula.method, display.place)

    in_appendix = {one.formula for one, display in whole.items() if display.place is Placement.APPENDIX}
    above: dict[tuple[Placement, sympy.Symbol], sympy.Expr] = {}
    for first, *equal in grouped(whole, content).values():
        display, place = displayed(first), whole[first].place
        elsewhere = {}
        for name, meaning in meanings(first).items():
            is_long = not fits_a_line(display.where[name])
            if is_long and place is Placement.SECTION and meaning in in_appendix:
                elsewhere[name] = "as in the appendix"
            elif is_long and above.get((place, name)) == meaning:
                elsewhere[name] = "as above"
            above[place, name] = meaning
        if equal or elsewhere:
            symbols = [_symbol(answer, one, composing) for one in (first, *equal)]
            name = composing.fragments.new(f"short {whole[first].name}")
            yield whole[first]._replace(math=_shortened(symbols, first, display, elsewhere), name=name)
            yield from (whole[one]._replace(place=Placement.NOWHERE) for one in (first, *equal))
        else:
            yield whole[first]


def _shortened(
    symbols: Sequence[Symbol], formula: Equation, display: Displayed, elsewhere: Mapping[sympy.Symbol, str]
) -> Math:
    """Without the definitions that stand `elsewhere`, and without those that only they need."""
    needed = {name for side in display.sides for name in side.free_symbols}
    for name, definition in reversed(list(display.where.items())):
        if name in needed and name not in elsewhere:
            needed |= definition.free_symbols
    kept = {name: value for name, value in display.where.items() if name in needed - elsewhere.keys()}
    source = display_math(symbols, formula, display._replace(where=kept)).source
    for name, where in elsewhere.items():
        if name in needed:
            source += rf",\quad{BREAK}{formula_math(name).source}{in_math(f' {where}')}"
    return Math(source)
