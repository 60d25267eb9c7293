"""A user's circuit as a graph: its noise, its checks, its outputs and its schedule."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import stim
import sympy

from q1sym.base.errors import InputError, LimitError, one_of, quoted, whole_number, whole_numbers
from q1sym.base.expressions import expression, p, rational, substitute, symbol_names
from q1sym.base.files import plain_text, read_text
from q1sym.base.numbers import Point, decimal_text, exact_number
from q1sym.circuit import gf2
from q1sym.circuit.components import Component, reset
from q1sym.circuit.graph import Graph, Parity, wire
from q1sym.circuit.noise import Noise
from q1sym.circuit.parities import fixed_checks, output_stabilizers, random_parities
from q1sym.circuit.timing import earliest_steps, with_idles
from q1sym.formats.draft import Detector, Draft
from q1sym.formats.instructions import TAG_PREFIX, refuse
from q1sym.formats.qasm import is_qasm, read_qasm
from q1sym.formats.stim_text import MAX_COMPONENTS, Program, read_stim, text_of

_SHOWN_CHECKS = 24


def load(source: Any, ignore_tags: bool = False) -> tuple[str, Program]:
    """The name and instructions of a Stim or OpenQASM file, or of a `stim.Circuit`."""
    if isinstance(source, stim.Circuit):
        name, text = "the circuit", plain_text(text_of(source))
    elif isinstance(source, str | PathLike):
        name, text = Path(source).name, read_text(Path(source), "the circuit")
    else:
        raise InputError(
            f"{quoted(source)} cannot be analysed. Give a Factory, a Q1Code, a stim.Circuit or a path."
        )
    try:
        if isinstance(source, stim.Circuit):
            return name, read_stim(text, ignore_tags)
        program = read_qasm(text, Path(source)) if is_qasm(text) else read_stim(text, ignore_tags)
        return name, program._replace(sources=(Path(source), *program.sources))
    except InputError as error:
        raise type(error)(f"{name}, {error}") from None


class CircuitFile:
    """`noise` is the model that the user asked for, if any.

    `values` go into the symbols of tags. If it is None, rates stay the plain numbers that are written.
    `sources` are the files that were read. `check_lines` and `observable_lines` follow the graph's order;
    unless the circuit `is_clifford`, nothing here has tested that those parities are fixed.
    """

    def __init__(
        self,
        name: str,
        program: Program,
        noise: Noise | None = None,
        values: Point | None = None,
        scale: Any = None,
        file_noise: str | None = None,
        postselect: Any = None,
        drop_readout: Any = None,
        qubits: Any = None,
    ) -> None:
        self.name, self.notes, self.tag_symbols = name, list(program.notes), frozenset[str]()
        self.sources = program.sources
        self._values, self._scale = values, None if scale is None else exact_number("scale", scale)
        if self._scale is not None and not 0 < self._scale <= 1:
            raise InputError(
                f"scale is {scale}, but must be a rate in (0, 1]. Give the file's own p, such as 0.001."
            )
        self._rates = functools.cache(self._read_rates)
        try:
            draft = Draft(program.instructions, lambda item: self._rates(item.tag, item.arguments, item.line))
            if not any(component.qubits or component.result is not None for component in draft.components):
                raise InputError("it is empty: it holds no operation. Give a Stim or OpenQASM 2 circuit.")
            self.is_clifford = not any(component.operation.rotations for component in draft.components)
            self.noise = self._choose_noise(draft, noise, file_noise)
            dropped = self._drop_readout(draft, drop_readout)
            self._build(draft, dropped, postselect, qubits)
        except InputError as error:
            raise type(error)(f"{name}{',' if str(error).startswith('line') else ':'} {error}") from None

    def _read_rates(self, tag: str, numbers: tuple[Fraction, ...], line: int) -> tuple[sympy.Expr, ...]:
        plain = tuple(map(rational, numbers))
        if tag.startswith(TAG_PREFIX):
            tagged = [
                expression(f"line {line}: a tag", text) for text in tag.removeprefix(TAG_PREFIX).split(";")
            ]
            if len(tagged) != len(numbers):
                refuse(
                    line,
                    f"the tag has {len(tagged)} expressions for {len(numbers)} arguments. Give one for each.",
                )
            if any(rate.free_symbols for rate in tagged) and self._values is not None:
                self.tag_symbols |= symbol_names(*tagged)
                return tuple(substitute(rate, self._values) for rate in tagged)
            # A number's tag only restores the digits that were rounded away.
            close = (
                rate.is_Rational and abs(rate - number) <= number / 10**5
                for rate, number in zip(tagged, plain)
            )
            plain = tuple(rate if agrees else number for rate, number, agrees in zip(tagged, plain, close))
        return (
            plain
            if self._values is None or not self._scale
            else tuple(p * one / rational(self._scale) for one in plain)
        )

    def _choose_noise(self, draft: Draft, noise: Noise | None, file_noise: str | None) -> Noise | None:
        choice = file_noise and one_of("file noise", file_noise, ("add", "replace"))
        if draft.has_noise and noise and not choice:
            raise InputError(
                "it has noise of its own, and you gave more. Say --file-noise add, or --file-noise replace."
            )
        if self._scale and (not draft.has_noise or choice == "replace"):
            raise InputError("--scale reads the file's own rates, but none is used. Leave it out.")
        self.keeps_noise = draft.has_noise and choice != "replace"
        if not self.keeps_noise:
            draft.components = [component._replace(channel=None) for component in draft.components]
        model = noise or Noise() if choice or not draft.has_noise else None
        scaled = f", with {decimal_text(self._scale)} read as p" if self._scale else ""
        parts = [f"the file's own{scaled}"] * self.keeps_noise + [f"{model}, gate by gate"] * bool(model)
        self.notes.append(f"Noise: {', and '.join(parts)}.")
        return model

    def _drop_readout(self, draft: Draft, count: Any) -> set[int]:
        """The nodes of the last `count` measurements, and of their resets."""
        count = whole_number(
            "drop readout", count or 0, 0, len(draft.record), "Give the number of final measurements."
        )
        first = draft.record[-count] if count else None
        nodes, read = set(), set[int]()
        for node, component in enumerate(draft.components if first is not None else ()):
            if (component.result is not None and component.result >= (first or 0)) or (
                node - 1 in nodes and node in draft.halves
            ):
                nodes.add(node)
                read.update(component.qubits)
            elif (component.operation.takes_time and read & set(component.qubits)) or (
                component.control or -1
            ) >= (first or 0):
                refuse(
                    component.line or 0,
                    f"this follows one of the last {count} measurements, so they are no final readout.",
                )
        if count:
            self.notes.append(
                f"The last {count} measurements are dropped, with the detectors and observables that "
                "use them."
            )
        return nodes

    def _build(self, draft: Draft, dropped: set[int], postselect: Any, qubits: Any) -> None:
        timed = draft.step > 1
        components = [
            component._replace(step=-1) if node in draft.halves and not timed else component
            for node, component in enumerate(draft.components)
            if node not in dropped
            and (component.channel or component.result is not None or component.operation.kind != "noise")
        ]
        first_use = {qubit: one for one in reversed(components) for qubit in one.qubits}
        unreset = sorted(qubit for qubit, one in first_use.items() if one.operation.kind != "reset")
        components = [*(Component(reset("Z"), (qubit,)) for qubit in unreset), *components]
        outputs = _outputs(components, qubits)
        if self.noise and any(self.noise.idles):
            components = components if timed else earliest_steps(components)
            if len(first_use) * max(one.step for one in components) > 4 * MAX_COMPONENTS:
                raise LimitError(
                    f"with idle noise, qubits times time steps may be at most {4 * MAX_COMPONENTS}."
                )
            components = with_idles(components, set(outputs), self.noise.idles)
            schedule = "the file's TICKs" if timed else "a schedule with each gate as early as it can go"
            self.notes.append(f"Idle noise follows {schedule}.")
        graph = Graph(wire(components), outputs)
        self._observables = [
            one for _, one in sorted(draft.observables.items()) if not one.results >> len(graph.recorders)
        ]
        self.observable_lines = tuple(observable.line for observable in self._observables)
        graph = replace(graph, observables=tuple(Parity(one.results) for one in self._observables))
        self.graph = replace(graph, checks=self._checks(graph, draft, postselect))

    def _checks(self, graph: Graph, draft: Draft, postselect: Any) -> tuple[Parity, ...]:
        self.undecoded = False
        self.check_lines: tuple[int, ...] = ()
        word = postselect.strip().lower() if isinstance(postselect, str) else postselect
        if not draft.detectors and word in (None, "all"):
            if not self.is_clifford:
                raise InputError(
                    "it has non-Clifford gates and no detectors, so its checks are not known. Add DETECTOR "
                    "lines (export with --postselect none turns OpenQASM into that form), or give "
                    "--postselect none."
                )
            checks = fixed_checks(graph)
            self.notes.append(
                "It has no detectors, so every parity of results that is fixed without noise is "
                f"post-selected: {len(checks)} in all."
            )
            if graph.observables:
                place = {result: index for index, result in enumerate(draft.record)}
                shown = [
                    "+".join(f"m{place[bit]}" for bit in gf2.bits(check.results))
                    for check in checks[:_SHOWN_CHECKS]
                ]
                more = ", ... (export lists all)" * (len(checks) > _SHOWN_CHECKS)
                self.notes.append(
                    "Observables stay unchecked. The checks that end earliest are: "
                    f"{', '.join(shown) or 'none'}{more}."
                )
            return checks
        numbers = range(len(draft.detectors)) if word in (None, "all") else () if word == "none" else None
        if numbers is None and not draft.detectors:
            raise InputError(
                "--postselect picks detectors, but it has none. Leave the flag out, or give none."
            )
        chosen = set(
            whole_numbers("postselect", word, len(draft.detectors) - 1) if numbers is None else numbers
        )
        kept = {
            number: one
            for number, one in enumerate(draft.detectors)
            if not one.results >> len(graph.recorders)
        }
        if self.is_clifford:
            _require_fixed(graph, list(kept.values()), "detector")
        self.check_lines = tuple(detector.line for number, detector in kept.items() if number in chosen)
        checks = tuple(Parity(one.results) for number, one in kept.items() if number in chosen)
        self.undecoded = len(checks) < len(kept) or word == "none"
        self.notes.append(f"{len(checks)} of its {len(draft.detectors)} detectors are post-selected.")
        return checks

    def observables(self) -> tuple[Parity, ...]:
        """The observables, which must be fixed without noise."""
        try:
            if self.is_clifford:
                _require_fixed(self.graph, self._observables, "observable")
        except InputError as error:
            raise InputError(f"{self.name}, {error}") from None
        return self.graph.observables

    @functools.cached_property
    def stabilizers(self) -> tuple[Parity, ...]:
        """The stabilizers of the state on the outputs."""
        if not self.is_clifford:
            raise InputError(
                f"{self.name} has non-Clifford gates, so its output has no stabilizers to measure errors by. "
                "Ask for its rate, or for the logical rate of its observables."
            )
        if not self.graph.outputs:
            raise InputError(
                f"{self.name} measures every qubit, so it leaves no state. "
                "Drop its final readout with --drop-readout, or name the qubits with --qubits."
            )
        return output_stabilizers(self.graph)


def _require_fixed(graph: Graph, parities: Sequence[Detector], kind: str) -> None:
    for index in random_parities(graph, [Parity(one.results) for one in parities]):
        refuse(
            parities[index].line,
            f"this {kind} is random without noise, but must be fixed. Check its targets.",
        )


def _outputs(components: Sequence[Component], named: Any) -> tuple[int, ...]:
    """The qubits that the user names, or those whose last gate or measurement does not read them out."""
    used = {qubit for component in components for qubit in component.qubits}
    if named is not None:
        outputs = whole_numbers("qubits", named, max(used, default=0))
        if len(set(outputs)) < len(outputs) or not used >= set(outputs):
            raise InputError(f"qubits is {quoted(named)}, but must name qubits of the circuit, each once.")
        return outputs
    last = {
        qubit: one.operation
        for one in components
        if one.operation.kind in ("gate", "measure")
        for qubit in one.qubits
    }
    return tuple(
        sorted(used - {qubit for qubit, one in last.items() if one.kind == "measure" and one.arity == 1})
    )
