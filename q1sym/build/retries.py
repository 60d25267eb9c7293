"""A file's `while` loops, as checks on their first rounds and as the work of a further one."""

from collections.abc import Iterator, Sequence

from q1sym.base.records.notes import caveat
from q1sym.build.branches.ways import Way
from q1sym.build.draft import Detector, Draft, Drafter
from q1sym.build.timing import earliest_steps
from q1sym.circuit.circuit import Circuit, Entering, Parity
from q1sym.circuit.components import UNGUARDED
from q1sym.circuit.noise.models import Noise
from q1sym.formats.instructions import refuse
from q1sym.formats.program import Program, Retry
from q1sym.formats.stim.file_rates import FileRates
from q1sym.protocol.circuit_stage import Loop
from q1sym.protocol.timeline import Cost, Timeline


def _retries(draft: Draft) -> tuple[Retry, ...]:
    return draft.programs[0].retries if draft.programs else ()


def exits_on(way: Way, entering: Entering) -> list[Detector]:
    """The parities that end its loops, in their order, with the values at which they do."""
    for program in way.draft.programs[1:]:
        for retry in program.retries:
            refuse(retry.line, "a while loop on results cannot lie in a branch. Make it a stage of its own.")
    exits = []
    for retry in _retries(way.draft):
        if min(retry.unreset, default=entering.qubits) < entering.qubits:
            refuse(
                retry.line,
                f"this loop resets qubit {min(retry.unreset)}, but its first try runs on an input there. "
                "Give the loop qubits of its own.",
            )
        for places, value in retry.tests:
            results = sum(1 << way.results.get(place, place) for place in places)
            exits.append(Detector(results, retry.line, wanted=value))
    return exits


def loops_in(draft: Draft, exits: Sequence[Parity]) -> Iterator[Loop]:
    """Its loops, given the checks that their exits have become."""
    start = 0
    for retry in _retries(draft):
        yield Loop(tuple(exits[start : start + len(retry.tests)]), _work_of(retry))
        start += len(retry.tests)


def _work_of(retry: Retry) -> Cost:
    draft = Draft(FileRates())
    Drafter(draft, UNGUARDED, (), ()).add(Program(retry.body))
    timeline = Timeline.of_circuit(Circuit(tuple(earliest_steps(draft.components))))
    return Cost(*map(sum, zip(*timeline.work().values())))


def loop_notes(draft: Draft, noise: Noise | None) -> Iterator[str]:
    """How its loops are read."""
    for retry in _retries(draft):
        yield caveat(f"The loop on line {retry.line} repeats until it passes, so it rejects no attempt.")
    if _retries(draft) and noise and any(noise.idles):
        yield caveat("Qubits idle as if each loop's first round passed: none waits for a repeat.")
