"""The chances of what one run of a finite factory holds, from stage to stage.

A lot is a row of attempts or of requests, some of which are *empty*: an attempt that lacks an input, or a
request that was given up. Every order of a lot is equally likely, so two counts describe it.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import comb

from flint import arb, arb_poly, fmpq

from q1sym.base.algebra.rings import power
from q1sym.base.algebra.series import Series
from q1sym.protocol.queries.query import Number

Distribution = Mapping[int, Number]
Lots = Mapping[int, Distribution]
"""The chance of each lot, by its size and then by how many of it are empty."""


def _collected(terms: Iterable[tuple[int, Number]]) -> Distribution:
    """The total chance of each count. Those that vanish, as most do in a series, are left out."""
    totals: dict[int, Number] = defaultdict(int)
    for count, chance in terms:
        totals[count] += chance
    vanishing = {count for count, chance in totals.items() if chance == 0}  # A ball may be neither == nor !=.
    return {count: chance for count, chance in totals.items() if count not in vanishing}


def grouped(requests: Lots, group: int) -> Lots:
    """The attempts that take `group` requests each. The requests that are left over are dropped."""
    terms = defaultdict(list)
    for size, chances in requests.items():
        attempts, rest = divmod(size, group)
        for empty, chance in chances.items():
            for spoiled in range(max(0, empty - rest) // group, min(empty, attempts) + 1):
                orders = comb(attempts, spoiled) * _orders_that_spoil(spoiled, group, rest, empty)
                terms[attempts].append((spoiled, chance * fmpq(orders, comb(size, empty))))
    return {attempts: _collected(own) for attempts, own in terms.items()}


@functools.lru_cache(maxsize=2**14)
def _orders_that_spoil(groups: int, group: int, rest: int, empty: int) -> int:
    """In how many ways the empty requests can fall on some groups and a rest, and spare no group."""
    return sum(
        (-1) ** spared * comb(groups, spared) * comb((groups - spared) * group + rest, empty)
        for spared in range(groups + 1)
    )


def paired(first: Lots, second: Lots) -> Lots:
    """The attempts that two suppliers allow together. One is empty if either leaves it so."""
    sizes = {*first, *second}
    found: dict[int, Distribution] = {}
    first_longer: Distribution = {}
    second_longer: Distribution = {}
    for size in range(max(sizes), min(sizes) - 1, -1):
        first_exactly, second_exactly = first.get(size, {}), second.get(size, {})
        first_at_least = _collected([*first_longer.items(), *first_exactly.items()])
        second_at_least = _collected([*second_longer.items(), *second_exactly.items()])
        first_ends = _overlaid(size, first_exactly, second_at_least)
        only_second_ends = _overlaid(size, first_longer, second_exactly)
        found[size] = _collected([*first_ends, *only_second_ends])
        first_longer = _collected(_without_last(size, first_at_least))
        second_longer = _collected(_without_last(size, second_at_least))
    return found


def _without_last(size: int, chances: Distribution) -> Iterator[tuple[int, Number]]:
    for empty, chance in chances.items():
        if empty:
            yield empty - 1, chance * fmpq(empty, size)
        if empty < size:
            yield empty, chance * fmpq(size - empty, size)


def _overlaid(size: int, first: Distribution, second: Distribution) -> Iterator[tuple[int, Number]]:
    """How many places are empty in either of two rows. The second's empty places are laid on one by one."""
    for laid in range(max(second, default=-1) + 1):
        if laid:
            first = _collected(_with_one_more(size, laid - 1, first))
        if laid in second:
            yield from ((empty, chance * second[laid]) for empty, chance in first.items())


def _with_one_more(size: int, laid: int, chances: Distribution) -> Iterator[tuple[int, Number]]:
    for empty, chance in chances.items():
        if empty > laid:
            yield empty, chance * fmpq(empty - laid, size - laid)
        if empty < size:
            yield empty + 1, chance * fmpq(size - empty, size - laid)


def served(attempts: Lots, success: Number, tries: int | None) -> Lots:
    """The requests that the attempts complete: by a state, or empty after `tries` rejections in a row."""
    if not tries:
        supplied = _collected(term for size in attempts for term in _supplied(size, attempts[size]).items())
        return {passed: {0: chance} for passed, chance in _thinned(supplied, success).items()}
    terms = defaultdict(list)
    for size, chances in attempts.items():
        for passed, chance in _thinned(_supplied(size, chances), success).items():
            rejected = size - passed
            for empty in range(rejected // tries + 1):
                retried = _orders_of_retries(rejected - empty * tries, passed + 1, tries)
                if orders := comb(passed + empty, empty) * retried:
                    terms[passed + empty].append((empty, chance * fmpq(orders, comb(size, rejected))))
    return {size: _collected(own) for size, own in terms.items()}


def _supplied(size: int, chances: Distribution) -> Distribution:
    return {size - empty: chance for empty, chance in chances.items()}


@functools.lru_cache(maxsize=2**14)
def _orders_of_retries(rejected: int, requests: int, tries: int) -> int:
    """In how many ways some rejections can be shared among requests, none of which has `tries` of them."""
    return sum(
        (-1) ** full * comb(requests, full) * comb(rejected - full * tries + requests - 1, requests - 1)
        for full in range(rejected // tries + 1)
    )


def _thinned(attempts: Distribution, success: Number) -> Distribution:
    """The survivors of some attempts. In a series each loss costs one order, so only a few count."""
    if isinstance(success, arb):
        generating = arb_poly([attempts.get(count, 0) for count in range(max(attempts, default=0) + 1)])
        return dict(enumerate(generating(arb_poly([1 - success, success])).coeffs()))
    is_series = isinstance(success, Series) and (1 - success).is_small
    return _collected(
        (count - lost, comb(count, lost) * power(1 - success, lost) * power(success, count - lost) * chance)
        for count, chance in attempts.items()
        for lost in range(min(count, success.ring.order if is_series else count) + 1)
    )
