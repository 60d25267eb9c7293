"""A problem on Clifford gates that select on a random result, for a decoder that knows only faults.

There a parity is judged by its value. It may be random, and its wanted value need not be the one that its
path gives without faults. A fault table says only how a fixed parity differs from that one.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from q1sym.base.errors import InputError
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit, Parity, product_of_parities, wanting
from q1sym.circuit.network.network import fixed_values
from q1sym.circuit.parities import fixed_choices
from q1sym.decoders.decoder import Known, Problem
from q1sym.exact.contraction.noiseless import noiseless_values


class _Fixed(NamedTuple):
    """The product of a `choice` of parities, which wants the value that it has without faults.

    It `is_shifted` if that is not the value at which none of them is flipped.
    """

    choice: int
    parity: Parity
    is_shifted: bool


def _fixed_by_place(graph: Circuit, others: Sequence[Parity]) -> dict[int, _Fixed]:
    """Of the graph's checks and some others, each that earlier ones fix, times the random ones of those."""
    parities = [*graph.checks, *others]
    unflipped = sum(value << place for place, value in enumerate(noiseless_values(graph, others)))
    choices = fixed_choices(graph, parities)
    products = [product_of_parities(parities, choice) for choice in choices]
    return {
        choice.bit_length() - 1: _Fixed(
            choice, wanting(product.results, bool(value)), value != _is_odd(choice & unflipped)
        )
        for choice, product, value in zip(choices, products, fixed_values(graph, products))
    }


def _is_odd(bits: int) -> bool:
    return bits.bit_count() % 2 == 1


def in_terms_of_faults(problem: Problem) -> Problem:
    """The same problem, in parities that only faults flip.

    Each differs from the given one by what the decoder knows or sees, so one is as hard to guess as the
    other. What is random says nothing about faults, and is left out.
    """
    graph = problem.graph
    families = (graph.checks, graph.triggers, problem.detectors, problem.stabilizers, problem.observables)
    fixed = _fixed_by_place(graph, [parity for family in families[1:] for parity in family])
    if len(fixed) == sum(map(len, families)) and not any(one.is_shifted for one in fixed.values()):
        return problem
    places = itertools.count()
    checks, triggers, detectors, stabilizers, observables = (
        [next(places) for _ in family] for family in families
    )
    if not fixed.keys() >= set(observables):
        raise InputError(
            "on one of the paths, a logical value is random without noise, so no set of faults explains it. "
            f"Check that path's gates, or use {option('decoder', 'likeliest')}."
        )

    def restated(chosen: Iterable[int]) -> tuple[Parity, ...]:
        return tuple(fixed[place].parity for place in chosen if place in fixed)

    of_triggers = sum(1 << place for place in triggers)
    is_flipped = {place: one.is_shifted != _is_odd(one.choice & of_triggers) for place, one in fixed.items()}
    known = Known(
        quiet=restated(place for place in (*checks, *triggers) if not is_flipped.get(place)),
        flipped=restated(place for place in (*checks, *triggers) if is_flipped.get(place)),
    )
    return replace(
        problem,
        detectors=restated(detectors),
        stabilizers=restated(stabilizers),
        observables=restated(observables),
        restated=known,
    )
