"""What parities do in a run without noise, in which the checks that want a given value pass."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import flint
import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.walsh import walsh
from q1sym.base.bits.words import Array
from q1sym.base.errors import InputError, LimitError
from q1sym.circuit.circuit import Circuit, Parity, Reference, product_of_parities, wanted_value, wanting
from q1sym.circuit.network.network import (
    not_fixed,
    path_products,
    single_path_signs,
    value_network,
    with_expected,
)
from q1sym.circuit.recall import recalled
from q1sym.exact.contraction.evaluation import Totals, values
from q1sym.exact.contraction.plans import MAX_COMPONENTS, Plan, require_size

_PARITIES_OF_A_RUN = 50
"""About how many summed signs are kept for each run."""
_CERTAINTY_DIGITS = 24
NEGLIGIBLE = Fraction(1, 10**_CERTAINTY_DIGITS)
"""A mean sign so near to 1 in size counts as fixed, and one so near to 0 as even."""
_NEARLY_ONE = 1 - NEGLIGIBLE
MAX_RANDOM_PARITIES = 18
_TRIED_TOGETHER = 6


def is_fixed(mean_sign: Fraction) -> bool:
    """Whether a parity with this mean sign has only one value."""
    return abs(mean_sign) > _NEARLY_ONE


def is_even(mean_sign: Fraction) -> bool:
    """Whether a parity with this mean sign has no likelier value."""
    return abs(mean_sign) < NEGLIGIBLE


def _given(run: Circuit) -> list[Parity]:
    return [check for check in run.checks if wanted_value(check) is not None]


def _summed(run: Circuit, parities: Sequence[Parity], digits: int) -> Totals:
    given = _given(run)
    paths = with_expected(value_network(run, None, given, parities), run, [*map(wanted_value, given)])
    return values(Plan(run, paths), {}, digits=digits)


def chance_of_given(run: Circuit, digits: int = _CERTAINTY_DIGITS) -> flint.arb:
    """The chance that the checks that want a value have it."""
    return _summed(run, (), digits).acceptance


def _joint_weights(run: Circuit, parities: Sequence[Parity]) -> Array:
    """Integers in proportion to the chance of each value of the parities."""
    totals = _summed(run, parities, _CERTAINTY_DIGITS + 6)
    if not totals.acceptance > 0:
        raise InputError("no run without noise passes all its checks. Check their targets.")
    weights = np.zeros(2 ** len(parities), object)
    weights[totals.distribution.flips] = totals.distribution.chances.integers
    return weights


def joint_chances(run: Circuit, parities: Sequence[Parity]) -> Array:
    """The chance of each value of the parities, as fractions that err by far less than `NEGLIGIBLE`."""
    weights = _joint_weights(run, parities)
    return weights * Fraction(1, int(weights.sum()))


def joint_signs(run: Circuit, parities: Sequence[Parity]) -> Array:
    """The mean sign of each product of the parities. If their Paulis do not commute, only its size holds."""
    totals = walsh(_joint_weights(run, parities))
    return totals * Fraction(1, int(totals[0]))


@recalled(lambda run, _: len(run.components), MAX_COMPONENTS)
def mean_signs(run: Circuit, parities: tuple[Parity, ...]) -> tuple[Fraction, ...]:
    """The chance that each parity is 0, less the chance that it is 1."""
    require_size(run)
    of_one_path = single_path_signs(value_network(run, None, (), parities))
    return tuple(
        Fraction(sign) if sign else _summed_sign(run, parity) for parity, sign in zip(parities, of_one_path)
    )


@recalled(lambda run, _: len(run.components) // _PARITIES_OF_A_RUN, MAX_COMPONENTS)
def _summed_sign(run: Circuit, parity: Parity) -> Fraction:
    return Fraction(joint_signs(run, [parity])[1])


def reference_signs(graph: Circuit, parities: Sequence[Parity]) -> list[Fraction]:
    """The mean sign of each parity's reference."""
    by_run: dict[Circuit, dict[int, Parity]] = {}
    for index, parity in enumerate(parities):
        reference = parity.reference or Reference(graph, parity)
        by_run.setdefault(reference.graph, {})[index] = reference.parity
    found: dict[int, Fraction] = {}
    for run, own in by_run.items():
        found.update(zip(own, mean_signs(run, tuple(own.values()))))
    return [found[index] for index in range(len(parities))]


def noiseless_values(graph: Circuit, open_parities: Sequence[Parity] = ()) -> tuple[bool, ...]:
    """The likelier value of each check's reference, and then of each open parity's.

    Raises `NotFixedError` if one is even.
    """
    signs = reference_signs(graph, [*graph.checks, *open_parities])
    for variable, sign in enumerate(signs):
        if is_even(sign):
            raise not_fixed(variable, len(graph.checks))
    _require_commuting(graph, open_parities)
    return tuple(sign < 0 for sign in signs)


def accepted_run(graph: Circuit) -> Circuit:
    """The graph whose noiseless runs are its accepted ones. It keeps only the checks that those can fail."""
    wanted = noiseless_values(graph)
    plain = replace(graph, checks=(), detectors=(), triggers=(), tested=(), unchecked=())
    signs = mean_signs(plain, tuple(Parity(check.results) for check in graph.checks))
    checks = (
        wanting(check.results, value)
        for check, value, sign in zip(graph.checks, wanted, signs)
        if not is_fixed(sign) or value != (sign < 0)
    )
    return replace(plain, checks=tuple(checks))


def is_quiet(graph: Circuit, open_parities: Sequence[Parity] = ()) -> bool:
    """Whether a run without faults is known to flip no check, and none of these parities."""
    parities = [*graph.checks, *open_parities]
    if any(parity.reference for parity in parities):
        return False
    return all(map(is_fixed, reference_signs(graph, parities)))


def _require_commuting(graph: Circuit, parities: Sequence[Parity]) -> None:
    probes = sum(1 << result for result, by in enumerate(graph.recorders) if by.operation.kind == "probe")
    probed = [parity for parity in parities if parity.results & probes]
    if len(probed) > 1 and not all(map(is_fixed, joint_signs(graph, probed))):
        raise InputError(
            "the observables read Paulis that do not commute or are not fixed, which has no meaning beside "
            "non-Clifford gates, or under noise that is no Pauli noise. Measure them, against a "
            "reference qubit if need be."
        )


class Products(NamedTuple):
    """Products of some parities. Those `fixed` end as early as they can, and so do the `random` ones.

    Any product that is not made of these has the mean sign 0.
    """

    fixed: list[Parity]
    random: list[Parity]


def products_of(run: Circuit, parities: Sequence[Parity], known: Sequence[Parity] = ()) -> Products:
    """Sorts the products of the parities. Those `known` to be fixed need no test."""
    require_size(run)
    places = gf2.Basis(map(run.vector, parities))
    given = [
        places.coordinates(vector) for vector in map(run.vector, [*_given(run), *known]) if vector in places
    ]
    with_paths, with_one_path = path_products(run, parities)
    fixed = gf2.Basis([*with_one_path, *given])
    sorted_so_far = gf2.Basis(fixed.vectors)
    waiting = [choice for choice in with_paths if sorted_so_far.add(choice)]
    random: list[int] = []
    for start in range(0, len(waiting), _TRIED_TOGETHER):
        tried = [*random, *waiting[start : start + _TRIED_TOGETHER]]
        if len(tried) > MAX_RANDOM_PARITIES:
            raise LimitError(
                f"finding what is fixed without noise needs more than {MAX_RANDOM_PARITIES} random parities "
                "at once. Give detectors and observables for it."
            )
        signs = joint_signs(run, [product_of_parities(parities, choice) for choice in tried])
        for index in np.flatnonzero(list(map(is_fixed, signs))).tolist():
            fixed.add(gf2.combine(tried, index))
        beyond_fixed = gf2.Basis(fixed.vectors)
        random = [choice for choice in tried if beyond_fixed.add(choice)]
    ordered = sorted(gf2.ending_early(fixed.vectors, range(len(parities))))

    def product(choice: int, cancelled: Sequence[int]) -> Parity:
        for other in reversed(cancelled):
            choice = min(choice, choice ^ other)
        return product_of_parities(parities, choice)

    return Products(
        [product(choice, ordered[:index]) for index, choice in enumerate(ordered)],
        [product(choice, ordered) for choice in random],
    )
