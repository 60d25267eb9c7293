"""A factory's rate from its block successes.

In a finite factory the number of survivors is a Markov chain: divide by the group size, round down,
and thin binomially. Its generating function gives the mean at a cost that does not grow with the size.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import flint
import sympy

from q1sym.base.errors import LimitError
from q1sym.base.rings import Polynomials
from q1sym.base.series import Truncated
from q1sym.polar.factory import Factory

MAX_DIRECT_ATTEMPTS = 64


def is_product(factory: Factory) -> bool:
    """Whether the rate is a product of powers of the block successes."""
    return factory.factory_size in (None, 1) or len(factory.schedule) == 1


def powers(factory: Factory) -> list[int]:
    """Those powers. A factory of size 1 needs every attempt to succeed."""
    return [factory.code.length >> end if factory.factory_size == 1 else 1 for end in factory.schedule]


def factory_rate(factory: Factory, successes: Sequence[Any]) -> Any:
    """The mean number of states made per N qubits put in, in the successes' own kind of number."""
    if is_product(factory):
        return math.prod(success**power for success, power in zip(successes, powers(factory)))
    if isinstance(successes[0], flint.arb):
        return mean_attempts(factory, successes)[-1] * successes[-1] / factory.factory_size
    if _first_attempts(factory) > MAX_DIRECT_ATTEMPTS:
        raise LimitError(
            f"a factory of size {factory.factory_size} starts with {_first_attempts(factory)} attempts, and "
            f"its formula is too long past {MAX_DIRECT_ATTEMPTS}. Ask for values, with -p."
        )
    if not isinstance(successes[0], sympy.Expr):
        return _directly(factory, successes, MAX_DIRECT_ATTEMPTS, pow, lambda product: product)
    names = [sympy.Dummy() for _ in successes]
    ring = Polynomials(names)
    return ring.to_sympy(factory_rate(factory, [*map(ring.convert, names)])).xreplace(
        dict(zip(names, successes))
    )


def series_rate(factory: Factory, successes: Sequence[Any], ring: Truncated) -> Any:
    """The same as a series. Each lost state costs one order, so only a few losses count."""
    return _directly(factory, successes, ring.order, ring.power, ring.cut)


def _first_attempts(factory: Factory) -> int:
    return (factory.factory_size or 1) * factory.code.length >> factory.schedule[0]


def _groups(factory: Factory) -> list[int]:
    """How many survivors of the block before each block needs."""
    return [1, *(1 << end - start for start, end in itertools.pairwise(factory.schedule))]


def _directly(
    factory: Factory,
    successes: Sequence[Any],
    losses: int,
    power: Callable[..., Any],
    cut: Callable[..., Any],
) -> Any:
    survivors: dict[int, Any] = {_first_attempts(factory): 1}
    for group, success in zip(_groups(factory), successes):
        attempts: dict[int, Any] = {}
        for count, chance in survivors.items():
            attempts[count // group] = attempts.get(count // group, 0) + chance
        survivors = {}
        for count, chance in attempts.items():
            for lost in range(min(count, losses) + 1):
                outcome = math.comb(count, lost) * power(1 - success, lost) * power(success, count - lost)
                survivors[count - lost] = survivors.get(count - lost, 0) + cut(outcome * chance)
    return sum(count * chance for count, chance in survivors.items()) / (factory.factory_size or 1)


def mean_attempts(factory: Factory, given: Sequence[flint.arb]) -> list[flint.arb]:
    """The mean number of attempts at each block, in one run of a finite factory."""
    # A success of exactly 1/2 would ask for roots of zero. Moving it by `nudge` costs little.
    nudge = flint.arb(2) ** -(flint.ctx.prec // 2)
    halves = [abs(2 * success - 1) < nudge for success in given]
    successes = [success + nudge if half else success for success, half in zip(given, halves)]
    first, groups = _first_attempts(factory), _groups(factory)
    unity = {
        group: [flint.acb(flint.fmpq(2 * k, group)).exp_pi_i() for k in range(group)] for group in groups
    }

    def survivors(block: int, z: flint.acb) -> flint.acb:
        """The mean of z to the power of the number of survivors."""
        w, group = 1 - successes[block] + successes[block] * z, groups[block]
        if not block:
            return w**first
        left = w.real.mid() < 0  # Keep clear of the branch cut.
        root = (-w).root(group) * flint.acb(flint.fmpq(1, group)).exp_pi_i() if left else w.root(group)
        total = flint.acb(0)
        for t in (root * one for one in unity[group]):
            factors = (1 + t ** -(1 << k) for k in range(group.bit_length() - 1))  # 1 + 1/t + 1/t^2 + ...
            total += math.prod(factors, start=survivors(block - 1, t))
        return total / group

    means, slack = [flint.arb(first)], flint.arb(0, first * nudge * sum(halves))
    for block, group in enumerate(groups[1:], 1):
        waves = sum(survivors(block - 1, t) / (1 / t - 1) for t in unity[group][1:])
        left_over = flint.arb(group - 1) / 2 + flint.acb(waves).real
        possible = not any(success.is_zero() for success in given[:block])
        means.append(
            (means[-1] * successes[block - 1] - left_over) / group + slack if possible else flint.arb(0)
        )
    return means
