"""A finite factory in which each stage has one supplier, and some give up after their tries.

The attempts at a stage are independent and alike, and each uses up some attempts at the first stage. The n-th
is made if the first n together use no more than there are. So the means are coefficients of generating
functions, in which a power of x counts the attempts that are used. These are quotients of polynomials.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_poly

from q1sym.protocol.queries.query import Number, Success
from q1sym.protocol.stage import Stage


class Attempts(NamedTuple):
    """Mean numbers of attempts at a stage: all that are `made`, and those that have their inputs."""

    made: Number
    supplied: Number


class _Use(NamedTuple):
    """What one attempt or request uses, in `every` case and where it is not empty. Both are `over` this."""

    every: arb_poly
    full: arb_poly
    over: arb_poly


def degree(stages: Sequence[Stage]) -> int:
    """A bound on the degree of the polynomials."""
    found = 1
    for supplier, stage in pairwise(stages):
        found *= (supplier.tries or 1) * len(stage.inputs)
    return found


def mean_attempts(first: int, stages: Sequence[Stage], success: Success) -> Mapping[Stage, Attempts]:
    """The attempts at each stage of a chain, after `first` at its first."""
    x, length = arb_poly([0, 1]), first + 1
    attempt, means = _Use(x, x, arb_poly([1])), {stages[0]: Attempts(arb(first), arb(first))}
    for supplier, stage in pairwise(stages):
        request = _request(attempt, success(supplier), supplier.tries, length)
        attempt = _Use(*(_power(part, len(stage.inputs), length) for part in request))
        below = (attempt.over - attempt.every) * (1 - x)
        means[stage] = Attempts(*(_coefficient(top, below, first) for top in (attempt.every, attempt.full)))
    return means


def _request(attempt: _Use, success: arb, tries: int | None, length: int) -> _Use:
    passed = attempt.full * success
    rejected = attempt.every - passed
    if not tries:
        return _Use(passed, passed, attempt.over - rejected)
    # After n tries, `retries` sums the runs of fewer than n rejections. Each binary digit doubles n.
    retries, empty, over = arb_poly([1]), rejected, attempt.over
    for digit in f"{tries:b}"[1:]:
        retries, empty, over = retries * (over + empty), empty * empty, over * over
        if digit == "1":
            retries, empty, over = retries * attempt.over + empty, empty * rejected, over * attempt.over
        retries, empty, over = (part.truncate(length) for part in (retries, empty, over))
    delivered = (passed * retries).truncate(length)
    return _Use(delivered + empty, delivered, over)


def _power(base: arb_poly, exponent: int, length: int) -> arb_poly:
    if exponent == 1:
        return base
    square = _power(base, exponent // 2, length) ** 2
    return (square * base if exponent % 2 else square).truncate(length)


def _coefficient(top: arb_poly, bottom: arb_poly, power: int) -> arb:
    """That of x^power in a quotient, by Bostan and Mori: make the bottom even, and halve the power."""
    while power:
        mirrored = arb_poly([-term if index % 2 else term for index, term in enumerate(bottom.coeffs())])
        top = arb_poly((top * mirrored).coeffs()[power % 2 : power + 1 : 2])
        bottom = arb_poly((bottom * mirrored).coeffs()[: power + 1 : 2])
        power //= 2
    return top[0] / bottom[0]
