"""The noise, and the values of its symbols, that a question's options give."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from q1sym.base.errors import InputError, about, quoted
from q1sym.base.numbers import Point, exact_numbers, probabilities
from q1sym.base.settings import read_settings
from q1sym.base.spelling import option
from q1sym.circuit.noise.meanings import Meanings
from q1sym.circuit.noise.models import MODELS, Noise
from q1sym.formats.backends import entries_of, target_of
from q1sym.formats.files.noise import names_gates, read_device, read_noise_file, with_gate_rates
from q1sym.questions.asking.options import MEANINGS, Options, given


def names_a_file(model: Any) -> bool:
    """Whether a noise model is given by its file, and not by its name."""
    if not isinstance(model, str):
        return isinstance(model, PathLike)
    return model not in MODELS and (not model.isalnum() or os.path.isfile(model))


def read_noise(options: Options) -> Noise | None:
    """The noise that the options ask for, if any."""
    noise, meanings = _read_rates(options), Meanings.read(**given(options, MEANINGS))
    return noise and noise.meant(meanings)


def _read_rates(options: Options) -> Noise | None:
    noise, model = options.get("noise"), options.get("noise_model")
    if isinstance(noise, Noise):
        if model is not None:
            raise InputError(
                f"a Noise sets every rate, so {option('noise_model')} has no effect. Use Noise.from_model."
            )
        return noise
    if noise is None and model is None:
        return None
    if names_a_file(model):
        return read_noise_file(Path(str(model)), noise)
    if (target := target_of(model)) is not None:
        name = str(getattr(model, "name", "the target"))
        with about(name):
            entries = entries_of(target)
        return read_device(name, entries, noise)
    if isinstance(model, Mapping):
        return read_device("the noise model", model, noise)
    name = "paper" if model is None else model
    return with_gate_rates(name, noise) if names_gates(noise) else Noise.from_model(name, noise)


def require_common_rates(noise: Noise) -> None:
    """Refuse rates of single qubits for a Q1 factory, whose copies all have the same numbers."""
    for origin in noise.named_qubits.values():
        raise InputError(
            f"{origin} has rates of its own, but a Q1 factory's qubits have no fixed numbers. Export one "
            f"attempt, and give it with {option('circuit')} and {option('file_noise', 'replace')}."
        )


def require_values(symbols: frozenset[str], point: Point) -> None:
    """Refuse a point that leaves a symbol without a value."""
    for name in sorted(symbols - point.keys()):
        remedy = option("p", "1e-3") if name == "p" else f"{option('set')} {name}=VALUE"
        raise InputError(f"the symbol {name} has no value. Give it one, as in {remedy}.")


def _one_value(name: str, value: Any) -> Fraction:
    first, *others = exact_numbers(name, value)
    if others:
        raise InputError(f"{name} has {1 + len(others)} values, but one circuit takes one. Choose one.")
    return first


@dataclass(frozen=True)
class GivenValues:
    """`rates` are the values of p, if any are given. `settings` holds those of other symbols.

    The symbols in the points of `sweep` stay in the noise, as p does, so one plan serves all their values.
    """

    rates: tuple[Fraction, ...] | None
    settings: Point
    sweep: tuple[Point, ...] = ({},)

    @classmethod
    def from_options(cls, options: Options) -> "GivenValues":
        """From `p` and `set`."""
        entries = read_settings("set", options.get("set"), has_lists=True)
        if "p" in entries and "p" in options:
            raise InputError(
                f"p is given twice, by {option('p')} and by {option('set')}. Keep {option('p')}."
            )
        rates = options.get("p", entries.pop("p", None))
        settings = {name: _one_value(name, value) for name, value in entries.items()}
        return cls(None if rates is None else probabilities(rates), settings)

    def require_known(self, symbols: frozenset[str]) -> None:
        """Refuse a value for a name that the noise does not hold."""
        for name in sorted(self.settings.keys() - symbols):
            known = ", ".join(sorted(symbols)) or "none"
            raise InputError(
                f"{option('set')} names {quoted(name)}, which is no symbol of the noise. Its symbols are: "
                f"{known}."
            )

    def points(self, symbols: frozenset[str]) -> list[Point]:
        """One point for each p. Every one of the symbols must get a value."""
        of_p = [{"p": rate} for rate in self.rates] if self.rates else [{}]
        points: list[Point] = [{**rate, **swept} for swept in self.sweep for rate in of_p]
        require_values(symbols, points[0])
        return points

    def one_point(self, symbols: frozenset[str], command: str) -> Point:
        """The point of a command that takes only one."""
        points = self.points(symbols)
        if len(points) > 1:
            raise InputError(f"{option('p')} holds {len(points)} values, but {command} takes one.")
        return points[0]
