"""What a question is about: a protocol under some noise, at some values."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import sympy

from q1sym.base.algebra.expressions import fraction_at, symbol_names
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point, require_probability
from q1sym.base.records.notes import caveat, context, setting
from q1sym.base.settings import read_settings
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.device import DeviceNoise
from q1sym.circuit.noise.disturbances import LEAKAGE_AND_LOSS, Disturbance, Drift, parameters_of
from q1sym.circuit.noise.models import KEYS, Noise
from q1sym.formats.files.stages import Stage, read_stages
from q1sym.formats.stim.tag_symbols import Symbols, implied_values
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.polar.protocol import FactoryProtocol
from q1sym.protocol.protocol import Protocol, read_factory_size
from q1sym.protocol.rounds import round_circuit
from q1sym.protocol.stage import Stage as AnyStage
from q1sym.questions.asking.factories import read_factory
from q1sym.questions.asking.hardware import meaning_notes, stated_lost_reads, written_disturbances
from q1sym.questions.asking.options import CODE, FILE, MEANINGS, READING, Options, given, refuse_given
from q1sym.questions.asking.values import GivenValues, read_noise, require_common_rates

if TYPE_CHECKING:
    from q1sym.build.circuit_file import CircuitFile
    from q1sym.build.protocols import Reading
    from q1sym.build.selection import Decoded
    from q1sym.build.stage_reading import StageReader

_ROUNDING_SLACK = Fraction(1, 10**7)
"""Stim lets rounded arguments add up to a hair over 1."""


@dataclass(frozen=True, eq=False)
class Subject:
    """Values from `--set` are already in the noise. `files` holds each stage's circuit, the product's last.

    `every_file` also holds the circuits of the other paths, and those of the `plus` state of a round.
    `own_channels` are those that they bring, `own_disturbances` the rest of their noise as it is written, and
    `sources` all the files that were read.
    """

    protocol: Protocol
    noise: Noise
    values: GivenValues
    notes: Sequence[str]
    callers_symbols: Mapping[sympy.Symbol, sympy.Symbol] = field(default_factory=dict)
    own_channels: frozenset[Channel] = frozenset()
    own_disturbances: frozenset[Disturbance] = frozenset()
    files: tuple["CircuitFile", ...] = ()
    every_file: tuple["CircuitFile", ...] = ()
    files_of: Mapping[AnyStage, Sequence["CircuitFile"]] = field(default_factory=dict)
    """For each stage, the circuit of each of its ways."""
    is_undecoded: bool = False
    plus: Protocol | None = None
    sources: tuple[Path, ...] = ()
    read_again: Callable[[Symbols], "Subject"] | None = None

    @property
    def graph(self) -> Circuit:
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
            raise InputError(
                f"this applies to Q1 codes, but {self.protocol.name} is not one. Give {option('length')}."
            )
        return self.protocol

    @property
    def file(self) -> "CircuitFile | None":
        """The circuit of the last stage, unless it is a Q1 factory."""
        return self.files[-1] if self.files else None

    @functools.cached_property
    def own_rates(self) -> list[sympy.Expr]:
        """The rates and angles of the files' own noise."""
        rates = (rate for channel in self.own_channels for _, rate in channel.faults)
        return [*rates, *parameters_of(self.own_disturbances)]

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        """The names of the symbols that have no value from `--set`."""
        return symbol_names(*self.own_rates) | self.noise.symbols

    @property
    def has_twirl(self) -> bool:
        """Whether a twirl would change its noise."""
        if self.protocol.disturbance_kinds(self.noise) - LEAKAGE_AND_LOSS:
            return True
        return any(file.has_small_rotations for file in self.every_file)

    @property
    def wants_values(self) -> bool:
        """Whether answers are numbers and not formulas: p is given, or no symbol is left."""
        return bool(self.values.rates) or self.symbols <= self.values.sweep[0].keys()

    @property
    def points(self) -> list[Point]:
        """The points at which values are wanted."""
        return self.values.points(self.symbols)

    @property
    def first_point(self) -> Point | None:
        """The first of those points, unless a formula is wanted."""
        return self.points[0] if self.wants_values else None

    @functools.cached_property
    def implied(self) -> Point:
        """The values of the symbols at which tags and a scale give the numbers that the files hold."""
        return implied_values(pair for file in self.every_file for pair in file.written_rates)

    def _as_written(self, kept: frozenset[str]) -> "Subject | None":
        """The same files with their own numbers, but for the symbols that are set or `kept`."""
        if not self.read_again or not self.symbols - kept or self.noise.symbols - kept:
            return None
        changes = kept or self.values.settings
        subject = self.read_again(Symbols(self.values.settings, True, kept, self.implied if changes else {}))
        return None if subject.symbols - kept else subject

    @functools.cached_property
    def written(self) -> "Subject | None":
        """The subject with no symbol left, if the files' own numbers can stand for those that are."""
        subject = None if self.values.rates else self._as_written(frozenset())
        return subject and replace(subject, values=self.values)

    def with_only_p(self) -> "Subject":
        """The subject whose only symbol is p, if the files' own numbers can stand for the others."""
        subject = self._as_written(frozenset({"p"})) if "p" in self.symbols else None
        if subject is None:
            return self
        note = caveat(f"As written in the file: {', '.join(sorted(self.symbols - {'p'}))}.")
        return replace(subject, notes=[*subject.notes, note])

    def without_files(self) -> "Subject":
        """All that answers need, in a form that can be pickled."""
        return replace(self, files=(), every_file=(), files_of={}, read_again=None)

    def table(self, *families: Sequence[Parity]) -> FaultTable:
        """The fault table of the checks and some more parities."""
        return self.protocol.table(self.noise, *families)

    def on_history(self, stage: AnyStage) -> "Subject":
        """The same subject, with one stage of a path in place of its protocol."""
        return (
            self
            if stage is self.protocol.product
            else replace(self, protocol=Protocol(self.protocol.name, stage))
        )

    def require_one_history(self, what: str) -> None:
        """Refuse a protocol with branches, for something that is one circuit."""
        if self.protocol.has_branches:
            raise InputError(
                f"{self.protocol.name} has branches, but {what} is one fixed circuit. Leave the branches out."
            )

    def require_circuit(self, what: str) -> None:
        """Refuse an error model, for something that needs gates and qubits."""
        for file in self.every_file:
            file.require_circuit(what)

    def check(self, point: Point) -> None:
        """Refuse values at which the noise holds something that is no probability."""
        self.noise.check(point)
        chances = parameters_of(one for one in self.own_disturbances if not isinstance(one, Drift))
        totals = (channel.total for channel in self.own_channels)
        faults = (rate for channel in self.own_channels for _, rate in channel.faults)
        for rate in dict.fromkeys((*chances, *totals, *faults)):
            if symbol_names(rate) <= point.keys():
                value = fraction_at(rate, point)
                if not 1 < value < 1 + _ROUNDING_SLACK:
                    require_probability(f"the rate {rate} in {self.protocol.name}", value)


def read_subject(source: Any, options: Options) -> Subject:
    """The subject that a question's first argument and its options name."""
    candidates = source, options.get("circuit"), options.get("stages")
    named = [candidate for candidate in candidates if candidate is not None]
    if len(named) > 1:
        raise InputError(
            f"two subjects are given. Give one: the first argument, {option('circuit')} or "
            f"{option('stages')}."
        )
    values, asked = GivenValues.from_options(options), read_noise(options)
    noise = asked and asked.at(values.settings)
    if not named or isinstance(source, Factory | Q1Code):
        refuse_given(
            options,
            [*FILE, "plus", "outcome", "random_observables"],
            f"is for circuit files. Leave it out, or give {option('circuit')}.",
        )
        factory, noise = read_factory(source, options), noise or Noise()
        require_common_rates(noise)
        notes = [context(f"{factory}."), setting(f"Noise: {noise}."), *meaning_notes(noise, ())]
        subject = Subject(FactoryProtocol.of(factory, noise), noise, values, notes, sources=factory.sources)
    else:
        subject = _of_circuits(named[0], options, noise, values, Symbols(values.settings))
    values.require_known((asked or Noise()).symbols.union(*(file.tag_symbols for file in subject.every_file)))
    if values.rates:
        subject = subject.with_only_p()
    for rate in values.rates or ():
        subject.check({"p": rate})
    return replace(subject, callers_symbols=asked.callers_symbols) if asked else subject


def _is_staged(source: Any) -> bool:
    is_toml = isinstance(source, str | PathLike) and Path(source).suffix == ".toml"
    return is_toml or isinstance(source, Stage | list | tuple)


def _read(source: Any, is_staged: bool, reader: "StageReader") -> "Reading":
    from q1sym.build.protocols import read_circuit, read_protocol

    if not is_staged:
        return read_circuit(source, reader)
    if isinstance(source, str | PathLike):
        return read_protocol(Path(source).name, read_stages(Path(source)), reader)._replace(
            source=Path(source)
        )
    return read_protocol(
        "the protocol", list(source) if isinstance(source, list | tuple) else [source], reader
    )


def _placed(device: DeviceNoise, options: Options, files: Sequence["CircuitFile"]) -> DeviceNoise:
    """The part of the device in use. A rate of `--noise` that it overrides everywhere is refused."""
    from q1sym.formats.gate_names import common_name

    graphs = [file.graph for file in files if file.noise]
    if "round" in options:
        graphs.append(round_circuit("x", 1))
    operations = dict.fromkeys(component.operation for graph in graphs for component in graph.components)
    for key in read_settings("noise", options.get("noise")) if "noise_model" in options else ():
        if device.overrides(key if key in KEYS else common_name(key), operations):
            raise InputError(
                f"{option('noise')} sets {key}, but the tables of {device.device.name} set it for every "
                "operation of that kind, so nothing would change. Change those tables, or leave it out."
            )
    return device.placed_on(operations)


def _decoded(options: Options) -> "Decoded":
    from q1sym.build.selection import Decoded

    if "decoder" not in options:
        return Decoded.UNCHECKED if "curve" in options else Decoded.NOTHING
    if options["decoder"] == "discard":
        return Decoded.UNCHECKED
    return Decoded.HERALDS if "code" in options or "postselect" in options else Decoded.UNMARKED


def _without_unused_p(device: Noise, files: Sequence["CircuitFile"]) -> Noise:
    """A whole calibration table needs no value of p, although rates that no operation uses default to it."""
    operations = {one.operation for file in files if file.noise for one in file.graph.components}
    totals = {channel.total for channel in map(device.channel, operations) if channel}
    disturbances = {one for operation in operations for one in device.disturbances(operation)}
    is_used = "p" in symbol_names(*totals, *parameters_of(disturbances))
    return device if is_used else device.at({"p": Fraction(0)})


def _of_circuits(
    source: Any, options: Options, noise: Noise | None, values: GivenValues, symbols: Symbols
) -> Subject:
    from q1sym.build.protocols import require_matches  # Late: a Q1 code needs no reader.
    from q1sym.build.stage_reading import StageReader

    is_staged, has_round = "stages" in options or _is_staged(source), "round" in options
    foreign = [key for key in CODE if not (is_staged and key == "factory_size")]
    refuse_given(options, foreign, "describes a Q1 code, but a circuit is given. Leave one of them out.")
    keys = given(options, [*READING, *MEANINGS, "outcome"])
    reader = StageReader(keys, noise, symbols, is_shared=has_round, decoded=_decoded(options))
    reading = _read(source, is_staged, reader)
    plus = None
    if has_round and "plus" in options:
        plus = _read(options["plus"], _is_staged(options["plus"]), reader)
    readings = [reading, plus] if plus else [reading]
    files = [file for one in readings for file in one.files]
    if stated := stated_lost_reads(files, noise):
        meant = noise and noise.meant(noise.meanings._replace(lost_reads=stated))
        return _of_circuits(source, {**options, "lost_reads": stated.value}, meant, values, symbols)
    require_matches(keys, files)
    model = next((file.noise for file in files if file.noise), (noise or Noise()) if has_round else None)
    if isinstance(model, DeviceNoise):
        model = _placed(model, options, files)
        if not (has_round or values.rates):
            model = _without_unused_p(model, files)
    notes = [*dict.fromkeys(note for one in readings for note in one.notes)]
    notes += meaning_notes(model, files)
    if size := read_factory_size(options.get("factory_size")):
        notes.append(context(f"Factory size {size}."))
    channels = (component.channel for file in files for component in file.graph.components)
    subject = Subject(
        replace(reading.protocol, factory_size=size),
        model or Noise(gate=0, reset=0, measure=0),
        values,
        notes,
        own_channels=frozenset(filter(None, channels)),
        own_disturbances=written_disturbances(files),
        files=tuple(stage.files[0] for stage in reading.stages),
        every_file=tuple(files),
        files_of={read.stage: read.files for read in reading.stages},
        is_undecoded=any(stage.is_undecoded for stage in reading.stages),
        plus=plus.protocol if plus else None,
        sources=(
            *(one.source for one in readings if one.source),
            *(path for file in files for path in file.sources),
        ),
        read_again=functools.partial(_of_circuits, source, options, noise, values),
    )
    has_own_rates = subject.own_rates and any(file.keeps_noise for file in files)
    if values.rates and "p" not in subject.symbols and has_own_rates:
        raise InputError(
            f"{option('p')} is given, but the rates of {reading.protocol.name} are plain numbers. Leave "
            f"{option('p')} out to take the file as written, or read one of its rates as p, as in "
            f"{option('scale', '0.001')}."
        )
    return subject
