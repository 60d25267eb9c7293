"""The circuit that is to be improved, and its protocol with another circuit in its place."""

import functools
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, cast

from q1sym.base.errors import InputError, one_of
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.build.circuit_file import CircuitFile
from q1sym.build.loading import errors_of
from q1sym.circuit.noise.disturbances import kinds_text
from q1sym.formats.files.stages import Stage, in_order, read_stages
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.queries.loops import require_no_loops
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.rewiring.landscape import require_size
from q1sym.rewiring.reading import read_wiring
from q1sym.rewiring.wiring import Wiring

_USUAL_RATE = "1e-3"
_SPENT_KEYS = ("postselect", "drop_readout", "flags")
"""What these say of a file is written out in the new one."""


@dataclass(frozen=True, eq=False)
class Original:
    """A protocol as its `options` give it, at one value of p. `place` is that of the stage to improve."""

    subject: Subject
    options: Options
    place: int

    @property
    def stage(self) -> CircuitStage:
        """The stage to improve."""
        return self.stage_in(self.subject)

    def stage_in(self, subject: Subject) -> CircuitStage:
        """The stage that stands in its place in another reading of the protocol."""
        return cast(CircuitStage, subject.protocol.stages[self.place])

    @property
    def file(self) -> CircuitFile:
        """The stage's circuit, as it was read."""
        return self.subject.files[self.place]

    @property
    def notes(self) -> list[str]:
        """The subject's, but for those on the stage's checks, which a new circuit need not share."""
        on_checks = set(self.file.notes) - set(self.file.reading_notes)
        return [note for note in self.subject.notes if note not in on_checks]

    @property
    def is_product(self) -> bool:
        """Whether no stage follows it."""
        return self.stage is self.subject.protocol.product

    @functools.cached_property
    def point(self) -> Point:
        """The values of the noise's symbols."""
        return self.subject.values.one_point(self.subject.symbols, "improve")

    @functools.cached_property
    def wiring(self) -> Wiring:
        """The stage's circuit, as the search takes it."""
        with errors_of(self.file.name):
            if len(self.stage.alone.sides()) == 1 or any(len(one.sides()) == 1 for one in self.stage.inputs):
                raise InputError("improve takes only CSS states, whose stabilizers are each all X or all Z.")
            has_ticks = self.file.is_timed or self.file.surroundings.options.is_late
            wiring = read_wiring(self.stage, has_ticks, self.file.has_detectors)
            require_size(wiring)
        return _for_openqasm(wiring) if self.wants_openqasm else wiring

    @property
    def wants_openqasm(self) -> bool:
        """Whether the new circuit is written as OpenQASM."""
        return Path(self.options.get("out", "")).suffix.lower() == ".qasm"

    def options_with(self, circuit: str) -> Options:
        """The options that name the same protocol, with the text of another circuit for the stage."""
        options = {key: value for key, value in self.options.items() if key not in ("circuit", "stages")}
        if self.is_product:
            options = {key: value for key, value in options.items() if key not in _SPENT_KEYS}
        if not self._declared:
            return {key: value for key, value in options.items() if key != "native"} | {"circuit": circuit}
        spent: dict[str, Any] = dict.fromkeys([*_SPENT_KEYS, "native"])
        stages = [
            replace(one, circuit=circuit, **spent) if one.name == self.stage.name else one
            for one in self._declared
        ]
        return options | {"stages": stages}

    @functools.cached_property
    def _declared(self) -> list[Stage]:
        source = self.options.get("stages", self.options.get("circuit"))
        if isinstance(source, Stage | list | tuple):
            return in_order([source] if isinstance(source, Stage) else source)[0]
        is_stage_file = isinstance(source, str | PathLike) and (
            "stages" in self.options or Path(source).suffix == ".toml"
        )
        return in_order(read_stages(Path(source)))[0] if is_stage_file else []


def _for_openqasm(wiring: Wiring) -> Wiring:
    """OpenQASM resets and measures only in Z, and never both at once."""
    if any(correction.control is not None for correction in wiring.corrections):
        raise InputError(
            f"improve writes feedback only for Stim. Give {option('out')} a name that ends in .stim."
        )
    style = wiring.style._replace(has_x_resets=False, has_x_measurements=False, resets_as_it_measures=False)
    return replace(wiring, style=style)


def read_original(subject: Subject, options: Options) -> Original:
    """The stage that the options name. Whatever improve cannot take is refused here."""
    if subject.factory:
        raise InputError(
            f"improve takes a circuit, but a Q1 code is given. Export one attempt, and give that with "
            f"{option('circuit')}; or search among Q1 codes, with design."
        )
    if "p" in subject.symbols and not subject.values.rates:
        options = {**options, "p": _USUAL_RATE}
        subject = read_subject(None, options)
    _require_one_kind_of_run(subject)
    if "code" not in options:
        raise InputError(
            f"improve needs the state's code. Give its stabilizers with {option('code', 'FILE')}."
        )
    original = Original(subject, options, _place_of_stage(subject, options))
    with errors_of(original.file.name):
        _require_plain_stage(original.file)
    _ = original.point, original.wiring
    return original


def _require_one_kind_of_run(subject: Subject) -> None:
    name = subject.protocol.name
    for file in subject.every_file:
        if gate := file.graph.first_non_clifford:
            raise InputError(
                f"{file.name} has {gate.operation.name}, which is not a Clifford gate, but improve takes "
                "only CSS preparations. Improve the part that prepares a stabilizer state."
            )
    if subject.protocol.product.has_conditions or subject.protocol.has_branches:
        raise InputError(f"{name} has branches, but improve takes only fixed circuits. Leave them out.")
    require_no_loops(subject.protocol, "improve")
    if kinds := subject.protocol.disturbance_kinds(subject.noise):
        raise InputError(
            f"improve searches under Pauli noise, but there is {kinds_text(kinds)}. Leave it out or, where "
            f"it has a twirl, add {option('twirl')}; then judge the new circuit with logical."
        )


def _place_of_stage(subject: Subject, options: Options) -> int:
    names = [str(stage.label) for stage in subject.protocol.stages]
    if "stage" in options and (names[1:] or options["stage"] in names):
        return names.index(one_of("stage", options["stage"], names))
    refuse_given(
        options, ["stage"], f"picks one of several stages. Give {option('stages')}, or leave it out."
    )
    if names[1:]:
        raise InputError(
            f"improve changes one stage, but {subject.protocol.name} has several: {', '.join(names)}. Name "
            f"one, as in {option('stage', names[0])}."
        )
    return 0


def _require_plain_stage(file: CircuitFile) -> None:
    if file.keeps_noise or not file.noise:
        raise InputError(
            "its own noise says nothing of gates that it does not have. Give a model, and "
            f"{option('file_noise', 'replace')}."
        )
    if file.draft.spared:
        raise InputError(
            f"a new circuit would have no tags to spare from noise. Leave {option('noiseless')} out."
        )
    if file.undecoded or file.graph.observables:
        raise InputError(
            "improve takes only a circuit whose detectors are all post-selected, and that has no observable. "
            f"Leave {option('postselect')} out, and drop a final readout with {option('drop_readout')}."
        )
