"""A section's formulas. Protocols that have the same ones share them."""

from collections.abc import Hashable, Iterator, Mapping

from q1sym.base.records.results import Equation
from q1sym.render.grid import cell_text
from q1sym.render.markup import joined, phrase
from q1sym.render.mathematics import equation_math
from q1sym.render.symbols import with_labels
from q1sym.render.text import kind_of, name_of, shown
from q1sym.reporting.document.composing import Composing
from q1sym.reporting.document.items import Display, Placement
from q1sym.reporting.document.value_tables import BREAKDOWNS
from q1sym.reporting.document.wording import named, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding, grouped
from q1sym.reporting.study.settings import Spelled, in_words


def formula_items(answers: Mapping[Finding, Spelled], composing: Composing) -> Iterator[Display]:
    """Every formula, as a fragment. Those that are shown say which protocols they hold for."""
    displays = {answer: list(_displays(answer, options, composing)) for answer, options in answers.items()}

    def content(answer: Finding) -> Hashable:
        """Formulas that are cut may look alike and still have other values."""
        shown_as = [(one.math, *map(shown, one.slider)) for one in displays[answer]]
        formulas = [one.formula for one in answer.results if isinstance(one, Equation)]
        return noise_sentence([answer]), *formulas, *shown_as

    for first, *others in grouped(answers, content).values():
        names = dict.fromkeys(named(answer.protocol, answers[answer]) for answer in (first, *others))
        lead = sentences(phrase("For ", joined(" and ", list(names)), "."), noise_sentence([first]))
        yield from (display._replace(lead=lead) for display in displays[first])
        yield from (
            display._replace(place=Placement.NOWHERE) for answer in others for display in displays[answer]
        )


def _displays(answer: Finding, options: Spelled, composing: Composing) -> Iterator[Display]:
    for formula in (result for result in answer.results if isinstance(result, Equation)):
        symbol = composing.notation.symbol(formula.quantity, answer.meaning_of(formula.quantity))
        what = f"{answer.protocol} {name_of(formula)} {formula.method}"
        slider = [
            value
            for value in answer.slider
            if (value.quantity, value.method) == (formula.quantity, formula.method)
            and all(formula.labels.get(key) == label for key, label in value.labels.items())
        ]
        yield Display(
            equation_math(with_labels(symbol, formula.labels), formula),
            None,
            f"{cell_text(named(answer.protocol, options))}: {name_of(formula)} ({kind_of(formula)})",
            composing.fragments.new(f"formula {what}"),
            "eq:" + composing.labels.new(f"{what} {in_words(options)}"),
            slider,
            BREAKDOWNS.get(formula.quantity, Placement.SECTION),
        )
