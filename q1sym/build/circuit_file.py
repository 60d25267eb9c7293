"""A user's circuit as a graph: its noise, its checks, its outputs and its schedule."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, one_of, whole_number
from q1sym.base.numbers import decimal_text
from q1sym.base.records.notes import caveat, setting, warning, warnings_among
from q1sym.base.spelling import option
from q1sym.build.amendments import read_outcome
from q1sym.build.assembly import assemble, readout_nodes
from q1sym.build.checks import (
    choose_checks,
    inferred_unchecked,
    require_fixed,
    selected_observables,
    within,
)
from q1sym.build.draft import Detector, Draft
from q1sym.build.fixed import FindFixed, FixedResults, by_fault_table
from q1sym.build.hardware import (
    is_small_rotation,
    qdk_notes,
    read_meanings,
    require_fit_heralds,
    require_whole_gates,
)
from q1sym.build.loading import errors_of, require_table_size
from q1sym.build.options import FileOptions
from q1sym.build.retries import loop_notes
from q1sym.build.selection import Decoded
from q1sym.circuit.circuit import Circuit, Entering, Parity, wanting
from q1sym.circuit.components import BARRIER
from q1sym.circuit.declarations import DeclaredDetector, needs_circuit
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.noise.disturbances import Loss
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.parities import random_parities
from q1sym.formats.instructions import NOISELESS
from q1sym.formats.stim.layout import Layout, layout_of, plain_layout, shifted
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.stage import Stage


class Surroundings(NamedTuple):
    """What all ways through a `whole` draft share. `noise` is the model that the user asked for, if any."""

    options: FileOptions
    whole: Draft
    noise: Noise | None
    entering: Entering
    decoded: Decoded
    inputs: tuple[Stage, ...] = ()


class CircuitFile:
    """One way through a user's circuit, as a `graph`. `noise` is the model that acts on it, if any.

    The lines of its parities follow the graph's order. Unless the graph is Clifford, nothing here has
    tested that those parities are fixed. `outcome` holds the wanted values by their places in the record.
    Checks are inferred from what `fixed` finds. The `exits` of loops become the last checks.
    """

    def __init__(
        self,
        name: str,
        draft: Draft,
        surroundings: Surroundings,
        fixed: FindFixed = by_fault_table,
        exits: Sequence[Detector] = (),
    ) -> None:
        self.name, self.draft, self.surroundings, self._fixed = name, draft, surroundings, fixed
        options, rates = surroundings.options, draft.rates
        self.sources, self.has_detectors = draft.sources, bool(draft.detectors)
        self.tag_symbols, self.written_rates = rates.symbols, rates.written
        self.presets = rates.presets if rates.agrees_with_presets else {}
        self.reading_notes: list[str] = []
        _require_operations(draft, surroundings.entering, options.qubits)
        self.outcome = {} if options.outcome is None else read_outcome(options.outcome, len(draft.record))
        self.keeps_noise = bool(draft.noisy) and options.file_noise != "replace"
        self.noise = self._choose_noise(surroundings.noise, options)
        dropped = self._dropped_nodes(options.drop_readout)
        self.meanings = read_meanings(surroundings.whole, options, self.keeps_noise)
        graph = assemble(
            draft, self.noise, self.keeps_noise, dropped, options, surroundings.entering, self.meanings
        )
        if draft.may_leak:
            self._check_leakage(graph)
        require_table_size(len(graph.components), len(draft.detectors))
        self.graph = self._with_parities(graph, surroundings.decoded, dict(enumerate(exits)))
        self.reading_notes += loop_notes(draft, self.noise)
        self.reading_notes += dict.fromkeys(note for program in draft.programs for note in program.notes)

    @property
    def is_timed(self) -> bool:
        """Whether TICKs or barriers say when its operations run."""
        return self.draft.is_timed or any(one.operation is BARRIER for one in self.draft.components)

    @property
    def has_small_rotations(self) -> bool:
        """Whether some of its gates could be taken as noise, and are not."""
        return any(map(is_small_rotation, self.graph.components))

    @property
    def has_twirled_gates(self) -> bool:
        """Whether a twirl has taken some of its gates as noise."""
        return self.meanings.twirl and any(map(is_small_rotation, self.draft.components))

    @property
    def notes(self) -> list[str]:
        """What its user should know: how it was read, and what is checked."""
        return self.reading_notes + self._check_notes

    @property
    def leaves_fixed_parities(self) -> bool:
        """Whether it has no detectors, and some parity that could be a check is none."""
        if self.has_detectors or not self.undecoded:
            return False
        return bool(inferred_unchecked(FixedResults(self.graph, self._fixed), self.draft).parities)

    def require_circuit(self, what: str) -> None:
        """Refuse an error model, for something that needs gates and qubits."""
        if self.graph.declared_errors is not None:
            raise needs_circuit(what)

    def _check_leakage(self, graph: Circuit) -> None:
        of_inputs = (stage.disturbance_kinds for stage in self.surroundings.inputs)
        kinds = graph.disturbance_kinds(self.surroundings.noise).union(*of_inputs)
        require_fit_heralds(graph.components, kinds)
        if Loss in kinds:
            require_whole_gates(self.draft.components)
            self.reading_notes += qdk_notes(graph.components) if self.draft.reloads else []

    def _choose_noise(self, noise: Noise | None, options: FileOptions) -> Noise | None:
        draft, has_noise = self.draft, bool(self.draft.noisy)
        choice = options.file_noise and one_of("file noise", options.file_noise, ("add", "replace"))
        if has_noise and noise and not choice:
            raise InputError(
                f"it has noise of its own, and you gave more. Say {option('file_noise', 'add')}, or "
                f"{option('file_noise', 'replace')}."
            )
        scale = draft.rates.scale
        if scale and not self.keeps_noise:
            raise InputError(f"{option('scale')} reads the file's own rates, but none is used. Leave it out.")
        if NOISELESS in draft.marks and not (has_noise or noise or choice):
            self.reading_notes.append(
                warning("the file is an export that holds no noise.", f"Give {option('noise')} to add some.")
            )
            return None
        model = (noise or Noise()) if choice or not has_noise else None
        parts = []
        if self.keeps_noise:
            parts.append("the file's own" + (f", with {decimal_text(scale)} read as p" if scale else ""))
        if model:
            parts.append(f"{model}, gate by gate" + (", by SI1000's rules" if model.is_si1000 else ""))
        self.reading_notes.append(setting(f"Noise: {', and '.join(parts)}."))
        if model and any(model.idles):
            when = "late" if options.is_late else "early"
            schedule = (
                "the file's TICKs" if draft.is_timed else f"a schedule with each gate as {when} as it can go"
            )
            self.reading_notes.append(f"Idle noise follows {schedule}.")
        if not (model and model.idles.durations) and any(one.delay for one in draft.components):
            advice = f"Give a device with {option('noise_model')}."
            self.reading_notes.append(caveat("Its delays add no noise, since there is no T1 or T2.", advice))
        return model

    def _dropped_nodes(self, count: Any) -> set[int]:
        draft = self.draft
        count = whole_number(
            "drop readout", count or 0, 0, len(draft.record), "Give the number of final measurements."
        )
        if count:
            last = f"{count} measurements are" if count > 1 else "measurement is"
            self.reading_notes.append(
                f"The last {last} dropped, with the detectors and observables affected."
            )
        return readout_nodes(draft, count)

    def _without_outcome_checks(self, wanted: list[Parity]) -> Draft:
        """The draft with those detectors void that hold only wanted results, unless a branch tests them."""
        others = ~sum(parity.results for parity in wanted)
        detectors = [
            one if one.results & others or number in self.draft.tested_detectors else one._replace(results=0)
            for number, one in enumerate(self.draft.detectors)
        ]
        return replace(self.draft, detectors=detectors)

    def _unusual(self, graph: Circuit, detectors: Mapping[int, Detector]) -> dict[int, Parity]:
        """Those detectors that want a value which a noiseless run need not give, as checks."""
        wanted = {number: one for number, one in detectors.items() if one.wanted is not None}
        values: Sequence[bool | None] = [None] * len(wanted)
        if wanted and graph.is_clifford:
            whole = CircuitStage(self.name, graph, self.surroundings.inputs).graph
            before = len(whole.recorders) - len(graph.recorders)
            values = fixed_values(whole, [Parity(one.results << before) for one in wanted.values()])
        return {
            number: wanting(one.results, bool(one.wanted))
            for (number, one), value in zip(wanted.items(), values)
            if one.results and value != one.wanted
        }

    def _with_parities(self, graph: Circuit, decoded: Decoded, exits: Mapping[int, Detector]) -> Circuit:
        wanted = [Parity(1 << self.draft.record[place]) for place in self.outcome]
        draft = self._without_outcome_checks(wanted) if wanted else self.draft
        detectors = within(graph, dict(enumerate(draft.detectors)))
        for number in sorted(draft.tested_detectors - detectors.keys()):
            raise InputError(f"a branch tests D{number}, whose results are dropped. Drop fewer.")
        if max(draft.tested_results, default=-1) >= len(graph.recorders) or within(graph, exits) != exits:
            raise InputError("a condition reads a result that is dropped. Drop fewer.")
        tested = [Parity(detectors[number].results) for number in sorted(draft.tested_detectors)]
        picked = {number: one for number, one in detectors.items() if number in (draft.checked or ())}
        unusual = self._unusual(graph, picked)
        unusual_exits = self._unusual(graph, exits)
        self.exits = tuple(unusual_exits.get(number, Parity(one.results)) for number, one in exits.items())
        values_matter = (
            unusual or unusual_exits or (graph.is_clifford and tested and random_parities(graph, tested))
        )
        if graph.is_clifford and values_matter:
            graph = replace(graph, entering=graph.entering._replace(is_clifford=False))
        tested += [Parity(1 << result) for result in sorted(draft.tested_results)]
        every = within(graph, draft.observables)
        selected = selected_observables(graph, every, {number for number, _ in draft.checked_observables})
        self._observables = {number: every[number] for number in every if number not in selected}
        observables = tuple(Parity(one.results) for one in self._observables.values())
        graph = replace(graph, observables=observables, tested=tuple(tested), checks=self.exits)
        also = [*selected.values(), *_heralds_of(picked.values(), len(graph.recorders))]
        also_checked = [*(Parity(parity.results) for parity in also), *self.exits]
        checks = choose_checks(FixedResults(graph, self._fixed), draft, [*wanted, *also_checked], decoded)
        self.observable_numbers = tuple(self._observables)
        self.observable_lines = tuple(observable.line for observable in self._observables.values())
        self._check_numbers, self.undecoded = checks.numbers, checks.undecoded
        checked = [*(draft.detectors[number] for number in checks.numbers), *also, *exits.values()]
        self.check_lines = tuple(parity.line for parity in checked)
        unchecked = sorted(detectors.keys() - checks.numbers)
        self.unchecked_lines = tuple(detectors[number].line for number in unchecked)
        self._check_notes = checks.notes
        if selected or self.outcome or exits:
            self._check_notes = [note for note in checks.notes if not warnings_among([note])]
        if selected:
            self._check_notes.append(f"Post-selected too: {', '.join(f'L{number}' for number in selected)}.")
        if decoded is not Decoded.NOTHING:
            graph = replace(graph, declared=tuple(map(_declared, detectors.values())))
        left, also_tested = checks.unchecked
        graph = replace(graph, declared_errors=draft.errors, tested=(*graph.tested, *also_tested))
        parities = list(checks.parities)
        for number, check in unusual.items():
            parities[checks.numbers.index(number)] = check
        return replace(graph, checks=(*parities, *also_checked), detectors=left, unchecked=left)

    def layout(self) -> Layout:
        """What an export keeps of the file, besides the graph."""
        if not self.draft.programs:
            return plain_layout(self.graph)
        layout = layout_of(self.draft.instructions, self._check_numbers, tuple(self._observables))
        is_scheduled = self.is_timed or self.surroundings.options.is_late
        if is_scheduled and not layout.ticks:
            return layout._replace(ticks=plain_layout(self.graph).ticks)
        return layout

    def observables(self) -> tuple[Parity, ...]:
        """The observables, which must be fixed without noise."""
        with errors_of(self.name):
            if self.graph.is_clifford:
                require_fixed(self.graph, self._observables, "observable")
        return self.graph.observables


def _heralds_of(detectors: Iterable[Detector], results: int) -> list[Detector]:
    """Each herald that one of them needs to be 0, among so many first results."""
    pairs = ((herald, one.line) for one in detectors if one.heralds for herald in gf2.bits(one.heralds))
    return [Detector(1 << herald, line) for herald, line in pairs if herald < results]


def _declared(detector: Detector) -> DeclaredDetector:
    coordinates = shifted(detector.coordinates, detector.origin)
    return DeclaredDetector(detector.results, tuple(map(float, coordinates)))


def _require_operations(draft: Draft, entering: Entering, named_outputs: Any) -> None:
    operations = [component for component in draft.components if component.operation is not BARRIER]
    if not any(component.qubits or component.result is not None for component in operations):
        raise InputError("it is empty: it holds no operation. Give a Stim or OpenQASM circuit.")
    if entering.qubits and named_outputs is None:
        width = 1 + max((qubit for component in draft.components for qubit in component.qubits), default=-1)
        if width < entering.qubits:
            raise InputError(
                f"its inputs bring {entering.qubits} qubits, but it has only {width}. Take fewer inputs or, "
                "to pass qubits through untouched, name the outputs with the key qubits."
            )
