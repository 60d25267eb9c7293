"""What a file tells a decoder, beyond what its circuit does."""

import bisect
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import sympy

from q1sym.base.errors import InputError


class DeclaredDetector(NamedTuple):
    """A detector's `results` in its own file, whose first is the `first_result` of the whole graph."""

    results: int
    coordinates: tuple[float, ...]
    first_result: int = 0


class DeclaredError(NamedTuple):
    """An error of an error model, with the results that each of its `parts` between separators flips."""

    rate: sympy.Expr
    parts: tuple[tuple[int, ...], ...]


def needs_circuit(what: str) -> InputError:
    """The refusal of something that an error model cannot give."""
    return InputError(
        f"{what} needs a circuit, but an error model has no gates or qubits. Give the circuit that it "
        "came from."
    )


def declared_places(
    declared: Sequence[DeclaredDetector], parities: Sequence[int], ignored: int
) -> list[int | None]:
    """Which of the declared detectors each parity of results is, if any, apart from the `ignored` results.

    A parity may also hold results of earlier stages, which give its sign.
    """
    places: defaultdict[int, deque[int]] = defaultdict(deque)
    for place, detector in enumerate(declared):
        places[detector.results << detector.first_result & ~ignored].append(place)
    starts = sorted({0, *(detector.first_result for detector in declared)})
    found: list[int | None] = []
    for results in parities:
        last_result = max(results.bit_length() - 1, 0)
        start = starts[bisect.bisect_right(starts, last_result) - 1]
        alike = places[results >> start << start & ~ignored]
        found.append(alike.popleft() if alike else None)
    return found
