"""The symbol of each quantity, and what it stands for."""

from typing import NamedTuple

from q1sym.base.records.results import Labels
from q1sym.render.grid import cell_text, words
from q1sym.render.markup import Math, in_math

WITHOUT_SKIPPING = "_without_skipping"


class Symbol(NamedTuple):
    """A letter with its subscripts, in LaTeX."""

    letter: str
    subscripts: tuple[str, ...] = ()

    def tagged(self, *tags: str) -> "Symbol":
        """The symbol with some words as further subscripts."""
        return self._replace(subscripts=(*self.subscripts, *map(in_math, tags)))

    def math(self, method: str = "") -> Math:
        """The symbol, with the method that gives it as its superscript."""
        below = f"_{{{','.join(self.subscripts)}}}" if self.subscripts else ""
        return Math(self.letter + below + (f"^{{{in_math(method)}}}" if method else ""))


def _symbol(letter: str, *subscripts: str) -> Symbol:
    return Symbol(letter, tuple(one if len(one) == 1 else in_math(one) for one in subscripts))


_KNOWN = {
    "rate": (_symbol("R"), "the preparation rate"),
    "rate_derivative": (
        _symbol(r"\partial R"),
        "the rate's derivative in the parameter that is named",
    ),
    "single_attempt_rate": (_symbol("R", "1"), "the rate of a single attempt, with nothing regrouped"),
    "block_success": (_symbol("S"), "the chance that a block or stage passes, given accepted inputs"),
    "firing_rate": (_symbol("F"), "the chance that a detector fires, in all attempts"),
    "noiseless_rate": (_symbol("R", "0"), "the rate of a single attempt without noise"),
    "infidelity": (
        _symbol(r"\epsilon", "F"),
        "1 less the fidelity of an accepted state with the noiseless one",
    ),
    "kept": (_symbol("R", "kept"), "the share of attempts that pass and have no syndrome"),
    "residual": (_symbol(r"\epsilon"), "the least weight of an accepted state's error, per qubit"),
    "residual_x": (_symbol(r"\epsilon", "X"), "the least weight of an accepted state's X error, per qubit"),
    "residual_z": (_symbol(r"\epsilon", "Z"), "the least weight of an accepted state's Z error, per qubit"),
    "composed_residual_x": (_symbol(r"\bar{\epsilon}", "X"), "a qubit's X error, with its channels composed"),
    "composed_residual_z": (_symbol(r"\bar{\epsilon}", "Z"), "a qubit's Z error, with its channels composed"),
    "weight_probability": (_symbol("W"), "the chance that an accepted state's error has that least weight"),
    "logical": (_symbol("P", "L"), "the logical error rate"),
    "logical_x": (_symbol("P", "X"), "the logical X error rate"),
    "logical_z": (_symbol("P", "Z"), "the logical Z error rate"),
    "logical_by_observable": (_symbol("P", "obs"), "the logical error rate of one observable"),
    "threshold": (_symbol("p", "th"), "the threshold"),
    "tolerance": (_symbol("t"), "the number of faults that are tolerated"),
    "two_qubit_gates": (_symbol("N", "2q"), "two-qubit gates per accepted state"),
    "measurements": (_symbol("N", "M"), "measurements per accepted state"),
    "steps": (_symbol("N", "t"), "time steps per accepted state"),
    "qubit_steps": (_symbol("N", "qt"), "qubits times time steps, per accepted state"),
    "surface_per_round": (_symbol("Q", "1"), "a surface code's logical error rate per round"),
    "surface_per_d_rounds": (_symbol("Q", "d"), "a surface code's logical error rate per d rounds"),
}


def symbol_of(quantity: str) -> Symbol:
    """A quantity's symbol. One that has none is written in words."""
    known = _KNOWN.get(quantity.removesuffix(WITHOUT_SKIPPING))
    if known is None:
        return Symbol(in_math(words(quantity)))
    return known[0].tagged("all") if quantity.endswith(WITHOUT_SKIPPING) else known[0]


def definition_of(quantity: str) -> str | None:
    """What the symbol stands for, unless it is written in words."""
    known = _KNOWN.get(quantity.removesuffix(WITHOUT_SKIPPING))
    return known and known[1] + (", with no level skipped" if quantity.endswith(WITHOUT_SKIPPING) else "")


def with_labels(symbol: Symbol, labels: Labels) -> Symbol:
    """The symbol of one result among several of its quantity."""
    for key, value in labels.items():
        if key == "block" and isinstance(value, tuple | list):
            symbol = symbol._replace(subscripts=(*symbol.subscripts, r"\to ".join(map(str, value))))
        elif value is True:
            symbol = symbol.tagged(words(key))
        else:
            is_clear = key in ("block", "decoder", "observable", "parameter", "set")
            symbol = symbol.tagged(cell_text(value) if is_clear else f"{words(key)} {cell_text(value)}")
    return symbol
