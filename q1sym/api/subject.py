"""What a question is about: a Q1 factory or a circuit file, under some noise, at some values."""

import copy
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from q1sym.api.options import CODE, FILE, Options, given, refuse_given
from q1sym.base.errors import InputError, quoted
from q1sym.base.expressions import fraction_at, symbol_names
from q1sym.base.numbers import Point, exact_number, probabilities, require_probability
from q1sym.circuit.channels import Channel
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.noise import Noise, read_settings
from q1sym.circuit.scores import Side, sides_of
from q1sym.circuit.table import FaultTable
from q1sym.polar.codes import Q1Code
from q1sym.polar.decoder import state_sides
from q1sym.polar.factory import Factory
from q1sym.polar.preparation import preparation

if TYPE_CHECKING:
    from q1sym.formats.circuit_file import CircuitFile


def read_noise(options: Options) -> Noise | None:
    """The noise that the options ask for, if any."""
    noise, model = options.get("noise"), options.get("noise_model")
    if isinstance(noise, Noise):
        if model:
            raise InputError("a Noise sets every rate, so noise_model has no effect. Use Noise.from_model.")
        return noise
    return (
        None
        if noise is None and model is None
        else Noise.from_model("paper" if model is None else model, noise)
    )


def read_factory(source: Any, options: Options) -> Factory:
    """A factory from a Factory, a Q1Code or nothing, changed by the options."""
    if source is not None:
        refuse_given(options, ("length", "position"), "is set by the code that you gave. Leave it out.")
    elif "length" not in options:
        raise InputError("nothing is named to analyse. Give --length for a Q1 code, or --circuit for a file.")
    elif str(options.get("position")).lower() == "shor":
        source = Q1Code.shor(options["length"])
    else:
        source = Q1Code(options["length"], options.get("position"))
    changes = given(options, CODE.keys() - {"length", "position"})
    return replace(source, **changes) if isinstance(source, Factory) else Factory(source, **changes)


class Values:
    """The values that the options give to symbols. `settings` holds all but p."""

    def __init__(self, options: Options) -> None:
        entries = read_settings("set", options.get("set"))
        if "p" in entries and "p" in options:
            raise InputError("p is given twice, by -p and by --set. Keep -p.")
        rates = options.get("p", entries.pop("p", None))
        self.rates = None if rates is None else probabilities(rates)
        self.settings: Point = {name: exact_number(name, value) for name, value in entries.items()}

    def require_known(self, symbols: frozenset[str]) -> None:
        """Refuse a value for a name that the noise does not hold."""
        for name in sorted(self.settings.keys() - symbols):
            known = ", ".join(sorted(symbols)) or "none"
            raise InputError(
                f"--set names {quoted(name)}, which is no symbol of the noise. Its symbols are: {known}."
            )

    def points(self, symbols: frozenset[str]) -> list[Point]:
        """One point for each p. Every one of the symbols must get a value."""
        for name in sorted(symbols - ({"p"} if self.rates else set())):
            remedy = "-p 1e-3" if name == "p" else f"--set {name}=VALUE"
            raise InputError(f"the symbol {name} has no value. Give it one, as in {remedy}.")
        return [{"p": rate} for rate in self.rates] if self.rates else [{}]

    def one_point(self, symbols: frozenset[str], command: str) -> Point:
        """The point of a command that takes only one."""
        if len(points := self.points(symbols)) > 1:
            raise InputError(f"-p holds {len(points)} values, but {command} takes one.")
        return points[0]


class Subject:
    """Either `factory` or `file` is set. Values from `--set` are already in the noise."""

    def __init__(self, source: Any, options: Options, as_written: bool = False) -> None:
        self.source, self.options, self.values = source, options, Values(options)
        self.factory: Factory | None = None
        self.file: CircuitFile | None = None
        asked = read_noise(options)
        named = (asked or Noise()).symbols
        noise = asked and asked.at(self.values.settings)
        if source is not None and "circuit" in options:
            raise InputError("two subjects are given. Pass the circuit first, or as `circuit`, not both.")
        if isinstance(source, Factory | Q1Code) or (source is None and "circuit" not in options):
            refuse_given(options, FILE, "is for circuit files. Leave it out, or give --circuit.")
            self.factory, self.noise = read_factory(source, options), noise or Noise()
            self.name, self.symbols = str(self.factory), self.noise.symbols
            self.notes = [f"{self.factory}.", f"Noise: {self.noise}."]
        else:
            self._read_file(options.get("circuit", source), noise, as_written)
        self.values.require_known(named | (self.file.tag_symbols if self.file else set()))
        for rate in self.values.rates or ():
            self.check({"p": rate})

    def _read_file(self, source: Any, noise: Noise | None, as_written: bool) -> None:
        from q1sym.formats.circuit_file import CircuitFile, load

        refuse_given(
            self.options, CODE, "describes a Q1 code, but a circuit is given. Leave one of them out."
        )
        name, instructions = load(source, self.options.get("ignore_tags", False))
        reading = given(self.options, FILE.keys() - {"circuit", "ignore_tags"})
        self.file = CircuitFile(
            name, instructions, noise, None if as_written else self.values.settings, **reading
        )
        self.name, self.notes, self.noise = (
            name,
            self.file.notes,
            self.file.noise or Noise(gate=0, reset=0, measure=0),
        )
        own = symbol_names(*(chance for channel in self._own_channels for _, chance in channel.faults))
        self.symbols = own | self.noise.symbols
        if self.values.rates and self.file.keeps_noise and "p" not in self.symbols:
            raise InputError(
                f"-p is given, but the rates of {name} are plain numbers. Leave -p out to take the file as "
                "written, or read one of its rates as p, as in --scale 0.001."
            )

    @functools.cached_property
    def _own_channels(self) -> set[Channel]:
        return {one.channel for one in self.graph.components if one.channel} if self.file else set()

    @functools.cached_property
    def written(self) -> "Subject | None":
        """The same file with its rates as the numbers that it holds, if tags or a scale made them symbols."""
        if (
            not self.file
            or not self._own_channels
            or not self.symbols
            or self.noise.symbols
            or self.values.settings
        ):
            return None
        return Subject(
            self.source, {key: value for key, value in self.options.items() if key != "p"}, as_written=True
        )

    def with_noise(self, noise: Noise) -> "Subject":
        """The same graph under other rates."""
        other = copy.copy(self)
        other.noise, other.symbols = noise, self.symbols | noise.symbols
        return other

    def without_skipping(self) -> "Subject":
        """The same code with its leading ZZ levels."""
        other = copy.copy(self)
        other.factory = replace(self.q1, skip_leading_zz=False)
        return other

    def check(self, point: Mapping[str, Any]) -> None:
        """Refuse values at which the noise holds something that is no probability."""
        self.noise.check(point)
        for channel in self._own_channels:
            for chance in {channel.total, *(chance for _, chance in channel.faults)}:
                if symbol_names(chance) <= point.keys():
                    value = fraction_at(chance, point)
                    # Stim lets rounded arguments add up to a hair over 1.
                    require_probability(
                        f"the rate {chance} in {self.name}", Fraction(1) if 1 < value < 1 + 1e-7 else value
                    )

    @property
    def wants_values(self) -> bool:
        """Whether answers are numbers and not formulas: p is given, or no symbol is left."""
        return bool(self.values.rates) or not self.symbols

    @property
    def graph(self) -> Graph:
        """One attempt."""
        return self.file.graph if self.file else preparation(self.q1.recipe, self.noise.idles)

    @property
    def q1(self) -> Factory:
        """The factory, for what only a Q1 code has."""
        if not self.factory:
            raise InputError(f"this applies to Q1 codes, but {self.name} is a circuit file. Give --length.")
        return self.factory

    @property
    def stabilizers(self) -> tuple[Parity, ...]:
        """The stabilizers of the output state."""
        return self.file.stabilizers if self.file else self.graph.stabilizers

    def sides(self, whole: bool = False) -> tuple[Side, ...]:
        """The kinds of error on the output state that are weighed apart."""
        if self.factory and not whole:
            return state_sides(self.factory.recipe, self.stabilizers)
        return sides_of(self.stabilizers, len(self.graph.outputs), whole)

    def table(self, *families: Sequence[Parity]) -> FaultTable:
        """The fault table of the checks and some more parities."""
        return FaultTable(self.graph, self.noise, self.graph.checks, *families)
