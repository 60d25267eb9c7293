"""Attempts at a circuit with non-Clifford gates, drawn by tsim's state vectors."""

import hashlib
import importlib.util
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from q1sym.base.bits.words import from_bits
from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.noise.models import Noise
from q1sym.estimate.sample.drawing.samplers import Counts, Tally
from q1sym.estimate.sample.drawing.stations import Meter, States
from q1sym.exact.contraction import NotFixedError, noiseless_values
from q1sym.formats.stim.writer import noisy_text
from q1sym.protocol.queries.means import Scored, parities_of

BATCH_SHOTS = 2**21
"""Tsim takes a seed only when it compiles, so a batch must outweigh that."""
_WORK_PER_SHOT = 10


def require_simulator(graph: Circuit) -> None:
    """Refuse at once what tsim cannot run."""
    if not importlib.util.find_spec("tsim"):
        raise LimitError("sampling non-Clifford gates needs tsim. Install q1sym with its tsim extra.")
    if any(recorder.operation.kind == "probe" for recorder in graph.recorders):
        raise LimitError("tsim cannot sample an observable with Pauli targets. Measure those Paulis.")


class CoherentSampler:
    """A shot is one attempt. Tsim gives the parities' values, which are held against their references."""

    def __init__(self, graph: Circuit, noise: Noise, point: Point, scores: Sequence[Scored]) -> None:
        watched = parities_of(scores)
        self._text = noisy_text(graph, noise, point, watched)
        self._tally = Tally(scores)
        expected = noiseless_values(graph, watched)
        self._of_checks, self._of_watched = np.split(np.array(expected, bool), [len(graph.checks)])
        meaning = self._text if _are_own_values(graph, watched, expected) else f"{self._text}{expected}"
        self.digest = hashlib.sha256(meaning.encode()).hexdigest()[:32]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        import tsim

        meter.spend(shots * _WORK_PER_SHOT)
        try:
            circuit = tsim.Circuit(self._text)
            sampler = circuit.compile_detector_sampler(seed=int(meter.random.integers(2**63)), device="cpu")
        except (ValueError, NotImplementedError) as error:
            raise InputError(
                f"tsim cannot run this circuit ({error}). Use {option('method', 'exact')}."
            ) from None
        checks, watched = sampler.sample(
            shots, separate_observables=True, postselection_mask=~self._of_checks
        )
        flips = watched[checks[:, self._of_checks].all(axis=1)] ^ self._of_watched
        flipped = np.flatnonzero(flips.any(axis=1))
        counts = Counter(shots=shots, discards=shots - len(flips))
        counts.update(self._tally(States(len(flips), flipped, from_bits(flips[flipped])), meter))
        return counts


def _are_own_values(graph: Circuit, watched: Sequence[Parity], expected: tuple[bool, ...]) -> bool:
    """Whether the circuit's text alone says what is expected, so that it alone names the counts."""
    if not any(parity.reference for parity in (*graph.checks, *watched)):
        return True
    plain = [parity._replace(reference=None) for parity in (*graph.checks, *watched)]
    try:
        return noiseless_values(replace(graph, checks=tuple(plain))) == expected
    except NotFixedError:
        return False
