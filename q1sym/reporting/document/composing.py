"""What the parts of one report share while it is being put together."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from q1sym.render.grid import Grid
from q1sym.reporting.document.asides import Asides
from q1sym.reporting.document.items import Names, Placement
from q1sym.reporting.document.notation import Notation
from q1sym.reporting.study.findings import Findings

_MOST_ROWS = {Placement.SECTION: 24, Placement.APPENDIX: 120, Placement.NOWHERE: math.inf}
_USUAL_RATE = Fraction(1, 1000)


class Showing(NamedTuple):
    """The name of a table, and the digits to which it was asked to show a value."""

    table: str
    digits: int


class Composing:
    """`table_of_value` holds the table that first shows each value.

    `rate` is the p for summaries: the one that most questions ask about.
    """

    def __init__(self, outcome: Findings) -> None:
        self.fragments, self.figures, self.labels = Names(), Names(), Names(longest=None)
        self.notation = Notation(outcome.answers)
        self.asides = Asides()
        self.table_of_value: dict[Hashable, Showing] = {}
        self._shown: set[Hashable] = set()
        rates = ({one.point.get("p") for one in answer.estimates} for answer in outcome.answers)
        asked = Counter(rate for own in rates for rate in own if rate is not None)
        self.rate = min(asked, key=lambda rate: (-asked[rate], abs(rate - _USUAL_RATE), rate), default=None)

    def is_any_new(self, things: Iterable[Hashable]) -> bool:
        """Whether the report has not yet shown all of these. From now on, it has."""
        count = len(self._shown)
        self._shown.update(things)
        return len(self._shown) > count


def place_for(grid: Grid, best: Placement = Placement.SECTION) -> Placement:
    """The first place, from the `best` on, that takes a table of this length."""
    places = list(Placement)
    return next(place for place in places[places.index(best) :] if len(grid.rows) <= _MOST_ROWS[place])
