"""An estimate of what the series of an acceptance leaves out.

It reads only the computed terms, so it is no proof, and some circuits defeat it. Use it only for
protocols and noise on which tests have held it against exact values.
"""

import itertools
from typing import NamedTuple

from flint import fmpq

from q1sym.base.numbers import Point
from q1sym.estimate.series.expansion import Acceptance

_SAFETY = 2
_SLOWEST = fmpq(9, 10)
_SMALLEST_SET = 3
"""Processes that fire the same checks are merged, so no two cancel."""

Powers = tuple[tuple[int, Acceptance], ...]
"""A product of powers of acceptances."""


class Cut(NamedTuple):
    """A partial sum, the estimated size of the rest, and the estimated ratio of one term to the last."""

    value: fmpq
    error: fmpq
    ratio: fmpq


def _unknown_terms(acceptance: Acceptance, point: Point) -> tuple[fmpq, fmpq]:
    """The size of all that log A still lacks, and the ratio by which its terms shrink."""
    ring, processes = acceptance.expansion.ring, acceptance.expansion.processes
    largest_rate = max((abs(ring.at(rate, point)[1]) for rate in processes.rates), default=fmpq())
    quiet = [abs(term) for term in ring.at(processes.log_quiet, point)]
    # Sets of each size should grow as the smaller ones did. A size may have none by chance: keep a floor.
    sums = [largest_rate**2 / 2 + quiet[2]]
    for size, odds in acceptance.by_size.items():
        if size >= _SMALLEST_SET:
            sums.append(max(abs(ring.at(odds, point)[size]), sums[-1] * largest_rate / 4))
    growth = [3 * after / (2 * before) for before, after in itertools.pairwise(sums) if before]
    ratio = max([5 * largest_rate, *growth])
    last_term = sums[-1] + quiet[-1] + quiet[-2] * largest_rate
    return _SAFETY * last_term * ratio / (1 - min(ratio, _SLOWEST)), ratio


def cut_logarithm(powers: Powers, order: int, point: Point) -> Cut:
    """The logarithm of a product of powers of acceptances, to an order."""
    ring = powers[0][1].expansion.ring
    terms = ring.at(sum(power * acceptance.log for power, acceptance in powers), point)
    error, worst_ratio = sum(map(abs, terms[order + 1 :]), fmpq()), fmpq()
    for power, acceptance in powers:
        unknown, ratio = _unknown_terms(acceptance, point)
        error += abs(power) * unknown
        worst_ratio = max(worst_ratio, ratio)
    return Cut(sum(terms[: order + 1], fmpq()), error, worst_ratio)
