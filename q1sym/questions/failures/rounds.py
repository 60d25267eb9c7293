"""The question of a Steane round: which states and which decoder it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from q1sym.base.errors import InputError, one_of
from q1sym.base.numbers import Point
from q1sym.base.spelling import option
from q1sym.circuit.codes.decoding import Decoding
from q1sym.circuit.codes.readouts import LeastWeight
from q1sym.polar.codes import SIDES
from q1sym.polar.protocol import FactoryProtocol
from q1sym.polar.steane import SteaneRound, min_sum_side, round_recipes
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Query
from q1sym.protocol.queries.rounds import RoundSide, round_failures, round_stages
from q1sym.protocol.stage import Stage
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.request import Question
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.failure import Rows, read_rows

_GENERAL_METHODS = ("exact", "series")


class FactoryRound(Question):
    """A Q1 code's round, for the methods that know the code."""

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        return subject.protocol, SteaneRound("logical", ())


@dataclass(frozen=True, eq=False)
class Round(Question):
    """Readouts are decoded by least weight in the `code` or, without one, by a Q1 code's own decoder."""

    code: Rows | None = None

    def posed(self, subject: Subject, point: Point | None) -> tuple[Protocol, Query]:
        return subject.protocol, round_failures(*self.stages_and_sides(subject))

    def stages_and_sides(self, subject: Subject) -> tuple[dict[str, Stage], Mapping[str, RoundSide]]:
        """For X errors and for Z errors, the round as a stage, and how it is decoded."""
        zero, plus = _states(subject)
        if self.code is None:
            sides = {side: min_sum_side(subject.q1.factory.code, side) for side in SIDES}
        else:
            zero, plus, sides = _by_least_weight(
                self.code, zero, plus, is_dual=not (subject.plus or subject.factory)
            )
        return round_stages(zero, plus, sides), sides

    def notes(self, subject: Subject) -> list[str]:
        """What the rate means."""
        how = "by least weight, with ties drawn evenly" if self.code else "by the code's min-sum decoder"
        notes = [f"One Steane round. Each readout is decoded {how}."]
        if not subject.factory:
            other = subject.plus.name if subject.plus else "the dual circuit"
            notes.append(f"The other state comes from {other}. The round's own noise: {subject.noise}.")
        return notes


def _states(subject: Subject) -> tuple[Stage, Stage]:
    if subject.factory:
        zero, plus = (replace(subject.factory, state=state) for state in ("zero", "plus"))
        return FactoryProtocol.of(zero, subject.noise).product, FactoryProtocol.of(
            plus, subject.noise
        ).product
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
    (zero, of_zero), (plus, of_plus) = sorted(
        [(first, of_first), (second, of_second)], key=lambda pair: any(one.x for one in pair[1].logicals)
    )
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


def read_round(subject: Subject, options: Options) -> FactoryRound | Round | None:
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
    refuse_given(options, ["list"], f"lists the causes of a circuit's errors, and not a round's. {remedy}")
    refuse_given(
        options,
        ["decoder", "decoder_p", "curve", "random_observables", "subsystem"],
        f"does not apply to a round. {remedy}",
    )
    if subject.factory:
        round_recipes(subject.factory, SIDES[0])  # Refuses at once a position that has no |+>.
    if "code" in options:
        _ = subject.protocol.product.stabilizers  # Refuses at once what leaves no state.
        return Round(read_rows(subject, options["code"]).rows)
    if not subject.factory:
        raise InputError(f"a round needs the code's stabilizers. Give them with {option('code', 'FILE')}.")
    return Round() if subject.q1.waits or options.get("method") in _GENERAL_METHODS else FactoryRound()
