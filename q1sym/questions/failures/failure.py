"""What counts as the failure of an accepted run."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.base.numbers import Point, decimal_text, exact_number, require_probability
from q1sym.base.records.results import Bound, Labels
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Parity
from q1sym.circuit.codes.decoding import Decoding
from q1sym.circuit.codes.gauge import first_clash
from q1sym.circuit.fault_table import require_clifford
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.parities import fixed_checks
from q1sym.circuit.scores import Score, any_flip, one_flip
from q1sym.decoders.decoder import Decoder, Problem
from q1sym.formats.files.codes import Code, read_code
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Quantity, Query, means_of
from q1sym.protocol.stage import Stage, StricterStage
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.request import Question, read_effort
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.decoding import Discard, read_decoder

Rows = Mapping[str, Parity]


@dataclass(frozen=True, eq=False)
class Failure(Question):
    """A logical operator of the `code` or, without one, an observable is left flipped.

    A `decoder` is built at each point, unless `decoder_p` is set. `observables` are the file's numbers.
    """

    code: Rows | None = None
    decoder: Decoder | Discard | None = None
    decoder_p: Fraction | None = None
    observables: tuple[int, ...] = ()
    is_undecoded: bool = False
    infers_detectors: bool = False
    """Whether the circuits have no detectors, so that every fixed parity that is not checked is one."""
    may_be_random: bool = False
    negative_rows: tuple[str, ...] | None = None
    """The names of the code's rows that are written with a minus, unless its form has no signs."""

    @property
    def is_tuned(self) -> bool:
        return isinstance(self.decoder, Decoder) and self.decoder.reads_rates

    @property
    def is_linear(self) -> bool:
        """Whether it is the flip of a parity, which no decoder looks at."""
        return self.decoder is Discard.DISCARD or not (self.code or self.decoder)

    @property
    def labels(self) -> Labels:
        """What tells it from other logical rates."""
        if self.decoder:
            return {"decoder": self.decoder.value if isinstance(self.decoder, Discard) else self.decoder.name}
        return {"undecoded": True} if self.is_undecoded else {}

    def protocol(self, subject: Subject) -> Protocol:
        """The protocol whose accepted runs count."""
        if self.decoder is not Discard.DISCARD:
            return subject.protocol
        return Protocol(subject.protocol.name, StricterStage(subject.protocol.product, self._syndrome))

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        protocol = self.protocol(subject)
        scores_of = functools.partial(self.scores, subject, point=point)
        return protocol, Query("logical", means_of(protocol.product, scores_of, is_local=not self.decoder))

    def _decoding(self, stage: Stage) -> Decoding | None:
        return Decoding(self.code, stage.stabilizers, len(stage.graph.outputs)) if self.code else None

    def _detectors(self, stage: Stage) -> tuple[Parity, ...]:
        graph = stage.graph
        if not self.infers_detectors:
            return graph.detectors
        known = (*graph.observables, *graph.checks, *graph.triggers, *_heralds(stage))
        return fixed_checks(replace(graph, observables=known))

    def _syndrome(self, stage: Stage) -> tuple[Parity, ...]:
        decoding = self._decoding(stage)
        return (*self._detectors(stage), *_heralds(stage), *(decoding.generators if decoding else ()))

    def shows_anything(self, protocol: Protocol) -> bool:
        """Whether a decoder can tell accepted runs apart: by their path, or a parity that no check fixes."""
        if self.code or protocol.has_branches:
            return True
        stage = protocol.product
        checked = gf2.Basis(check.results for check in stage.graph.checks if not check.x | check.z)
        return any(one.x | one.z or one.results not in checked for one in self._syndrome(stage))

    def problem(self, subject: Subject, stage: Stage, point: Point) -> Problem:
        """What a decoder is given on one path. Heralds are taken out of the detectors that hold them."""
        graph, decoding, heralds = stage.graph, self._decoding(stage), _heralds(stage)
        of_heralds = sum(herald.results for herald in heralds)
        detectors = tuple(
            detector._replace(results=detector.results & ~of_heralds) for detector in self._detectors(stage)
        )
        stabilizers, observables = (
            (decoding.generators, decoding.logicals) if decoding else ((), graph.observables)
        )
        return Problem(
            graph, subject.noise, point, detectors, heralds, tuple(stabilizers), tuple(observables)
        )

    def built_at(self, subject: Subject, decoder: Decoder, point: Point | None) -> Point:
        """The values for which the decoder is built."""
        values = dict.fromkeys(sorted(subject.symbols), decoder.formula_rate) if point is None else point
        return values if self.decoder_p is None else {**values, "p": self.decoder_p}

    def scores(self, subject: Subject, stage: Stage, point: Point | None) -> list[Scored]:
        """The failure on one path and, if there are several observables, that of each."""
        decoding, count = self._decoding(stage), len(self.observables)
        if isinstance(self.decoder, Decoder):
            problem = self.problem(subject, stage, self.built_at(subject, self.decoder, point))
            judge, every = self.decoder.judge(problem), (1 << len(problem.observables)) - 1
            whole, *each = (
                Score(problem.parities, functools.partial(judge.failures, chosen), self.decoder.seconds)
                for chosen in (every, *(1 << index for index in range(count)))
            )
            built = "" if self.decoder_p is None else f"@{self.decoder_p}"
            key = (
                f"{self.decoder.name}{judge.variant}{built}/{len(problem.heralds)}/{len(problem.observables)}"
            )
        elif decoding and not self.decoder:
            whole, each, key = decoding.score, [], f"decoded{len(decoding.logicals)}"
        else:
            parities = decoding.logicals if decoding else stage.graph.observables
            whole, each = any_flip(parities), [one_flip(parities, index) for index in range(count)]
            key = "undecoded" if self.is_undecoded and not self.decoder else "flipped"
        scored = Scored("logical", f"{key}:{len(whole.parities)}", whole, Bound.UPPER, labels=self.labels)
        details = (
            replace(
                scored,
                name="logical_by_observable",
                key=f"observable{index}",
                score=score,
                labels={**self.labels, "observable": self.observables[index]},
                is_detail=True,
            )
            for index, score in enumerate(each)
        )
        return [scored, *details] if count > 1 else [scored]

    def notes(self, subject: Subject) -> list[str]:
        """What the rate means."""
        decoding = self._decoding(subject.protocol.product)
        notes = [self._meaning(subject, decoding)]
        if self.may_be_random:
            notes.append(
                "A random observable counts as flipped if a fault, carried forwards as it is, inverts it. "
                "That need not change how often each value is seen."
            )
        if decoding and not decoding.clash:
            notes += self._notes_on_signs(subject.protocol.product)
        if decoding and decoding.clash:
            notes.append(
                f"The rows are the gauge generators of a subsystem code with {decoding.rank} stabilizers."
            )
        elif decoding and (encoded := len(subject.graph.outputs) - decoding.rank) > 1:
            notes.append(
                f"The code has {decoding.rank} independent stabilizers on {len(subject.graph.outputs)} "
                f"qubits, so {encoded} qubits count as logical. If some are gauge qubits of a subsystem "
                "code, their flips count as failures too: give the gauge generators, with "
                f"{option('subsystem')}."
            )
        return notes

    def _notes_on_signs(self, stage: Stage) -> list[str]:
        """A row whose sign results decide has none that could contradict the file."""
        if not self.code or self.negative_rows is None:
            return []
        in_state = dict(zip(self.code, fixed_values(stage.graph, list(self.code.values()))))
        wrong = [name for name in self.code if in_state[name] == (name not in self.negative_rows)]
        more = f", and so have {len(wrong) - 1} more rows" if wrong[1:] else ""
        return [
            f"{name} has the other sign in the state that the circuit prepares{more}. Errors are counted "
            "from that state."
            for name in wrong[:1]
        ]

    def _meaning(self, subject: Subject, decoding: Decoding | None) -> str:
        if self.decoder is Discard.DISCARD:
            return "Runs with any syndrome are rejected too. The share of attempts that is left is `kept`."
        if self.decoder:
            seen = "the unchecked detectors and any heralds" + (
                ", and the output's ideal syndrome" if decoding else ""
            )
            guess = self.decoder.description
            return f"The decoder sees {seen}. Its guess is {guess}.{self._when_built(subject)}"
        if decoding:
            how = (
                "X and Z errors separately" if decoding.is_css else "whole errors, since the code is not CSS"
            )
            fixed = len(decoding.logicals)
            return f"Ideal least-weight decoding of {how}; {fixed} logical operators fix the state."
        if self.is_undecoded:
            return "Undecoded: some detectors are not post-selected, and no decoder uses them."
        return "The logical rate is the chance that an observable is flipped in an accepted run."

    def _when_built(self, subject: Subject) -> str:
        if not isinstance(self.decoder, Decoder) or not self.is_tuned or not subject.symbols:
            return ""
        if self.decoder_p is not None:
            return f" It is built for p = {decimal_text(self.decoder_p)}."
        rate = decimal_text(self.decoder.formula_rate)
        return f" It is built for each value's own noise and, for a formula, with each symbol at {rate}."


@dataclass(frozen=True)
class Kept(Question):
    """The chance that one attempt is accepted, and has no syndrome."""

    failure: Failure

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        protocol = self.failure.protocol(subject)
        return protocol, Query("rate", [Quantity.product("kept", {protocol.product: 1}, headline=True)])


def _heralds(stage: Stage) -> tuple[Parity, ...]:
    """The results of heralded channels, unless the checks fix them."""
    graph, heralds = stage.graph, stage.graph.heralds
    checked = gf2.Basis(check.results for check in graph.checks if heralds and not check.x | check.z)
    return tuple(herald for herald in heralds if herald.results not in checked)


def read_rows(subject: Subject, code: Any) -> Code:
    """The stabilizers that `--code` names."""
    if isinstance(code, str) and code == "own":
        if not subject.factory:
            raise InputError(
                f"{option('code', 'own')} names a Q1 code's stabilizers, but {subject.protocol.name} is not "
                "a Q1 code. Give a file of its stabilizers or check matrices."
            )
        return read_code(subject.q1.factory.code.stabilizers, subject.graph.outputs)._replace(negative=None)
    return read_code(code, subject.graph.outputs)


def read_failure(subject: Subject, options: Options) -> Failure:
    """The failure that the options describe."""
    failure = _failure(subject, options)
    if isinstance(failure.decoder, Decoder) and not failure.shows_anything(subject.protocol):
        raise InputError(
            f"the decoder has nothing to see: every detector of {subject.protocol.name} is post-selected, "
            f"or there is none. Leave some to it, as with {option('postselect', 'none')}, or leave "
            f"{option('decoder')} out."
        )
    return failure


def _failure(subject: Subject, options: Options) -> Failure:
    decoder = read_decoder(options["decoder"], read_effort(options)) if "decoder" in options else None
    if not (isinstance(decoder, Decoder) and decoder.reads_rates):
        refuse_given(
            options, ["decoder_p"], "is for a decoder that reads the rates, such as pymatching. Leave it out."
        )
    if isinstance(decoder, Decoder):
        if not decoder.can_be_saved:
            refuse_given(
                options, ["save"], "cannot tell when a decoder of your own has changed. Leave it out."
            )
        for path in subject.protocol.product.histories if decoder.needs_fault_table else ():
            require_clifford(path.stage.graph)
    has_detectors = not subject.every_file or any(file.has_detectors for file in subject.every_file)
    failure = Failure(decoder=decoder, infers_detectors=subject.protocol.is_clifford and not has_detectors)
    if "decoder_p" in options:
        rate = require_probability("decoder p", exact_number("decoder p", options["decoder_p"]))
        if not rate or "p" not in subject.symbols:
            raise InputError(
                f"{option('decoder_p')} must exceed 0, and needs noise in p. Leave it out, or give "
                f"{option('scale')}."
            )
        failure = replace(failure, decoder_p=rate)
    if "code" in options:
        _ = subject.protocol.product.stabilizers  # Refuses at once what leaves no state.
        refuse_given(
            options, ["random_observables"], f"does not apply to {option('code')}. Leave one of them out."
        )
        code = read_rows(subject, options["code"])
        if "subsystem" not in options and (clash := first_clash(code.rows)):
            raise InputError(
                f"{clash}, but stabilizers must commute. Check both or, if the rows are gauge generators, "
                f"add {option('subsystem')}."
            )
        return replace(failure, code=code.rows, negative_rows=code.negative)
    refuse_given(
        options, ["subsystem"], f"says what a code's rows are. Add {option('code', 'FILE')}, or leave it out."
    )
    may_be_random = "random_observables" in options
    if may_be_random:
        require_clifford(subject.graph)
    numbers = _observable_numbers(subject, may_be_random)
    return replace(
        failure, observables=numbers, is_undecoded=subject.is_undecoded, may_be_random=may_be_random
    )


def _observable_numbers(subject: Subject, may_be_random: bool) -> tuple[int, ...]:
    """Those of the last stage: the same on every path, and fixed unless they `may_be_random`."""
    files: Sequence[Any] = subject.every_file[-len(subject.protocol.product.ways) :]
    if len({file.observable_numbers for file in files}) > 1:
        raise InputError(
            f"the paths of {subject.protocol.name} have different observables. Give each the same."
        )
    if not all([files, *(file.graph.observables if may_be_random else file.observables() for file in files)]):
        raise InputError(
            f"{subject.protocol.name} has no observable. Add OBSERVABLE_INCLUDE, or decode its output with "
            f"{option('code', 'FILE')}."
        )
    return tuple(files[0].observable_numbers)
