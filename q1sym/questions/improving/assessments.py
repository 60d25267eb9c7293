"""What the ordinary methods say of a protocol. Nothing here comes from the search's own score."""

import contextlib
import functools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, cast

import stim

from q1sym.base.algebra.expressions import rational
from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.base.records.results import Bound, EstimateRecord
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.decoding import Decoding
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.witness import Weighing, search_history, smallest_witness
from q1sym.protocol.stage import History
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.request import Question, Request
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.asking.values import read_noise
from q1sym.questions.failures.failure import Failure
from q1sym.questions.failures.rounds import Round
from q1sym.questions.improving.original import Original
from q1sym.questions.logical import read_question
from q1sym.questions.solving.catalogue import METHODS
from q1sym.questions.solving.evaluator import Evaluator
from q1sym.questions.solving.policy import QUICK_SECONDS, answer
from q1sym.rewiring.stakes import chances_of

UNIFORM = Noise()
"""Tolerance is judged with every fault possible, whatever the user's rates."""
_TOLERANCE_ORDERS = 3, 4
_FEW_SETS = 200_000
_OF_ANY_METHOD = ("digits", "workers", "scheduler", "max_memory")
_OF_SAMPLES = ("seed", "shots", "relative_error")


class Appraisal(NamedTuple):
    """An estimate, and whether more of its kind come quickly."""

    estimate: EstimateRecord
    is_quick: bool

    @property
    def low(self) -> float:
        """The least that it may be."""
        estimate = self.estimate
        return float(estimate.value if estimate.low is None else estimate.low)

    @property
    def high(self) -> float:
        """The most that it may be."""
        estimate = self.estimate
        return float(estimate.value if estimate.high is None else estimate.high)


class RoundSetting(NamedTuple):
    """A Steane round that a state can take part in. `ideal` stands for the other state, if no dual does."""

    question: Round
    ideal: Protocol | None


@dataclass(frozen=True, eq=False)
class Examiner:
    """Asks the same questions of the original and of each circuit that may take its place."""

    original: Original

    @functools.cached_property
    def failure(self) -> Failure:
        """What `logical` would count."""
        return read_question(self.original.subject, self.original.options)

    @property
    def is_alone(self) -> bool:
        """Whether the stage's own faults, with its inputs', are all that the logical rate counts."""
        return self.original.is_product and not isinstance(self.failure, Round)

    @functools.cached_property
    def round(self) -> RoundSetting | None:
        """The round, if the state is a CSS code's |0> or |+>."""
        subject, question = self.original.subject, Round(self.failure.code)
        with contextlib.suppress(InputError):
            question.trials(subject)
            return RoundSetting(question, None)
        with contextlib.suppress(InputError):
            ideal = _ideal_other_state(subject, question)
            question.trials(replace(subject, plus=ideal))
            return RoundSetting(question, ideal)
        return None

    @functools.cached_property
    def tolerance_orders(self) -> list[int]:
        """For each side, the most faults that are tried."""
        product, (least, most) = self.original.subject.protocol.product, _TOLERANCE_ORDERS
        searches = (search_history(product, UNIFORM, side.score, True) for side in product.sides())
        return [most if search.fits(most, _FEW_SETS) else least for search in searches]

    @functools.cached_property
    def idle_rate(self) -> Fraction | None:
        """A tenth of the mean two-qubit rate, unless the noise has idling already."""
        subject, point = self.original.subject, self.original.point
        gates = [part.operation for part in subject.graph.components if part.operation.noise_key == "gate2"]
        channels = filter(None, map(subject.noise.channel, gates))
        totals = [sum(chances_of(channel, point)) for channel in channels]
        if any(subject.noise.idles) or not any(totals):
            return None
        return Fraction(f"{statistics.fmean(totals) / 10:.12g}")

    @functools.cached_property
    def before(self) -> "Assessment":
        """That of the original."""
        return Assessment(self, self.original.subject, self.original.options)

    def assess(self, text: str) -> "Assessment":
        """That of the protocol with this circuit for the stage."""
        options = self.original.options_with(text)
        return Assessment(self, read_subject(None, options), options)


def _ideal_other_state(subject: Subject, question: Round) -> Protocol:
    """The code's |+> if the subject prepares |0>, and the reverse, by noiseless measurements."""
    length = len(subject.graph.outputs)
    decoding = Decoding(question.code or {}, subject.protocol.product.stabilizers, length)
    has_zero = all(logical.z for logical in decoding.logicals)
    circuit = stim.Circuit()
    circuit.append("RX" if has_zero else "R", range(length))
    for generator in decoding.generators:
        letter, support = ("Z", generator.z) if has_zero else ("X", generator.x)
        if support:
            circuit.append("MPP", stim.PauliString(dict.fromkeys(gf2.bits(support), letter)))
    circuit.append("X_ERROR", 0, 0)
    return read_subject(circuit, {"round": "steane", "qubits": range(length)}).protocol


@dataclass(frozen=True, eq=False)
class Assessment:
    """Each answer is found when it is first needed."""

    examiner: Examiner
    subject: Subject
    options: Options

    def _value(self, subject: Subject, command: str, question: Question | None, *keys: str) -> Appraisal:
        options = {key: self.options[key] for key in (*_OF_ANY_METHOD, *keys) if key in self.options}
        request = Request.from_options(command, options, question)
        for method in METHODS:
            if method.name == request.method:
                request = request.by(method)
        result, evaluator = answer(subject, request)
        own_notes = tuple(note for note in result.notes if note not in subject.notes)
        estimate = cast(EstimateRecord, replace(result, related=(), notes=own_notes))
        return Appraisal(estimate, cast(Evaluator, evaluator).seconds_a_value <= QUICK_SECONDS)

    def _logical(self, subject: Subject, question: Failure) -> Appraisal:
        return self._value(subject, "logical", question, "method", "order", *_OF_SAMPLES)

    @functools.cached_property
    def logical(self) -> Appraisal:
        """The logical rate, as it was asked for."""
        return self._logical(self.subject, self.examiner.failure)

    @functools.cached_property
    def with_idling(self) -> Appraisal | None:
        """The same with idle noise added, where the noise has none and can take it."""
        if rate := self.examiner.idle_rate:
            with contextlib.suppress(InputError):
                noise = (read_noise(self.options) or Noise()).with_rates({"idle": rational(rate)})
                options = {key: value for key, value in self.options.items() if key != "noise_model"}
                idling = read_subject(None, options | {"noise": noise})
                return self._logical(idling, self.examiner.failure)
        return None

    @functools.cached_property
    def in_round(self) -> Appraisal | None:
        """The failure of a Steane round, if there is one and a method can find it."""
        if isinstance(self.examiner.failure, Round) and not self.examiner.failure.decoder:
            return self.logical
        if setting := self.examiner.round:
            with contextlib.suppress(InputError):
                subject = replace(self.subject, plus=setting.ideal or self.subject.plus)
                return self._value(subject, "logical", setting.question, *_OF_SAMPLES)
        return None

    @property
    def is_quick(self) -> bool:
        """Whether many circuits can be assessed."""
        return self.logical.is_quick and (self.in_round is None or self.in_round.is_quick)

    @functools.cached_property
    def rate(self) -> Appraisal:
        """The acceptance, or the rate of a protocol of stages."""
        return self._value(self.subject, "rate", None)

    @functools.cached_property
    def sizes(self) -> dict[str, int]:
        """The stage's own two-qubit gates, qubits and depth."""
        timeline = self.examiner.original.stage_in(self.subject).timeline()
        gates = sum(step.two_qubit_gates for step in timeline.work().values())
        return {"two_qubit_gates": gates, "qubits": timeline.qubits, "depth": timeline.duration}

    @functools.cached_property
    def tolerances(self) -> list[EstimateRecord]:
        """How many faults the protocol tolerates on each side."""
        product, found = self.subject.protocol.product, []
        for side, order in zip(product.sides(), self.examiner.tolerance_orders):
            weighings = [Weighing(History(product), side, side.score, side.reach)] if side.stabilizers else []
            witness = smallest_witness(weighings, UNIFORM, order)
            value, bound = (len(witness.faults) - 1, None) if witness else (order, Bound.LOWER)
            found.append(
                EstimateRecord(quantity=f"tolerance_{side.name}", method="exact", value=value, bound=bound)
            )
        return found

    @property
    def has_same_state(self) -> bool:
        """Whether the original's stabilizers fix the same outputs, with each sign that was fixed."""
        first = self.examiner.original.subject
        if self.subject.graph.outputs != first.graph.outputs:
            return False
        paulis = _paulis(first.protocol.product.stabilizers)
        own = gf2.Basis(map(first.graph.vector, _paulis(self.subject.protocol.product.stabilizers)))
        signs = zip(fixed_values(first.graph, paulis), fixed_values(self.subject.graph, paulis))
        return all(first.graph.vector(pauli) in own for pauli in paulis) and all(
            before in (None, after) for before, after in signs
        )


def _paulis(stabilizers: Sequence[Parity]) -> list[Parity]:
    return [Parity(0, known.x, known.z) for known in stabilizers]
