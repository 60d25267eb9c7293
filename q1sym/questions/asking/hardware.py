"""What a subject's files and its noise model must agree on about hardware noise, and notes on its meaning."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from q1sym.base.errors import InputError
from q1sym.base.records.notes import caveat, setting
from q1sym.base.spelling import option
from q1sym.circuit.noise.disturbances import (
    LEAKAGE_AND_LOSS,
    NO_KINDS,
    Disturbance,
    Leak,
    Loss,
    LostReads,
    kinds_text,
)
from q1sym.circuit.noise.meanings import FAULTLESS, Meanings
from q1sym.circuit.noise.models import Noise

if TYPE_CHECKING:
    from q1sym.build.circuit_file import CircuitFile


def written_disturbances(files: Sequence["CircuitFile"]) -> frozenset[Disturbance]:
    """The files' own noise that is no Pauli channel, before any twirl."""
    components = (component for file in files if file.keeps_noise for component in file.draft.components)
    return frozenset(one for component in components for one in component.disturbances).difference(FAULTLESS)


def stated_lost_reads(files: Sequence["CircuitFile"], noise: Noise | None) -> LostReads | None:
    """What a lost qubit reads, if a stage or an export says so, and not all others know it yet."""
    every = {file.meanings.lost_reads for file in files} | ({noise.meanings.lost_reads} if noise else set())
    stated = sorted(reads.value for reads in every if reads)
    if len(stated) > 1:
        raise InputError(
            f"a lost qubit reads {' and '.join(stated)} in different places, but a protocol has one rule. "
            f"Choose it with {option('lost_reads')}."
        )
    return LostReads(stated[0]) if stated and None in every else None


def meaning_notes(model: Noise | None, files: Sequence["CircuitFile"]) -> list[str]:
    """What was twirled, and what leaked and lost qubits do."""
    kinds = (model.disturbance_kinds if model else NO_KINDS).union(
        *(file.graph.own_disturbance_kinds for file in files)
    )
    meanings = [one.meanings for one in (model, *files) if one]
    notes: list[str] = []
    if Leak in kinds:
        notes.append(setting("A leaked qubit goes through its gates, and scrambles its partners."))
    if Loss in kinds:
        reads = meanings[0].lost_reads or LostReads.ZERO
        value = "at random" if reads is LostReads.RANDOM else reads.value
        notes.append(setting(f"Operations on a lost qubit are skipped, and it reads {value}."))
    if any(one.twirl for one in meanings):
        notes += _twirl_notes(model, files)
        if kinds & {Leak, Loss}:
            notes.append(caveat(f"There is no twirl of {kinds_text(kinds)}, so that is taken as it is."))
    return notes


def _twirl_notes(model: Noise | None, files: Sequence["CircuitFile"]) -> list[str]:
    of_model = model.meant(Meanings()).disturbance_kinds if model else NO_KINDS
    kinds = of_model.union(map(type, written_disturbances(files))) - LEAKAGE_AND_LOSS
    parts = [kinds_text(kinds)] if kinds else []
    if any(file.has_twirled_gates for file in files):
        parts.append("each gate that turns by less than 1/8 of a half turn")
    if not parts:
        return []
    return [caveat(f"This is an approximation, by the Pauli twirl of {' and of '.join(parts)}.")]
