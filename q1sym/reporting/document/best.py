"""Which of several values is the best, as far as they show."""

from collections.abc import Sequence
from decimal import Decimal

from q1sym.base.records.digits import Caveat, Shown
from q1sym.base.records.results import EstimateRecord
from q1sym.reporting.document.value_tables import value_cell

_ENDLESS = Decimal("Infinity")


def best_of(values: Sequence[EstimateRecord], is_higher_better: bool) -> list[EstimateRecord]:
    """The values that no other surely beats.

    There are none if that is true of all, or if one of them is unreliable or may be ever so bad.
    """
    merits = {value: _merits(value, is_higher_better) for value in values}
    surely_reached = max(worst for worst, _ in merits.values())
    unbeaten = [value for value, (_, best) in merits.items() if best >= surely_reached]
    is_open = any(merits[value][0] == -_ENDLESS for value in unbeaten)
    return [] if is_open or len(unbeaten) == len(values) else unbeaten


def _merits(value: EstimateRecord, is_higher_better: bool) -> tuple[Decimal, Decimal]:
    """The least and the most that the printed value allows, with the sign that makes more better."""
    shown = value_cell(value)
    if not isinstance(shown, Shown) or shown.prefix is Caveat.UNRELIABLE:
        return -_ENDLESS, _ENDLESS
    low, high = map(Decimal, shown.interval or (shown.value, shown.value))
    if value.low is not None and not shown.interval:  # A series has rounded its error away.
        low, high = (Decimal(str(end)) for end in (value.low, value.high))
    if shown.prefix is Caveat.AT_MOST:
        low = -_ENDLESS
    if shown.prefix is Caveat.AT_LEAST:
        high = _ENDLESS
    return (low, high) if is_higher_better else (-high, -low)
