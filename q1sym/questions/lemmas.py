"""`lemmas`: the paper's lemmas and its block success, for every length."""

from collections.abc import Iterator
from typing import Any

from q1sym.base.errors import InputError
from q1sym.base.records.notes import caveat, setting
from q1sym.base.records.results import TableRecord
from q1sym.circuit.noise.models import Noise
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.polar.model.lemmas import Lemmas
from q1sym.questions.asking.factories import read_factory, read_general_noise
from q1sym.questions.asking.options import Options


def lemmas(source: Any, options: Options) -> TableRecord:
    """One row for each case of each statement. Of a factory, only its gadgets count."""
    if source is not None and not isinstance(source, Factory | Q1Code):
        raise InputError("the lemmas are about Q1 factories, not circuits. Give no subject, or a Factory.")
    factory = read_factory(source or Q1Code(2), options)
    noise, callers_symbols = read_general_noise(options)
    found = Lemmas(factory.gadgets, noise)
    rows = tuple(one._asdict() | {"formula": one.formula.xreplace(callers_symbols)} for one in found)
    return TableRecord(
        quantity="lemmas",
        method="model",
        rows=rows,
        title="Lemmas for every length (paper's model)",
        notes=tuple(_notes(factory, noise, found)),
    )


def _notes(factory: Factory, noise: Noise, found: Lemmas) -> Iterator[str]:
    yield from (f"{name}." for name in factory.gadget_names)
    yield setting(f"Noise: {noise}.")
    explanations = [
        "A block has the levels {i} + 1 to {j}, none of them skipped, and a component's level is k. "
        "A smooth error that is not listed has probability 0.",
        "Lemma 4 gives upper bounds. {r} is the length of the run of equal levels that ends at level {i}.",
        "{m} is the length of the run of equal levels that ends the block. Of the block's levels before "
        "level {j} - {m}, {z} measure ZZ.",
    ]
    if found.qubits_differ:
        explanations.append(
            "Qubits differ. Qubit {q} is the second of its pair at level k if the k-th lowest binary digit "
            "of {q} is 1. That digit is {u} at level {i}, and {v} at level {i} - {r}. {t} is the number of "
            "ones at the levels between."
        )
    yield from (caveat(text.format(**found.symbols)) for text in explanations)
    if renamed := [f"{symbol} for {name}" for name, symbol in found.symbols.items() if symbol.name != name]:
        yield caveat(f"To keep apart from the noise's symbols, formulas write {', '.join(renamed)}.")
