"""What one run of a finite factory makes and tries.

Each stage has suppliers of its own. It makes as many attempts as their survivors allow, and drops the rest.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import sympy
from flint import arb, arb_poly

from q1sym.base.algebra.rings import Polynomials
from q1sym.base.algebra.series import Series
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries import chain
from q1sym.protocol.queries.query import Number, Success
from q1sym.protocol.stage import Stage

MAX_FORMULA_ATTEMPTS = 64
MAX_FORMULA_TERMS = 10**5
MAX_LISTED_ATTEMPTS = 10_000

Distribution = Mapping[int, Number]


def products_made(protocol: Protocol, success: Success) -> Number:
    """The mean number of products."""
    return _in_any_number(protocol, success, lambda means, of: means[protocol.product] * of(protocol.product))


def attempts_made(protocol: Protocol, success: Success, stage: Stage) -> Number:
    """The mean number of attempts at a stage."""
    return _in_any_number(protocol, success, lambda means, _: means[stage])


def _in_any_number(
    protocol: Protocol, success: Success, pick: Callable[[Mapping[Stage, Number], Success], Number]
) -> Number:
    """Formulas are put in only at the end, since sympy would multiply them out too slowly."""
    if not isinstance(success(protocol.product), sympy.Expr):
        return pick(_mean_attempts(protocol, success), success)
    names = {stage: sympy.Dummy() for stage in protocol.stages if success(stage) != 1}
    size = protocol.factory_size or 1
    terms = math.prod(size * protocol.copies[stage] + 1 for stage in names)
    if not protocol.is_chain and terms > MAX_FORMULA_TERMS:
        raise LimitError(
            f"the formula for a factory of size {size} is too long. Ask for values, with {option('p')}."
        )
    ring = Polynomials(names.values())

    def named(stage: Stage) -> Number:
        return ring.convert(names.get(stage, sympy.S.One))

    polynomial = ring.convert(sympy.S.Zero) + pick(_mean_attempts(protocol, named), named)
    return ring.to_sympy(polynomial).xreplace({name: success(stage) for stage, name in names.items()})


def _mean_attempts(protocol: Protocol, success: Success) -> Mapping[Stage, Number]:
    stages, size = protocol.stages, protocol.factory_size or 1
    successes = [success(stage) for stage in stages]
    if protocol.is_chain and isinstance(successes[0], arb):
        groups = [len(stage.inputs) or 1 for stage in stages]
        return dict(zip(stages, chain.mean_attempts(size * protocol.copies[stages[0]], groups, successes)))
    _require_listable(size, size * max(protocol.copies.values()), successes)
    means: dict[Stage, Number] = dict.fromkeys(stages, 0)

    def survivors(stage: Stage, most_attempts: int) -> Distribution:
        allowed = [
            _grouped(survivors(supplier, most_attempts * group), group)
            for supplier, group in stage.suppliers.items()
        ]
        attempts = _least(allowed) if allowed else {most_attempts: 1}
        means[stage] += sum(count * chance for count, chance in attempts.items())
        return {} if stage is protocol.product else _thinned(attempts, success(stage))

    survivors(protocol.product, size)
    return means


def _require_listable(size: int, attempts: int, successes: Sequence[Number]) -> None:
    if all(isinstance(success, Series) and (1 - success).is_small for success in successes):
        return
    if isinstance(successes[0], arb) and attempts > MAX_LISTED_ATTEMPTS:
        raise LimitError(
            f"a factory of size {size} makes {attempts} attempts at one stage, but with stages that have "
            f"several suppliers the limit is {MAX_LISTED_ATTEMPTS}. Choose a smaller one, or "
            "leave it unbounded."
        )
    if not isinstance(successes[0], arb) and attempts > MAX_FORMULA_ATTEMPTS:
        raise LimitError(
            f"a factory of size {size} starts with {attempts} attempts, and its formula is too long past "
            f"{MAX_FORMULA_ATTEMPTS}. Ask for values, with {option('p')}."
        )


def _grouped(survivors: Distribution, group: int) -> Distribution:
    groups: dict[int, Number] = {}
    for count, chance in survivors.items():
        groups[count // group] = groups.get(count // group, 0) + chance
    return groups


def _least(counts: Sequence[Distribution]) -> Distribution:
    """The distribution of the least of some independent counts."""
    if len(counts) == 1:
        return counts[0]
    least: dict[int, Number] = {}
    at_least: list[Number] = [0] * len(counts)
    all_above: Number = 0
    for count in sorted({count for chances in counts for count in chances}, reverse=True):
        at_least = [above + chances.get(count, 0) for above, chances in zip(at_least, counts)]
        all_at_least = math.prod(at_least)
        least[count], all_above = all_at_least - all_above, all_at_least
    return least


def _thinned(attempts: Distribution, success: Number) -> Distribution:
    """The survivors of some attempts. In a series each loss costs one order, so only a few count."""
    if isinstance(success, arb):
        generating = arb_poly([attempts.get(count, 0) for count in range(max(attempts, default=0) + 1)])
        return dict(enumerate(generating(arb_poly([1 - success, success])).coeffs()))
    is_series = isinstance(success, Series) and (1 - success).is_small
    survivors: dict[int, Number] = {}
    for count, chance in attempts.items():
        for lost in range(min(count, success.ring.order if is_series else count) + 1):
            outcome = math.comb(count, lost) * (1 - success) ** lost * success ** (count - lost)
            survivors[count - lost] = survivors.get(count - lost, 0) + outcome * chance
    return survivors
