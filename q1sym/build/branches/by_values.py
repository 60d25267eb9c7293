"""Conditions and inferred checks beside non-Clifford gates, where a result may have any chance.

A signal that is fixed without noise, given those before it, is a flip, as in a Clifford circuit. Any other
becomes a check that wants its value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.build.fixed import UNTRACKED_SIGN, FixedProducts
from q1sym.circuit.circuit import Parity, Reference, product_of_parities, wanted_value, wanting
from q1sym.circuit.parities import recorded
from q1sym.exact.contraction.noiseless import (
    NEGLIGIBLE,
    chance_of_given,
    is_even,
    is_fixed,
    mean_signs,
    products_of,
    reference_signs,
)
from q1sym.protocol.branching import with_one_detour
from q1sym.protocol.circuit_stage import CircuitStage, Condition


class Signals(NamedTuple):
    """What must be flipped or not, the values that are `wanted`, and the detectors that these are of."""

    flips: list[tuple[Parity, bool]]
    wanted: list[Parity]
    references: dict[Parity, Parity]


def _wanting(stage: CircuitStage, wanted: Sequence[Parity]) -> CircuitStage:
    return replace(stage, condition=Condition("", tuple(wanted)))


def _mean_sign(stage: CircuitStage, wanted: Sequence[Parity], parity: Parity) -> Fraction:
    return mean_signs(_wanting(stage, wanted).graph, stage.flattened([parity]))[0]


def _before(stage: CircuitStage, wanted: Sequence[Parity], parity: Parity) -> list[Parity]:
    """Those wanted values that choose some of the gates before a parity."""
    return [one for one in wanted if stage.own.level_of(one) < stage.own.level_of(parity)]


def sorted_signals(stage: CircuitStage, results: Mapping[int, bool], fired: Mapping[Parity, bool]) -> Signals:
    """A detector fires if it differs from its likelier value. An even one fires if it is 1."""
    found = Signals([], [], {})
    signals = [(Parity(1 << result), value, False) for result, value in results.items()]
    signals += [(parity, fires, True) for parity, fires in fired.items()]
    for parity, value, is_detector in sorted(signals, key=lambda signal: signal[0].results):
        if is_detector:
            sign = _mean_sign(stage, _before(stage, found.wanted, parity), parity)
            usual = sign < 0 and not is_even(sign)
            value ^= usual
            if not is_fixed(sign):
                found.references[parity] = wanting(parity.results, usual)
        sign = _mean_sign(stage, found.wanted, parity)
        if is_fixed(sign):
            found.flips.append((parity, value != (sign < 0)))
        else:
            found.wanted.append(wanting(parity.results, value))
    return found


def judged_before_forks(stage: CircuitStage, signals: Signals) -> CircuitStage:
    """The stage, in which a declared parity's likelier value does not depend on a later choice of way."""
    if not signals.wanted:
        return stage
    runs = [_wanting(stage, signals.wanted[:count]).graph for count in range(len(signals.wanted))]

    def judged(parity: Parity) -> Parity:
        count = len(_before(stage, signals.wanted, parity))
        if parity in signals.references or count == len(runs) or wanted_value(parity) is not None:
            return signals.references.get(parity, parity)
        return parity._replace(reference=Reference(runs[count], *stage.flattened([parity])))

    families = ["observables"] if stage.inferred else ["observables", "checks", "detectors", "unchecked"]
    changes: dict[str, Any] = {family: tuple(map(judged, getattr(stage.own, family))) for family in families}
    return replace(stage, own=replace(stage.own, **changes))


def wanting_likelier_values(stage: CircuitStage) -> CircuitStage:
    """The stage, in which each check that a noiseless run can fail wants its likelier value.

    A later stage's noiseless runs are then those with accepted inputs, and cannot change what passes here.
    """
    checks = stage.own.checks
    signs = reference_signs(stage.graph, stage.flattened(checks))
    settled = tuple(
        check if is_fixed(sign) or is_even(sign) else wanting(check.results, sign < 0)
        for check, sign in zip(checks, signs)
    )
    return stage if settled == checks else replace(stage, own=replace(stage.own, checks=settled))


def require_settled_signs(stage: CircuitStage) -> None:
    """Refuse a parity whose value depends on which noiseless way an input takes. One way is its reference."""
    own = stage.own
    judged = (*own.checks, *own.observables, *(one for one in own.unchecked if one not in own.tested))
    plain = [one._replace(reference=None) for one in judged if wanted_value(one) is None]
    if not plain or stage.history_count == 1:
        return
    ways = [one.stage for one in with_one_detour(stage) if isinstance(one.stage, CircuitStage)]
    noiseless = [way for way in ways if len(way.graph.triggers) == len(stage.graph.triggers)]
    if len(noiseless) == 1:
        return
    signs = [
        mean_signs(way.graph, way.flattened(plain)) for way in noiseless if chance_of_given(way.graph) > 0
    ]
    if any(min(each) < -NEGLIGIBLE and max(each) > NEGLIGIBLE for each in zip(*signs)):
        raise InputError(UNTRACKED_SIGN.format("one of its checks, detectors or observables"))


def fixed_on_way(
    stage: CircuitStage, results: Mapping[int, bool], parities: Sequence[Parity]
) -> FixedProducts:
    """Those products of a stage's own parities that are fixed, where these results show.

    The inputs' results are among the factors, since a selected one may be what fixes a product.
    """
    run = _wanting(stage, sorted_signals(stage, results, {}).wanted).graph
    before = len(run.recorders) - len(stage.own.recorders)
    earlier = [one for one in recorded(run) if not one.results >> before]
    passed = [one for one in run.checks if not one.results >> before]
    basis = gf2.Basis(parity.results for parity in stage.flattened(parities))
    fixed = products_of(run, [*earlier, *map(Parity, basis.vectors)], passed).fixed
    own = [Parity(one.results >> before) for one in fixed]
    unsigned = gf2.dependencies(one.results % (1 << before) for one in fixed)
    generators = [product_of_parities(own, choice) for choice in unsigned]
    return FixedProducts(generators, [one for one in own if one.results])
