"""Which parities of a circuit file are post-selected, and what its user should know about them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.base.records.notes import caveat, warning
from q1sym.base.spelling import counted, option
from q1sym.build.draft import Detector, Draft
from q1sym.build.fixed import FixedResults
from q1sym.build.selection import Decoded
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.parities import random_flips, random_parities
from q1sym.formats.instructions import refuse

_SHOWN_CHECKS = 24
_SHOWN_LINES = 8
_MAX_UNUSED_RESULTS = 1000


class Unchecked(NamedTuple):
    """What is left to a decoder. The `tested` ones are inferred products of results that conditions read."""

    parities: tuple[Parity, ...] = ()
    tested: tuple[Parity, ...] = ()


class Checks(NamedTuple):
    """The post-selected parities. `numbers` are those of their detectors, if they come from detectors."""

    parities: tuple[Parity, ...]
    numbers: tuple[int, ...]
    notes: list[str]
    undecoded: bool = False
    unchecked: Unchecked = Unchecked()


def within(graph: Circuit, parities: Mapping[int, Detector]) -> dict[int, Detector]:
    """Those detectors or observables that use no dropped result."""
    results = len(graph.recorders)
    return {number: parity for number, parity in parities.items() if parity.results.bit_length() <= results}


def _if_meant(kind: str) -> str:
    if kind == "observable":
        return f"To count its flips anyway, use logical with {option('random_observables')}."
    return (
        f"For the chance of given results, use rate with {option('outcome')}, and name each of its results."
    )


def require_fixed(graph: Circuit, parities: Mapping[int, Detector], kind: str) -> None:
    """Refuse the first detector or observable of a Clifford circuit that is random without noise."""
    listed = list(parities.values())
    for index in random_parities(graph, [Parity(parity.results) for parity in listed]) if listed else ():
        refuse(
            listed[index].line,
            f"this {kind} is random without noise, but must be fixed. Check its targets. {_if_meant(kind)}",
        )


def selected_observables(
    graph: Circuit, observables: Mapping[int, Detector], numbers: Collection[int]
) -> dict[int, Detector]:
    """The observables with these numbers, which must be fit to be checks."""
    for number in sorted(set(numbers) - observables.keys()):
        known = ", ".join(f"L{known}" for known in observables) or "none"
        raise InputError(f"postselect names L{number}, but its observables are: {known}.")
    selected = {number: observables[number] for number in sorted(numbers)}
    for observable in selected.values():
        if any(graph.recorders[result].operation.kind == "probe" for result in gf2.bits(observable.results)):
            refuse(
                observable.line,
                "this observable has Pauli targets, so nothing can select on it. Measure them.",
            )
    if graph.is_clifford:
        require_fixed(graph, selected, "observable")
    return selected


def choose_checks(fixed: FixedResults, draft: Draft, read: Sequence[Parity], decoded: Decoded) -> Checks:
    """The draft's checked detectors or, if there are none to pick from, inferred checks.

    Those leave out the observables, and the parities that feedback or anything else has `read`.
    """
    controls = {one.control for one in fixed.graph.components if one.control is not None}
    if draft.tested_results:  # All that control anything are among these, or are constants.
        controls = set()
    read = [*read, *(Parity(1 << result) for result in sorted(controls | draft.read_results))]
    is_left_to_decoder = not draft.detectors and decoded is not Decoded.NOTHING
    if draft.checked is None:
        checks = _inferred(fixed, draft, read, decoded)
    else:
        if is_left_to_decoder:
            _require_no_choice(fixed, draft, fixed.beyond())
        checks = _detectors(fixed.graph, draft, draft.checked, read)
        if draft.detectors and not checks.undecoded:
            checks = _with_warning_if_empty(checks)
    if is_left_to_decoder:
        return checks._replace(unchecked=inferred_unchecked(fixed, draft, checks.parities))
    return checks


def inferred_unchecked(fixed: FixedResults, draft: Draft, more_checks: Sequence[Parity] = ()) -> Unchecked:
    """For a file without detectors: every fixed parity that neither its checks nor its way tell of."""
    graph = fixed.graph
    checked = (*graph.checks, *more_checks)
    untested = fixed.beyond(*checked, *graph.tested, *graph.heralds)
    needed = (1 << result for result in draft.tested_results - draft.unneeded_results)
    told = gf2.Basis([*needed, *(check.results for check in checked)])
    of_tested = fixed.among(graph.tested) if draft.unneeded_results else ()
    tested = tuple(parity for parity in of_tested if told.add(parity.results))
    every = sorted((*untested, *tested), key=lambda parity: parity.results.bit_length())
    return Unchecked(tuple(every), tested)


def _inferred(fixed: FixedResults, draft: Draft, read: Sequence[Parity], decoded: Decoded) -> Checks:
    graph = fixed.graph
    if decoded is Decoded.UNMARKED:
        seen = fixed.beyond(*graph.tested)
        _require_no_choice(fixed, draft, seen)
        note = f"It has no detectors. The decoder gets its fixed parities: {len(seen)} in all."
        return Checks((), (), [note], undecoded=True)
    heralds = graph.heralds if decoded is Decoded.HERALDS else ()
    parities = fixed.beyond(*read, *heralds)
    _require_no_choice(fixed, draft, parities)
    notes: list[str] = [
        caveat(
            "It has no detectors, so every parity of results that is fixed without noise is post-selected: "
            f"{len(parities)} in all."
        )
    ]
    if any(one.control is not None for one in graph.components):
        notes.append("Results that feedback reads are no checks.")
    if graph.observables:
        notes.append(
            caveat(f"Observables stay unchecked. The checks are: {_listed(parities, draft) or 'none'}.")
        )
    if heralds:
        return Checks(parities, (), [*notes, "Its heralds are left to the decoder."])
    return _with_warning_if_empty(Checks(parities, (), notes))


def _with_warning_if_empty(checks: Checks) -> Checks:
    if not any(parity.results for parity in checks.parities):
        checks.notes.append(
            warning(
                "nothing is checked, so every attempt is accepted.",
                "If a qubit is meant as a flag, measure it in the file, by `M` or `measure`.",
            )
        )
    return checks


def _require_no_choice(fixed: FixedResults, draft: Draft, checks: Sequence[Parity]) -> None:
    """A check times a fixed observable is fixed too. Only its ending first tells that a check is meant."""
    observed = [one.results for one in fixed.among(fixed.graph.observables) if one.results]
    if not observed:
        return
    first_result = min(next(gf2.bits(results)) for results in observed)
    heralds = set(fixed.graph.heralds)
    if any(check.results >> first_result and check not in heralds for check in checks):
        raise InputError(
            "it has an observable and no detectors, so its checks cannot be told from logical operators. "
            f"Beside the observables, these parities are fixed: {_listed(checks, draft)}. Add a DETECTOR for "
            "each of their products that is a check."
        )


def _listed(parities: Sequence[Parity], draft: Draft) -> str:
    place = {result: index for index, result in enumerate(draft.record)}
    shown = ["+".join(f"m{place[bit]}" for bit in gf2.bits(one.results)) for one in parities[:_SHOWN_CHECKS]]
    return ", ".join(shown) + (", ..." if parities[_SHOWN_CHECKS:] else "")


def _detectors(graph: Circuit, draft: Draft, picked: Collection[int], read: Sequence[Parity]) -> Checks:
    detectors = within(graph, dict(enumerate(draft.detectors)))
    numbers = tuple(number for number in detectors if number in picked)
    share = f"{len(numbers)} of its {counted(len(draft.detectors), 'detector')}"
    if len(numbers) == len(draft.detectors) == 1:
        share = "its one detector"
    notes = [f"It post-selects {share}." if draft.detectors else "It has no detectors."]
    if graph.is_clifford and draft.detectors:
        require_fixed(graph, detectors, "detector")
        if lines := _lines_of_unused_checks(graph, draft, read):
            shown = ", ".join(map(str, lines[:_SHOWN_LINES])) + (", ..." if lines[_SHOWN_LINES:] else "")
            notes.append(
                caveat(
                    "A result or parity of results that is fixed without noise is in no detector or "
                    f"observable, so it is not checked: see {'lines' if lines[1:] else 'line'} {shown}."
                )
            )
    parities = tuple(Parity(detectors[number].results) for number in numbers)
    unchecked = [number for number in detectors if number not in picked]
    is_undecoded = not draft.detectors or not draft.tested_detectors.issuperset(unchecked)
    left = tuple(Parity(detectors[number].results) for number in unchecked)
    return Checks(parities, numbers, notes, is_undecoded, Unchecked(left))


def _lines_of_unused_checks(graph: Circuit, draft: Draft, read: Sequence[Parity]) -> list[int]:
    """The lines of results that nothing uses, and that are fixed alone or together.

    To stay cheap, it looks at the first and last round of a REPEAT, and at a bounded number of results.
    """
    used = 0
    for results, *_ in (*draft.detectors, *draft.observables.values(), *read):
        used |= results
    recorders = graph.recorders
    first: dict[Any, int] = {}
    last: dict[Any, int] = {}
    for result in gf2.bits(~used & (1 << len(recorders)) - 1):
        recorder = recorders[result]
        if recorder.operation.kind in ("measure", "noise"):
            first.setdefault((recorder.line, recorder.qubits), result)
            last[recorder.line, recorder.qubits] = result
    unused = sorted({*first.values(), *last.values()})
    if len(unused) > _MAX_UNUSED_RESULTS:
        del unused[_MAX_UNUSED_RESULTS // 2 : -_MAX_UNUSED_RESULTS // 2]
    if not unused:
        return []
    table = FaultTable(graph, None, [Parity(1 << result) for result in unused])
    fixed_sets = gf2.dependencies(gf2.transpose(list(set(random_flips(table))), len(unused)))
    return sorted({recorders[unused[index]].line or 0 for chosen in fixed_sets for index in gf2.bits(chosen)})
