"""Which of the search's finds are kept. The search only proposes: each is read as a file, and assessed."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import stim

from q1sym.base.errors import InputError, whole_number
from q1sym.base.numbers import exact_number, require_probability
from q1sym.base.spelling import option
from q1sym.questions.asking.options import Options
from q1sym.questions.improving.assessments import Assessment, Examiner
from q1sym.rewiring.kernel.records import MAX_GATES, MAX_WIRES
from q1sym.rewiring.search import Find, Measures, Search, demerit
from q1sym.rewiring.wiring import Wiring
from q1sym.rewiring.writing import stim_lines

LOST_ACCEPTANCE = 0.01
WORSE_ROUND = 0.1
"""What a circuit with fewer gates may lose in a round."""
_ROUNDING = 1e-9
_TRUSTED_SHARE = 0.9
"""Of what a circuit may lose, the search's own estimates may use so much."""
_SCORE_ERROR = 1.5
"""The factor by which the search's score may overrate a find's logical rate."""
_FINALISTS, _HEATS, _POINTS_OF_FRONT = 6, 3, 6
_ANY_DEPTH = 10**6


class Allowance(NamedTuple):
    """The most that the new circuit may have. With a `target` rate, it has the fewest gates."""

    two_qubit_gates: int
    qubits: int
    depth: int
    target: float | None

    @classmethod
    def from_options(cls, options: Options, before: Assessment) -> "Allowance":
        """By default, no more gates or qubits than the original."""
        sizes, target = before.sizes, None
        if "target" in options:
            target = float(require_probability("target", exact_number("target", options["target"])))
            if not target:
                raise InputError(f"{option('target')} is 0, but must be a rate above that, like 1e-7.")
        fewest_qubits = len(before.examiner.original.wiring.outputs)
        return cls(
            whole_number("max gates", options.get("max_gates", sizes["two_qubit_gates"]), 0, MAX_GATES),
            whole_number("max qubits", options.get("max_qubits", sizes["qubits"]), fewest_qubits, MAX_WIRES),
            whole_number("max depth", options.get("max_depth", _ANY_DEPTH), 1, _ANY_DEPTH),
            target,
        )

    def fits(self, circuit: Assessment) -> bool:
        """Whether its gates, qubits and depth are within bounds."""
        return all(size <= getattr(self, name) for name, size in circuit.sizes.items())


class Candidate(NamedTuple):
    """A new circuit: its `lines` for Stim, the `text` of its file, and the assessment of that file."""

    lines: Sequence[str]
    text: str
    assessment: Assessment

    @property
    def demerit(self) -> float:
        """Its logical rate, as it is ranked."""
        sizes = self.assessment.sizes
        return demerit(self.assessment.logical.high, sizes["two_qubit_gates"], sizes["depth"])


def candidate_of(wiring: Wiring, examiner: Examiner) -> Candidate:
    """A wiring as the file that would be written."""
    original = examiner.original
    if not original.subject.noise.named_qubits:
        wiring = wiring.with_close_ancillas()
    lines = list(stim_lines(wiring))
    text = "".join(f"{line}\n" for line in lines)
    if original.wants_openqasm:
        text = stim.Circuit(text).to_qasm(open_qasm_version=2, skip_dets_and_obs=True) + "\n"
    return Candidate(lines, text, examiner.assess(text))


@dataclass(frozen=True, eq=False)
class Chooser:
    """Turns the allowance into the search's bounds, and its finds into circuits that keep every promise."""

    examiner: Examiner
    allowance: Allowance
    search: Search
    _read: dict[int, Candidate | None] = field(default_factory=dict)

    @property
    def _before(self) -> Assessment:
        return self.examiner.before

    def most(self, worse_round: float) -> Measures:
        """The search's bounds. Its loss stands for the target or, without one, for the original's rate."""
        origin, (gates, qubits, depth, target) = self.search.origin, self.allowance
        in_round = self._before.in_round.high if self._before.in_round else 0
        guard = origin.guard * (1 + _ROUNDING) + _TRUSTED_SHARE * worse_round * in_round
        discards = origin.discards + _TRUSTED_SHARE * LOST_ACCEPTANCE
        return Measures(
            self._loss_for(target) if target else origin.loss, guard, discards, gates, qubits, depth
        )

    def _loss_for(self, rate: float) -> float:
        """Where other circuits add to the rate, their part stays as it is."""
        loss, now = self.search.origin.loss, self._before.logical.high
        if self.examiner.is_alone:
            return loss * rate / now if now else math.inf
        return loss + rate - now

    def _candidates(self, finds: Iterable[Find]) -> Iterator[Candidate]:
        for find in finds:
            if (key := id(find)) not in self._read:
                candidate = candidate_of(self.search.landscape.wiring_of(find.layout), self.examiner)
                own = candidate.assessment
                is_fit = own.subject.wants_values and self.allowance.fits(own) and own.has_same_state
                self._read[key] = candidate if is_fit else None
            if found := self._read[key]:
                yield found

    def _is_safe(self, circuit: Assessment, worse_round: float) -> bool:
        """A sampled round counts as worse only if its interval shows that."""
        before = self._before
        if circuit.rate.high < (1 - LOST_ACCEPTANCE) * before.rate.low:
            return False
        if any(own.value < first.value for own, first in zip(circuit.tolerances, before.tolerances)):
            return False
        if not before.in_round:
            return True
        most = (1 + worse_round + _ROUNDING) * before.in_round.high
        return circuit.in_round is not None and circuit.in_round.low <= most

    def _best_of(self, finds: Iterable[Find], most_rate: float, worse_round: float) -> Candidate | None:
        rated = (one for one in self._candidates(finds) if one.assessment.logical.estimate.reliable)
        ranked = sorted(rated, key=lambda one: one.demerit)
        within = (one for one in ranked if one.assessment.logical.high <= most_rate)
        return next((one for one in within if self._is_safe(one.assessment, worse_round)), None)

    @functools.cached_property
    def _finalists(self) -> int:
        return _FINALISTS if self._before.is_quick else 1

    def least_rate(self) -> Candidate | None:
        """The circuit with the least logical rate, unless the original fits and is as good."""
        most_rate = 1.0
        if self.allowance.fits(self._before):
            most_rate = math.nextafter((1 - _ROUNDING) * self._before.logical.low, -1)
        most_guard = self.most(worse_round=0).guard
        every = (find for rivals in self.search.finds.values() for find in rivals)
        waiting = sorted(every, key=lambda find: find.demerit)
        for _ in range(_HEATS):
            waiting = [find for find in waiting if find.measures.guard <= most_guard]
            heat, waiting = waiting[: self._finalists], waiting[self._finalists :]
            if found := self._best_of(heat, most_rate, worse_round=0):
                return found
            most_guard = min((find.measures.guard for find in heat), default=0)
        return None

    def fewest_gates(self, target: float) -> Candidate | None:
        """The circuit with the fewest gates that reaches the target, unless the original is one."""
        before, most_loss = (
            self._before,
            self._loss_for(_SCORE_ERROR * target if self._finalists > 1 else target),
        )
        is_original_enough = before.logical.high <= target and self.allowance.fits(before)
        most_gates = before.sizes["two_qubit_gates"] - 1 if is_original_enough else MAX_GATES
        by_size = [rivals for gates, rivals in sorted(self.search.finds.items()) if gates <= most_gates]
        likely = [rivals for rivals in by_size if rivals[0].measures.loss <= most_loss]
        heats = (rivals[: self._finalists] for rivals in likely[: _HEATS * self._finalists])
        return next(filter(None, (self._best_of(heat, target, WORSE_ROUND) for heat in heats)), None)

    def front(self) -> Iterator[Candidate]:
        """Some of the finds that no other beats in both gates and rate, if they are quick to assess."""
        unbeaten: list[Find] = []
        for _, (best, *_) in sorted(self.search.finds.items()):
            if not unbeaten or best.measures.loss < unbeaten[-1].measures.loss:
                unbeaten.append(best)
        stride = max(1, math.ceil(len(unbeaten) / _POINTS_OF_FRONT))
        for find in unbeaten[::stride] if self._before.is_quick else ():
            if found := self._best_of([find], 1, WORSE_ROUND):
                yield found
