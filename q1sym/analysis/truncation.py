"""Estimates of what a series leaves out. They are estimates, tested against exact values, not proofs."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import flint

from q1sym.analysis.series import Acceptance, Expansion
from q1sym.base.numbers import Point

_SAFETY = 2
_SLOWEST = flint.fmpq(9, 10)


class Cut(NamedTuple):
    """A partial sum, the estimated size of the rest, and the estimated ratio of one term to the last."""

    value: Any
    error: Any
    ratio: Any


def _first_order_rates(expansion: Expansion, point: Point) -> tuple[Any, Any]:
    """The largest process's rate, and the sum of all: the mean number of faults."""
    rates = [abs(expansion.ring.at(rate, point)[1]) for rate in expansion.rates]
    return max(rates, default=flint.fmpq()), sum(
        (n * rate for n, rate in zip(expansion.counts, rates)), flint.fmpq()
    )


def _geometric(last: Any, ratio: Any) -> Any:
    return _SAFETY * last * ratio / (1 - min(ratio, _SLOWEST))


def _unknown_terms(acceptance: Acceptance, point: Point) -> tuple[Any, Any]:
    """The size of all that log A still lacks, and the ratio by which its terms shrink."""
    ring = acceptance.expansion.ring
    largest, _ = _first_order_rates(acceptance.expansion, point)
    quiet = [abs(term) for term in ring.at(acceptance.expansion.log_quiet, point)]
    # Sets of each size should grow as the smaller ones did. A size may have none by chance: keep a floor.
    sizes = [largest**2 / 2 + quiet[2]]
    for size, odds in enumerate(acceptance.by_size, 3):
        sizes.append(max(abs(ring.at(odds, point)[size]), sizes[-1] * largest / 4))
    ratio = max(
        [5 * largest, *(3 * after / (2 * before) for before, after in itertools.pairwise(sizes) if before)]
    )
    return _geometric(sizes[-1] + quiet[-1] + quiet[-2] * largest, ratio), ratio


def cut_logarithm(powers: Sequence[tuple[int, Acceptance]], order: int, point: Point) -> Cut:
    """The logarithm of a product of powers of acceptances, to an order."""
    ring = powers[0][1].expansion.ring
    terms = ring.at(sum(power * one.log for power, one in powers), point)
    unknown = [(abs(power), *_unknown_terms(one, point)) for power, one in powers]
    error = sum(map(abs, terms[order + 1 :])) + sum(power * size for power, size, _ in unknown)
    return Cut(sum(terms[: order + 1]), error, max(ratio for _, _, ratio in unknown))


def cut_mean(expansion: Expansion, series: Any, order: int, point: Point, local: bool) -> Cut:
    """A mean score given acceptance, to an order.

    A `local` score, such as a weight, adds over distant faults, so that only neighbours correct it.
    """
    terms = expansion.ring.at(series, point)[: order + 1]
    largest, total = _first_order_rates(expansion, point)
    sizes = list(itertools.dropwhile(lambda size: not size, map(abs, terms)))
    if not sizes:
        # A score needs more faults than the order: their chance over that of none bounds its mean.
        rest = total ** (order + 1) / flint.fmpz.fac_ui(order + 1) * expansion.can_score
        return Cut(
            terms[0],
            rest * 3 ** int(min(total, flint.fmpq(1000)).ceil()) if 2 * total > 1 else rest * 2,
            total * 0,
        )
    silent = sum(
        n * abs(expansion.ring.at(rate, point)[1])
        for n, rate in zip(expansion.silent_counts, expansion.rates)
    )
    ratio = min(2 * total, 12 * largest if local else 8 * largest + silent)
    ratio = max([ratio, *(after / before for before, after in itertools.pairwise(sizes[:2]))])
    last = sizes[0]
    for size in sizes[1:]:
        last = max(size, last * ratio / 3)
    return Cut(sum(terms), _geometric(last, ratio), ratio)
