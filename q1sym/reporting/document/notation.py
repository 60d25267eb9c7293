"""A report's symbols and methods, each defined once."""

from collections.abc import Iterator, Sequence

from q1sym.base.records.results import Equation
from q1sym.render.grid import Grid, cell_text
from q1sym.render.markup import phrase
from q1sym.render.symbols import Symbol, definition_of, symbol_of
from q1sym.reporting.document.items import Item, Listing, Paragraph
from q1sym.reporting.document.wording import P, is_twirled, noise_sentence, sentences
from q1sym.reporting.study.findings import Finding
from q1sym.reporting.study.meaning import Meaning

_TAGS = {
    Meaning.FACTORY_RATE: "factory",
    Meaning.STAGED_RATE: "staged",
    Meaning.ACCEPTANCE: "accept",
    Meaning.STEANE_ROUND: "round",
    Meaning.IDEAL_DECODING: "ideal",
    Meaning.DECODED: "decoded",
    Meaning.SYNDROME_DISCARDED: "discard",
    Meaning.OBSERVABLE_FLIP: "flip",
    Meaning.UNDECODED_FLIP: "raw",
    Meaning.SIDES_APART: "apart",
    Meaning.WHOLE_ERRORS: "whole",
}
_METHODS = {
    "model": "Model is the estimate of Goswami, Mhalla and Savin (arXiv:2307.15226), in which exactly the "
    "rough faults are caught. Outside a Q1 factory, those are the faults that fire a check of their stage.",
    "exact": "Exact values sum over all faults, with the real checks.",
    "series": "A series uses the real checks, and shows only the digits that its truncation error supports. "
    "That error is proven or measured, except for a Q1 code's rate under even noise, where it is estimated.",
    "sample": "A sample is a Monte-Carlo count.",
    "rare": "Rare is a weighted Monte-Carlo estimate.",
    "extrapolated": "Extrapolated values come from a fit to samples at smaller distances.",
    "published": "Published values come from the formula of another work, for comparison.",
}
_INTERVALS = (
    "A superscript and a subscript say how far a value's interval reaches; a sample's is a 95% interval. "
    "A value that is marked unreliable must not be quoted."
)
_TWIRL = "A twirled value is for the Pauli twirl of each part of the noise, which is an approximation."
_FORMULAS = "Long formulas are given as series and huge fractions are rounded; results.json has both whole."


class Notation:
    """Gives symbols, and remembers them. One quantity's meanings get a subscript if it has several."""

    def __init__(self, answers: Sequence[Finding]) -> None:
        self._answers = answers
        self._results = [(answer, result) for answer in answers for result in answer.results]
        self._meanings: dict[str, set[Meaning | None]] = {}
        for answer, result in self._results:
            if answer.side_by_side is None:  # An improvement's table uses no symbols.
                self._meanings.setdefault(result.quantity, set()).add(answer.meaning_of(result.quantity))
        self._definitions: dict[Symbol, str] = {}

    def symbol(self, quantity: str, meaning: Meaning | None) -> Symbol:
        """The symbol of a quantity with this meaning."""
        symbol, family = symbol_of(quantity), quantity.removesuffix("_x").removesuffix("_z")
        rivals = self._meanings.get(quantity, set()) | self._meanings.get(family, set())
        is_named_by_side = meaning is Meaning.SIDES_APART and family != quantity
        if meaning and len(rivals) > 1 and not is_named_by_side:
            symbol = symbol.tagged(_TAGS[meaning])
        if definition := definition_of(quantity):
            self._definitions[symbol] = definition + (
                f": {meaning.value}" if meaning and not is_named_by_side else ""
            )
        return symbol

    def items(self) -> Iterator[Item]:
        """The definitions of all that has been used."""
        used = {result.method for _, result in self._results}
        uniform = phrase(
            "Under uniform noise each reset, gate and measurement fails with probability ",
            P,
            ", and idle qubits do not.",
        )
        methods = (text for method, text in _METHODS.items() if method in used)
        results = [result for _, result in self._results]
        yield Paragraph(
            sentences(
                "Every number names its method.",
                *methods,
                any(map(is_twirled, self._answers)) and _TWIRL,
                used != {"exact"} and _INTERVALS,
                any(isinstance(result, Equation) for result in results) and _FORMULAS,
                any("uniform" in cell_text(noise_sentence([answer])) for answer in self._answers) and uniform,
            )
        )
        rows = [{"symbol": symbol.math(), "stands for": text} for symbol, text in self._definitions.items()]
        if rows:
            caption = "Symbols. In a formula, the superscript names the method."
            yield Listing(Grid.from_rows("", rows), caption, "notation")
