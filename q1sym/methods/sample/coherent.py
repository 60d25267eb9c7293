"""Attempts at a circuit with non-Clifford gates, drawn by tsim's state vectors."""

import hashlib
import importlib.util
from collections import Counter
from collections.abc import Sequence

import numpy as np

from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import Point
from q1sym.base.words import from_bits
from q1sym.circuit.graph import Graph, Parity
from q1sym.circuit.noise import Noise
from q1sym.formats.writer import noisy_text
from q1sym.methods.sample.samplers import Counts, Tally
from q1sym.methods.sample.stations import Meter, States
from q1sym.quantities.kinds import Scored

BATCH_SHOTS = 2**21
"""Tsim takes a seed only when it compiles, so a batch must outweigh that."""
_WORK_PER_SHOT = 10


def require_simulator(graph: Graph) -> None:
    """Refuse at once what tsim cannot run."""
    if not importlib.util.find_spec("tsim"):
        raise LimitError("sampling non-Clifford gates needs tsim. Install q1sym with its tsim extra.")
    if any(recorder.operation.kind == "probe" for recorder in graph.recorders):
        raise LimitError("tsim cannot sample an observable with Pauli targets. Measure those Paulis.")


class CoherentSampler:
    """A shot is one attempt. Flips are counted against a noiseless shot, so every parity must be fixed."""

    def __init__(self, graph: Graph, noise: Noise, point: Point, scores: Sequence[Scored]) -> None:
        watched: list[Parity] = [
            one for scored in scores if not scored.is_detail for one in scored.score.parities
        ]
        self._text = noisy_text(graph, noise, point, watched)
        self._tally = Tally(scores)

    @property
    def digest(self) -> str:
        """A hash of the circuit with its noise."""
        return hashlib.sha256(self._text.encode()).hexdigest()[:32]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        import tsim

        meter.spend(shots * _WORK_PER_SHOT)
        try:
            circuit = tsim.Circuit(self._text)
            sampler = circuit.compile_detector_sampler(seed=int(meter.random.integers(2**63)), device="cpu")
        except (ValueError, NotImplementedError) as error:
            raise InputError(f"tsim cannot run this circuit ({error}). Use --method exact.") from None
        _, flips = sampler.sample(
            shots,
            separate_observables=True,
            use_detector_reference_sample=True,
            use_observable_reference_sample=True,
            postselection_mask=np.ones(circuit.num_detectors, bool),
        )
        flipped = np.flatnonzero(flips.any(axis=1))
        counts = Counter(shots=shots, discards=shots - len(flips))
        counts.update(self._tally(States(len(flips), flipped, from_bits(flips[flipped])), meter))
        return counts
