"""What is counted. A sampler turns a number of shots and a random stream into counts that add."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from q1sym.base.bits.words import Array, Words, selector
from q1sym.circuit.scores import HARMLESS, Outcome
from q1sym.estimate.sample.drawing.stations import Meter, Producer, Source, States, pieces
from q1sym.estimate.sample.intervals import Interval, binomial
from q1sym.protocol.queries.means import Scored

Counts = Counter[str]
Sampler = Callable[[int, Meter], Counts]
DETAILED = "detailed"


@dataclass(frozen=True)
class BlockSampler:
    """An unbounded factory. A shot is one attempt at each of the `ends`; all `stations` are counted."""

    stations: Sequence[Producer]
    ends: Sequence[Producer]

    def __call__(self, shots: int, meter: Meter) -> Counts:
        sources: dict[Producer, Source] = {}
        for station in self.ends:
            source = Source.of(station, meter, sources)
            for count in pieces(shots, station.chunk):
                source.attempt(count)
        counts = Counter(shots=shots, discards=shots - sources[self.ends[0]].accepted)
        for index, station in enumerate(self.stations):
            counts[f"attempts{index}"] = sources[station].attempts
            counts[f"accepted{index}"] = sources[station].accepted
        return counts


def failure_rate(counts: Counts) -> Interval:
    """The share of shots that ended in an error."""
    return binomial(counts["errors"], counts["shots"])


def _count_key(name: str, outcome: Outcome) -> str:
    """In a file of counts, a minus sign marks a value that is not resolved."""
    return f"{name}={'' if outcome.resolved else '-'}{outcome.value}"


def outcome_counts(counts: Counts, scored: Scored) -> dict[Outcome, int]:
    """How many accepted states had each outcome of a score."""
    found = {}
    for key, count in counts.items():
        if key.startswith(f"{scored.key}="):
            text = key.partition("=")[2]
            found[Outcome(Fraction(text.removeprefix("-")), resolved=not text.startswith("-"))] = count
    accepted = counts[DETAILED] if scored.is_detail else counts["shots"] - counts["discards"]
    return {HARMLESS: accepted - sum(found.values()), **found}


class Tally:
    """Counts the outcomes of some scores. A state's flips are those of their parities, in order.

    A detail reads the parities of the score before it. Older counts may lack details, so the states that
    they were counted on are counted too.
    """

    def __init__(self, scores: Sequence[Scored]) -> None:
        width = sum(len(scored.score.parities) for scored in scores if not scored.is_detail)
        self._scores, own = [], range(0)
        for scored in scores:
            if not scored.is_detail:
                own = range(own.stop, own.stop + len(scored.score.parities))
            self._scores.append((scored.key, selector(own, width), scored.score))
        self._has_details = any(scored.is_detail for scored in scores)

    def __call__(self, states: States, meter: Meter) -> Counts:
        meter.spend(len(states.where) * (2 + 8 * states.flips.shape[1]))
        counts = Counter({DETAILED: states.size} if self._has_details else {})
        flips, repeats = _distinct(states.flips)
        no_flips = np.zeros((1, flips.shape[1]), np.uint64)  # A decoder may err on these too.
        flips = np.concatenate([flips, no_flips])
        repeats = np.append(repeats, states.size - len(states.where))
        is_harmed = np.zeros(len(flips), bool)
        for name, pick, score in self._scores:
            outcomes, labels = score.classify(pick(flips))
            is_harmed |= np.array([outcome != HARMLESS for outcome in outcomes], bool)[labels]
            for outcome, times in zip(outcomes, np.bincount(labels, repeats)):
                if outcome != HARMLESS and times:
                    counts[_count_key(name, outcome)] += int(times)
        counts.update(errors=int(repeats[is_harmed].sum()))
        return counts


class ScoreSampler:
    """The scores of accepted states. A shot is an accepted state or, if `per_attempt`, one attempt."""

    def __init__(self, station: Producer, scores: Sequence[Scored], per_attempt: bool) -> None:
        self.station, self.tally, self.per_attempt = station, Tally(scores), per_attempt

    def __call__(self, shots: int, meter: Meter) -> Counts:
        source, counts = Source.of(self.station, meter), Counter(shots=shots)
        for count in pieces(shots, self.station.chunk):
            states = source.attempt(count) if self.per_attempt else source.take(count)
            counts.update(self.tally(states, meter), discards=count - states.size)
        return counts


def _distinct(flips: Words) -> tuple[Words, Array]:
    """Runs of equal rows once sorted by a hash, with their lengths: most errors are the same few."""
    multipliers = np.random.default_rng(0).integers(2**64, size=flips.shape[1], dtype=np.uint64)
    flips = flips[np.argsort(flips @ (multipliers | np.uint64(1)))]
    starts = np.flatnonzero(np.append(True, (flips[1:] != flips[:-1]).any(axis=1))[: len(flips)])
    return flips[starts], np.diff(starts, append=len(flips))
