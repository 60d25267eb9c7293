"""Circuits and declared stages as protocols."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, LimitError, quoted
from q1sym.base.records.notes import caveat, context, reworded
from q1sym.base.spelling import option
from q1sym.build.circuit_file import CircuitFile
from q1sym.build.options import names
from q1sym.build.selection import Decoded
from q1sym.build.stage_reading import ReadStage, StageReader
from q1sym.formats.files.stages import Stage, in_order
from q1sym.formats.program import MAX_COMPONENTS
from q1sym.protocol.protocol import Protocol

_MEANINGS = ("leaked_gates", "lost_reads")
_FOR_EVERY_STAGE = ("scale", "file_noise", "ignore_tags", "native", "noiseless", "timing", *_MEANINGS)
_READING_KEYS = ("postselect", "qubits", "drop_readout", "flags", *_FOR_EVERY_STAGE)


class Reading(NamedTuple):
    """A protocol, what was read for each of its stages, notes, and the stage file if there is one."""

    protocol: Protocol
    stages: Sequence[ReadStage]
    notes: list[str]
    source: Path | None = None

    @property
    def files(self) -> list[CircuitFile]:
        """The file of every way through every stage."""
        return [file for stage in self.stages for file in stage.files]


def read_circuit(source: Any, reader: StageReader) -> Reading:
    """A circuit as a protocol of one stage."""
    read = reader.read(source)
    return Reading(Protocol(read.files[0].name, read.stage), [read], read.notes)


def _keys_of(stage: Stage, overrides: Mapping[str, Any], is_last: bool) -> dict[str, Any]:
    declared = {key: getattr(stage, key) for key in _READING_KEYS}
    stated = {key: value for key, value in declared.items() if value is not None and value is not False}
    shared = (*_FOR_EVERY_STAGE, "noisy_rotations", "twirl")
    return stated | {key: value for key, value in overrides.items() if is_last or key in shared}


def read_protocol(name: str, declared: Sequence[Stage], reader: StageReader) -> Reading:
    """Stages as a protocol.

    Of the reader's keys, those about checks and outputs go to the last stage alone.
    """
    ordered, unused = in_order(declared)
    read: dict[str, ReadStage] = {}
    sizes: dict[str, int] = {}
    for stage in ordered:
        is_last = stage is ordered[-1]
        has_own_checks = reader.decoded is Decoded.UNMARKED and stage.postselect is not None
        own_reader = replace(
            reader,
            keys=_keys_of(stage, reader.keys, is_last),
            is_shared=True,
            decoded=Decoded.HERALDS if has_own_checks else reader.decoded,
            name=stage.name,
            inputs=tuple(read[supplier].stage for supplier in stage.input_names),
            tries=stage.tries,
            is_input=not is_last,
        )
        try:
            sizes[stage.name] = sum(sizes[supplier] for supplier in stage.input_names)
            _require_size(sizes[stage.name])
            own = read[stage.name] = own_reader.read(stage.circuit, stage.branches)
            if ordered[1:]:
                own.files[0].require_circuit("one of several stages")
            require_matches(
                {key: value for key, value in own_reader.keys.items() if key not in reader.keys}, own.files
            )
            if not is_last and not own.files[0].graph.outputs:
                raise InputError(
                    f"{own.files[0].name} measures every qubit, so it leaves no state for the next stage."
                )
            if not is_last:
                _ = own.stage.output_state  # Refuses paths that leave different states.
        except InputError as error:
            raise type(error)(f"stage {quoted(stage.name)}: {error}") from None
        sizes[stage.name] += max(len(file.graph.components) for file in own.files)
    protocol = Protocol(name, read[ordered[-1].name].stage)
    return Reading(protocol, list(read.values()), _notes(ordered, read, unused))


def require_matches(keys: Mapping[str, Any], files: Sequence[CircuitFile]) -> None:
    """Refuse a `noiseless` tag or a `native` gate that matches nothing in any of the files."""
    spared = {tag for file in files if file.noise for tag in file.draft.spared}
    for tag in names("noiseless", keys.get("noiseless")):
        if tag not in spared:
            tags = {one.tag for file in files if file.noise for one in file.graph.components if one.tag}
            raise InputError(
                f"{option('noiseless')} names {quoted(tag)}, but no operation that gets noise from the "
                f"model has that tag. Leave it out{_or_choose(tags - {tag})}."
            )
    gates = {gate for file in files for program in file.draft.programs for gate in program.gates}
    for gate in names("native", keys.get("native")):
        if gate not in gates:
            raise InputError(
                f"{option('native')} names {quoted(gate)}, but no OpenQASM file defines or calls it. Leave "
                f"it out{_or_choose(gates)}."
            )


def _or_choose(known: Collection[str]) -> str:
    return f", or choose from {quoted(sorted(known))}" if known else ""


def _require_size(components: int) -> None:
    if components > MAX_COMPONENTS:
        raise LimitError(
            f"its inputs take {components} operations in all, but the limit is {MAX_COMPONENTS}. "
            "Use fewer copies."
        )


def _notes(ordered: Sequence[Stage], read: Mapping[str, ReadStage], unused: Sequence[str]) -> list[str]:
    described = (
        f"{stage.name} ({', '.join(dict.fromkeys(stage.input_names))})" if stage.inputs else stage.name
        for stage in ordered
    )
    notes: list[str] = [context(f"Stages, with their suppliers: {', '.join(described)}.")]
    if unused:
        notes.append(caveat(f"The last stage does not need {', '.join(unused)}, so that is left out."))
    checks_anything = any(file.graph.checks for own in read.values() for file in own.files)
    stages_of_note: dict[str, list[str]] = {}
    for name, own in read.items():
        file, *others = own.files
        is_expected = checks_anything and not (others or file.graph.checks or file.has_detectors)
        for note in file.reading_notes if is_expected else own.notes:
            stages_of_note.setdefault(note, []).append(name)
    for note, stages in stages_of_note.items():
        notes.append(note if len(stages) == len(read) else reworded(note, f"In {', '.join(stages)}: {note}"))
    return notes
