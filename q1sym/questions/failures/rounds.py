"""The failure of a Steane round, whose two sides are stages like any other."""

import functools
from dataclasses import dataclass

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError, one_of
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.codes.decoding import Decoding
from q1sym.circuit.codes.readouts import LeastWeight
from q1sym.decoders.own import OwnDecoder, OwnDecoders
from q1sym.polar.codes import SIDES
from q1sym.polar.steane import SteaneRound, min_sum_sides, round_recipes, round_states
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query
from q1sym.protocol.queries.rounds import RoundSide, round_stages
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.decoding import Discard
from q1sym.questions.failures.failure import Ending, Failure, Rows, Trial
from q1sym.questions.failures.reading import decoder_fields, read_rows


@dataclass(frozen=True, eq=False)
class Round(Failure):
    """Without a decoder, readouts are decoded by least weight in the `code`, or else as a Q1 code's are."""

    @property
    def is_linear(self) -> bool:
        return self.decoder is Discard.DISCARD

    @property
    def has_decoder(self) -> bool:
        return self.decoder is not Discard.DISCARD

    def trials(self, subject: Subject) -> list[Trial]:
        """The side of X errors, and that of Z errors."""
        zero, plus, sides = self._states_and_sides(subject)
        return [
            Trial(f"logical_{name}", stage, functools.partial(_ending, sides[name]), name)
            for name, stage in round_stages(zero, plus, sides).items()
        ]

    def _states_and_sides(self, subject: Subject) -> tuple[Stage, Stage, dict[str, RoundSide]]:
        zero, plus = _states(subject)
        if self.code is None:
            return zero, plus, min_sum_sides(subject.q1.factory.code)
        return _by_least_weight(self.code, zero, plus, is_dual=not (subject.plus or subject.factory))

    def notes(self, subject: Subject) -> list[str]:
        """What the rate means."""
        if self.decoder:
            how = self._how_decoded(subject, "one side's syndromes: the ancilla's, and then the data's")
        elif self.code:
            how = "Each readout is decoded by least weight, with ties drawn evenly."
        else:
            how = "Each readout is decoded by the code's min-sum decoder."
        notes = [f"One Steane round. {how}"]
        if self.code and isinstance(self.decoder, OwnDecoder | OwnDecoders):
            for name, side in self._states_and_sides(subject)[2].items():
                supports = ", ".join(str(list(gf2.bits(logical))) for logical in side.logicals)
                notes.append(
                    f"On the {name.upper()} side it guesses the parity of the code's columns {supports}."
                )
        if not subject.factory:
            other = subject.plus.name if subject.plus else "the dual circuit"
            notes.append(f"The other state comes from {other}. The round's noise model: {subject.noise}.")
        if any(subject.noise.idles) or subject.noise.named_qubits:
            notes.append("In the round itself only the common rates act, and no idle noise but idle_round.")
        return notes


class FactoryRound(Round):
    """A Q1 code's round with its own decoder, which the model and the fast samplers know."""

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        return subject.protocol, SteaneRound(subject.q1.factory, subject.noise)


def _ending(side: RoundSide, stage: Stage) -> Ending:
    read, syndromes = stage.graph.observables, 2 * len(side.rows)
    return Ending(read[:syndromes], read[syndromes:], side.failure(stage), side.key)


def _states(subject: Subject) -> tuple[Stage, Stage]:
    if subject.factory:
        return round_states(subject.factory, subject.noise)
    from q1sym.build.dual import dual_of  # Late: it needs Stim.

    product = subject.protocol.product
    return product, subject.plus.product if subject.plus else dual_of(product)


def _by_least_weight(
    code: Rows, first: Stage, second: Stage, is_dual: bool
) -> tuple[Stage, Stage, dict[str, RoundSide]]:
    """The |0> and the |+> among two states, and the code's sides."""
    length = len(first.graph.outputs)
    if len(second.graph.outputs) != length:
        raise InputError(
            f"the two states have {length} and {len(second.graph.outputs)} qubits, but must have as many."
        )
    of_first = Decoding(code, first.stabilizers, length)
    if of_first.clash:
        raise InputError(f"{of_first.clash}, but a Steane round needs stabilizers that commute. Check both.")
    if not of_first.is_css or not of_first.logicals:
        raise InputError("a Steane round needs a CSS code with a logical qubit. Check the code's rows.")
    try:
        of_second = Decoding(code, second.stabilizers, length)
    except InputError as error:
        if is_dual:
            raise InputError(
                "the code is not self-dual, so the dual circuit is no |+> of it. Give one, with "
                f"{option('plus')}."
            ) from None
        raise InputError(f"for {option('plus')}, {error}") from None
    (zero, of_zero), (plus, of_plus) = (first, of_first), (second, of_second)
    if any(logical.x for logical in of_first.logicals):
        (zero, of_zero), (plus, of_plus) = (second, of_second), (first, of_first)
    is_whole = len(of_zero.logicals) == len(of_plus.logicals) == length - of_zero.rank
    if not is_whole or any(one.x for one in of_zero.logicals) or any(one.z for one in of_plus.logicals):
        raise InputError(
            "a round needs every logical qubit in |0> in one state, and in |+> in the other. Check the "
            f"circuits, and give the other state with {option('plus')}."
        )
    supports = {
        "x": ([one.z for one in of_zero.generators if one.z], [one.z for one in of_zero.logicals]),
        "z": ([one.x for one in of_plus.generators if one.x], [one.x for one in of_plus.logicals]),
    }
    sides = {
        side: RoundSide(rows, logicals, LeastWeight(rows, logicals, length), "least-weight")
        for side, (rows, logicals) in supports.items()
    }
    return zero, plus, sides


def read_round(subject: Subject, options: Options) -> Round | None:
    """The round that the options ask for. For a Q1 code without --code, that is the default."""
    if "round" in options:
        one_of("round", options["round"], ["steane"])
    elif not subject.factory or "code" in options:
        refuse_given(
            options,
            ["plus"],
            f"gives a round's other state. Add {option('round', 'steane')}, or leave it out.",
        )
        return None
    remedy = "Leave it out." if "round" in options else f"Add {option('code', 'own')}, or leave it out."
    refuse_given(options, ["random_observables", "subsystem"], f"does not apply to a round. {remedy}")
    decoding = decoder_fields(subject, options)
    if subject.factory:
        round_recipes(subject.factory, SIDES[0])  # Refuses at once a position that has no |+>.
    if "code" in options:
        _ = subject.protocol.product.stabilizers  # Refuses at once what leaves no state.
        return Round(read_rows(subject, options["code"]).rows, **decoding)
    if not subject.factory:
        raise InputError(f"a round needs the code's stabilizers. Give them with {option('code', 'FILE')}.")
    return Round(**decoding) if subject.q1.waits or "decoder" in options else FactoryRound()
