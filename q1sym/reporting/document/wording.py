"""What a report calls quantities, protocols and noise."""

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path

import sympy

from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.circuit.noise.models import Noise
from q1sym.questions.asking.values import read_noise
from q1sym.render.grid import cell_text, words
from q1sym.render.markup import Math, Phrase, in_math, joined, phrase
from q1sym.render.text import kind_of
from q1sym.reporting.study.findings import Finding, grouped
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.settings import Spelled, in_words

P = Math("p")
TWIRLED = "twirled"
_MOST_NOISE_CHARACTERS = 110
_OF_NOISE = ("noise", "noise_model", "file_noise", "scale", "set", "twirl")
_TITLES = {
    "logical": "Logical error rate",
    "logical_without_skipping": "Logical error rate without skipping",
    "two_qubit_gates": "Two-qubit gates per accepted state",
    "weight_probability": "Distribution of the error's weight",
    "surface_per_round": "Logical error rate of the surface code, per round",
    "surface_per_d_rounds": "Logical error rate of the surface code, per d rounds",
}


def quantity_title(quantity: str, meaning: Meaning | None = None) -> str:
    """A quantity in words, with what it means."""
    title = _TITLES.get(quantity) or words(quantity).capitalize()
    title = re.sub(
        r"(Logical|Residual) ([xz])\b", lambda side: f"{side[1]} {side[2].upper()} error rate", title
    )
    return f"{title} ({meaning.value})" if meaning else title


def named(protocol: str, options: Spelled) -> Cell:
    """A protocol's name, with the options that tell this analysis of it from others."""
    said = [words(in_words({key: value for key, value in options.items() if key != "twirl"}))]
    said.append(TWIRLED if options.get("twirl") == "true" else "")
    return phrase(protocol, f" ({', '.join(filter(None, said))})") if any(said) else protocol


def is_twirled(answer: Finding) -> bool:
    """Whether its noise was replaced by the Pauli twirl."""
    return bool(answer.request.options.get("twirl"))


def without_twirls(answers: Sequence[Finding]) -> list[Finding]:
    """Without the twirls that only stand beside their protocol's own values."""
    untwirled = {answer.protocol for answer in answers if not is_twirled(answer)}
    return [answer for answer in answers if not (is_twirled(answer) and answer.protocol in untwirled)]


def heading(key: str) -> Cell:
    """A label's or a symbol's name."""
    return Math(key if key.isascii() else in_math(key)) if len(key) == 1 else words(key)


def setting(key: str, value: Cell) -> Phrase:
    """A name with its value."""
    return phrase(heading(key), " = ", value)


def noise_of(answer: Finding) -> Phrase:
    """An answer's noise in a few words."""
    subject, options = answer.request.subject, answer.request.options
    asked = read_noise(options)
    parts: list[Cell] = []
    if subject and any(file.keeps_noise for file in subject.every_file):
        parts.append(
            "the file's own" + (f", with {options['scale']} read as p" if "scale" in options else "")
        )
    if isinstance(model := options.get("noise_model"), Path) and "noise" not in options:
        parts.append(f"that of {model.name}")
    elif asked or not subject or subject.factory or any(file.noise for file in subject.every_file):
        parts.append(_model(asked or Noise(), model))
    fixed = subject.values.settings if subject else {}
    values = [setting(name, value) for name, value in fixed.items() if name not in answer.request.swept]
    return joined(
        ", ", [joined(", and ", parts or ["none"]), *values, *([TWIRLED] if is_twirled(answer) else [])]
    )


def _model(noise: Noise, source: object) -> Phrase:
    """A named model, and the rates in which the noise departs from it."""
    name, usual = (
        ("SI1000", Noise.from_model("si1000").rates()) if noise.is_si1000 else ("uniform", Noise().rates())
    )
    rates = {key: rate for key, rate in noise.rates().items() if key.partition(".")[0] in usual}
    changes = [setting(key, _as_given(rate)) for key, rate in rates.items() if usual.get(key) != rate]
    base = f"that of {source.name}" if isinstance(source, Path) else name
    return phrase(base, " with ", joined(", ", list(changes))) if changes else phrase(base)


def _as_given(rate: sympy.Expr) -> Cell:
    """A plain number is a decimal."""
    return Fraction(rate.p, rate.q) if rate.is_Rational else rate


def has_declared_noise(answer: Finding) -> bool:
    """Whether its analysis leaves the noise as its protocol has it."""
    return answer.request.subject is not None and not answer.request.analysis.keys() & _OF_NOISE


def noise_sentence(answers: Sequence[Finding]) -> Phrase:
    """The noise of some answers. If they differ, each has its protocols' names."""
    by_noise = grouped(without_twirls(answers), noise_of)
    if len(by_noise) == 1:
        return phrase("Noise: ", *by_noise, ".")
    each = joined("; ", [phrase(noise, " for ", _protocols(own)) for noise, own in by_noise.items()])
    if len(cell_text(each)) > _MOST_NOISE_CHARACTERS and all(map(has_declared_noise, answers)):
        return phrase("Noise: each protocol's own, as in the table of protocols.")
    return phrase("Noise: ", each, ".")


def _protocols(answers: Iterable[Finding]) -> Phrase:
    return listed(list(dict.fromkeys(answer.protocol for answer in answers)))


def sentences(*parts: Cell) -> Phrase:
    """Those of the parts that say something, in a row."""
    return joined(" ", [part for part in parts if part])


def listed(names: Sequence[Cell]) -> Phrase:
    """The names as in "a, b and c", with semicolons if one has a comma outside brackets."""
    *others, last = names
    has_comma = any(re.search(r",(?![^(]*\))", cell_text(name)) for name in names)
    between, before_last = ("; ", "; and ") if has_comma else (", ", " and ")
    return phrase(joined(between, others), before_last, last) if others else phrase(last)


def in_plain_words(message: str) -> str:
    """A message that names a method as a study's key, for a reader who has not seen the study."""
    return re.sub(r'method = "(\w+)"', r"the \1 method", message)


def at_rate(rate: Cell) -> Cell:
    """The end of a sentence that gives p, if there is one."""
    return "" if rate is None else phrase(", at ", setting("p", rate))


def method_of(estimate: EstimateRecord) -> str:
    """The method, with a series' order. A tolerance's value shows how many faults were tried."""
    return estimate.method if estimate.quantity == "tolerance" else kind_of(estimate)
