"""What a question is about: a protocol under some noise, at some values."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy

from q1sym.api.options import CODE, FILE, READING, Options, given, refuse_given
from q1sym.api.values import Values, read_noise
from q1sym.base.errors import InputError
from q1sym.base.expressions import fraction_at, symbol_names
from q1sym.base.numbers import Point, require_probability
from q1sym.circuit.channels import Channel
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.noise import Noise
from q1sym.circuit.table import FaultTable
from q1sym.formats.stage_file import Stage, read_stages
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocols.protocol import Protocol, read_factory_size
from q1sym.results.notes import context

if TYPE_CHECKING:
    from q1sym.formats.circuit_file import CircuitFile

_ROUNDING_SLACK = Fraction(1, 10**7)
"""Stim lets rounded arguments add up to a hair over 1."""


@dataclass(frozen=True, eq=False)
class Subject:
    """Values from `--set` are already in the noise. `files` holds each stage's circuit, the product's last.

    `own_channels` are those that the circuits bring, and `sources` all the files that were read.
    """

    protocol: Protocol
    noise: Noise
    values: Values
    notes: Sequence[str]
    callers_symbols: Mapping[sympy.Symbol, sympy.Symbol] = field(default_factory=dict)
    own_channels: frozenset[Channel] = frozenset()
    files: tuple["CircuitFile", ...] = ()
    sources: tuple[Path, ...] = ()
    read_as_written: Callable[[], "Subject"] | None = None

    @property
    def graph(self) -> Graph:
        """One attempt."""
        return self.protocol.graph

    @property
    def factory(self) -> Factory | None:
        """The Q1 factory, if it is one."""
        return self.protocol.factory if isinstance(self.protocol, FactoryProtocol) else None

    @property
    def q1(self) -> FactoryProtocol:
        """The protocol, for what only a Q1 code has."""
        if not isinstance(self.protocol, FactoryProtocol):
            raise InputError(f"this applies to Q1 codes, but {self.protocol.name} is not one. Give --length.")
        return self.protocol

    @property
    def file(self) -> "CircuitFile | None":
        """The circuit of the last stage, unless it is a Q1 factory."""
        return self.files[-1] if self.files else None

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        """The names of the symbols that have no value from `--set`."""
        rates = (rate for channel in self.own_channels for _, rate in channel.faults)
        return symbol_names(*rates) | self.noise.symbols

    @property
    def wants_values(self) -> bool:
        """Whether answers are numbers and not formulas: p is given, or no symbol is left."""
        return bool(self.values.rates) or not self.symbols

    @property
    def points(self) -> list[Point]:
        """The points at which values are wanted."""
        return self.values.points(self.symbols)

    @functools.cached_property
    def written(self) -> "Subject | None":
        """The same files with the numbers that they hold, if tags or a scale made those symbols."""
        if self.read_as_written and self.symbols and not self.noise.symbols and not self.values.settings:
            as_written = self.read_as_written()
            return None if as_written.symbols else as_written
        return None

    def without_files(self) -> "Subject":
        """All that answers need, in a form that can be pickled."""
        return replace(self, files=(), read_as_written=None)

    def table(self, *families: Sequence[Parity]) -> FaultTable:
        """The fault table of the checks and some more parities."""
        return self.protocol.table(self.noise, *families)

    def check(self, point: Point) -> None:
        """Refuse values at which the noise holds something that is no probability."""
        self.noise.check(point)
        for channel in self.own_channels:
            for rate in {channel.total, *(rate for _, rate in channel.faults)}:
                if symbol_names(rate) <= point.keys():
                    value = fraction_at(rate, point)
                    if not 1 < value < 1 + _ROUNDING_SLACK:
                        require_probability(f"the rate {rate} in {self.protocol.name}", value)


def read_factory(source: Any, options: Options) -> Factory:
    """A factory from a Factory, a Q1Code or nothing, changed by the options."""
    if source is not None:
        refuse_given(options, ("length", "position"), "is set by the code that you gave. Leave it out.")
    elif "length" not in options:
        raise InputError("nothing is named to analyse. Give --length for a Q1 code, --circuit or --stages.")
    elif str(options.get("position")).lower() == "shor":
        source = Q1Code.shor(options["length"])
    else:
        source = Q1Code(options["length"], options.get("position"))
    changes = given(options, CODE.keys() - {"length", "position"})
    return replace(source, **changes) if isinstance(source, Factory) else Factory(source, **changes)


def read_subject(source: Any, options: Options) -> Subject:
    """The subject that a question's first argument and its options name."""
    named = [
        candidate
        for candidate in (source, options.get("circuit"), options.get("stages"))
        if candidate is not None
    ]
    if len(named) > 1:
        raise InputError("two subjects are given. Give one: the first argument, --circuit or --stages.")
    values, asked = Values.from_options(options), read_noise(options)
    noise = asked and asked.at(values.settings)
    if not named or isinstance(source, Factory | Q1Code):
        refuse_given(options, FILE, "is for circuit files. Leave it out, or give --circuit.")
        factory, noise = read_factory(source, options), noise or Noise()
        notes = [context(f"{factory}."), f"Noise: {noise}."]
        subject = Subject(FactoryProtocol.of(factory, noise.idles), noise, values, notes)
    else:
        subject = _of_circuits(named[0], options, noise, values, values.settings)
    values.require_known((asked or Noise()).symbols.union(*(file.tag_symbols for file in subject.files)))
    for rate in values.rates or ():
        subject.check({"p": rate})
    return replace(subject, callers_symbols=asked.callers_symbols) if asked else subject


def _of_circuits(
    source: Any, options: Options, noise: Noise | None, values: Values, settings: Point | None
) -> Subject:
    """With `settings` None, rates are the numbers that the files hold."""
    from q1sym.formats.circuits import read_circuit, read_protocol  # Late: a Q1 code needs no reader.

    is_path = isinstance(source, str | PathLike)
    is_staged = (
        "stages" in options
        or isinstance(source, Stage | list | tuple)
        or (is_path and Path(source).suffix == ".toml")
    )
    foreign = [key for key in CODE if not (is_staged and key == "factory_size")]
    refuse_given(options, foreign, "describes a Q1 code, but a circuit is given. Leave one of them out.")
    keys, sources = given(options, READING), [Path(source)] if is_path and is_staged else []
    if not is_staged:
        reading = read_circuit(source, keys, noise, settings)
    elif is_path:
        reading = read_protocol(Path(source).name, read_stages(Path(source)), keys, noise, settings)
    else:
        stages = list(source) if isinstance(source, list | tuple) else [source]
        reading = read_protocol("the protocol", stages, keys, noise, settings)
    size = read_factory_size(options.get("factory_size"))
    channels = (component.channel for file in reading.files for component in file.graph.components)
    subject = Subject(
        replace(reading.protocol, factory_size=size),
        reading.noise or Noise(gate=0, reset=0, measure=0),
        values,
        [*reading.notes, context(f"Factory size {size}.")] if size else reading.notes,
        own_channels=frozenset(filter(None, channels)),
        files=reading.files,
        sources=(*sources, *(path for file in reading.files for path in file.sources)),
        read_as_written=functools.partial(_of_circuits, source, options, noise, Values(None, {}), None),
    )
    if values.rates and "p" not in subject.symbols and any(file.keeps_noise for file in reading.files):
        raise InputError(
            f"-p is given, but the rates of {reading.protocol.name} are plain numbers. Leave -p out to "
            "take the file as written, or read one of its rates as p, as in --scale 0.001."
        )
    return subject
