"""What one run of a finite factory makes and tries.

Each stage has suppliers of its own. Their attempts, in order, serve its requests: a request ends with an
accepted state, or empty after the supplier's `tries` rejections in a row. The stage makes as many attempts as
the complete requests allow, and drops the rest. An attempt with an empty input is rejected without running.
"""

import functools
import math
from collections.abc import Mapping

import sympy
from flint import arb

from q1sym.base.algebra.rings import Polynomials
from q1sym.base.algebra.series import Series
from q1sym.base.errors import LimitError
from q1sym.base.spelling import option
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries import chain, lots, renewal
from q1sym.protocol.queries.query import Number, Success
from q1sym.protocol.queries.renewal import Attempts
from q1sym.protocol.stage import Stage

MAX_FORMULA_ATTEMPTS = 64
MAX_FORMULA_TERMS = 10**5
MAX_LISTED_ATTEMPTS = 10_000
MAX_ATTEMPTS_WITH_TRIES = 128
MAX_CHAIN_DEGREE = 256
MAX_ATTEMPTS_PAST_THAT_DEGREE = 2000


def products_made(protocol: Protocol, success: Success) -> Number:
    """The mean number of products."""
    return mean_attempts(protocol, success)[protocol.product].supplied * success(protocol.product)


def mean_attempts(protocol: Protocol, success: Success) -> Mapping[Stage, Attempts]:
    """The mean attempts at each stage."""
    stages, size = protocol.stages, protocol.factory_size or 1
    first = size * protocol.copies[stages[0]]
    if isinstance(success(protocol.product), sympy.Expr):
        return _as_formulas(protocol, success)
    if not protocol.is_chain or not isinstance(success(protocol.product), arb):
        return _by_lots(protocol, success)
    if protocol.has_empty_requests:
        if renewal.degree(stages) > MAX_CHAIN_DEGREE and first > MAX_ATTEMPTS_PAST_THAT_DEGREE:
            raise _too_large(protocol, "so many tries and inputs", MAX_ATTEMPTS_PAST_THAT_DEGREE)
        return renewal.mean_attempts(first, stages, success)
    groups = [len(stage.inputs) or 1 for stage in stages]
    means = chain.mean_attempts(first, groups, [success(stage) for stage in stages])
    return {stage: Attempts(mean, mean) for stage, mean in zip(stages, means)}


def _as_formulas(protocol: Protocol, success: Success) -> Mapping[Stage, Attempts]:
    """The successes are put in only at the end, since sympy would multiply them out too slowly."""
    names = {stage: sympy.Dummy() for stage in protocol.stages if success(stage) != 1}
    size = protocol.factory_size or 1
    terms = math.prod(size * protocol.copies[stage] + 1 for stage in names)
    if (protocol.has_empty_requests or not protocol.is_chain) and terms > MAX_FORMULA_TERMS:
        raise LimitError(
            f"the formula for a factory of size {size} is too long. Ask for values, with {option('p')}."
        )
    ring = Polynomials(names.values())
    means = _by_lots(protocol, lambda stage: ring.convert(names.get(stage, sympy.S.One)))
    successes = {name: success(stage) for stage, name in names.items()}

    def formula(polynomial: Number) -> sympy.Expr:
        return ring.to_sympy(ring.convert(sympy.S.Zero) + polynomial).xreplace(successes)

    return {stage: Attempts(*map(formula, mean)) for stage, mean in means.items()}


def _by_lots(protocol: Protocol, success: Success) -> Mapping[Stage, Attempts]:
    _require_listable(protocol, [success(stage) for stage in protocol.stages])
    means = dict.fromkeys(protocol.stages, Attempts(0, 0))

    def attempts_at(stage: Stage, most: int) -> lots.Lots:
        allowed = []
        for supplier, group in stage.suppliers.items():
            requests = lots.served(attempts_at(supplier, most * group), success(supplier), supplier.tries)
            allowed.append(lots.grouped(requests, group))
        attempts = functools.reduce(lots.paired, allowed) if allowed else {most: {0: 1}}
        made, supplied = means[stage]
        for size, chances in attempts.items():
            for empty, chance in chances.items():
                made += size * chance
                supplied += (size - empty) * chance
        means[stage] = Attempts(made, supplied)
        return attempts

    attempts_at(protocol.product, protocol.factory_size or 1)
    return means


def _most_attempts(protocol: Protocol) -> int:
    return (protocol.factory_size or 1) * max(protocol.copies.values())


def _require_listable(protocol: Protocol, successes: list[Number]) -> None:
    attempts = _most_attempts(protocol)
    if all(isinstance(success, Series) and (1 - success).is_small for success in successes):
        return
    if not isinstance(successes[0], arb) and attempts > MAX_FORMULA_ATTEMPTS:
        raise LimitError(
            f"a factory of size {protocol.factory_size} starts with {attempts} attempts, and its formula is "
            f"too long past {MAX_FORMULA_ATTEMPTS}. Ask for values, with {option('p')}."
        )
    if protocol.has_empty_requests and attempts > MAX_ATTEMPTS_WITH_TRIES:
        raise _too_large(protocol, "tries, and stages that have several suppliers,", MAX_ATTEMPTS_WITH_TRIES)
    if attempts > MAX_LISTED_ATTEMPTS:
        raise _too_large(protocol, "stages that have several suppliers", MAX_LISTED_ATTEMPTS)


def _too_large(protocol: Protocol, cause: str, limit: int) -> LimitError:
    return LimitError(
        f"a factory of size {protocol.factory_size} makes {_most_attempts(protocol)} attempts at one stage, "
        f"but with {cause} the limit is {limit}. Choose a smaller one, leave it unbounded, or run it for its "
        f"rate with {option('method', 'sample')}."
    )
