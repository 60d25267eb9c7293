"""What the parts of one report share while it is being put together."""

from collections import Counter
from collections.abc import Hashable
from fractions import Fraction

from q1sym.render.grid import Grid
from q1sym.reporting.document.items import Names, Place
from q1sym.reporting.document.notation import Notation
from q1sym.reporting.study.findings import Outcome

_MOST_ROWS = {Place.SECTION: 24, Place.APPENDIX: 120}
_USUAL_RATE = Fraction(1, 1000)


class Composing:
    """`table_of_value` holds the name of the table that first shows each value.

    `rate` is the p for summaries: the one that most questions ask about.
    """

    def __init__(self, outcome: Outcome) -> None:
        self.fragments, self.figures, self.labels = Names(), Names(), Names(longest=None)
        self.notation = Notation(outcome.answers)
        self.table_of_value: dict[Hashable, str] = {}
        rates = ({one.point.get("p") for one in answer.estimates} for answer in outcome.answers)
        asked = Counter(rate for own in rates for rate in own if rate is not None)
        self.rate = min(asked, key=lambda rate: (-asked[rate], abs(rate - _USUAL_RATE), rate), default=None)


def place_for(grid: Grid, best: Place = Place.SECTION) -> Place:
    """The first place, from the `best` on, that takes a table of this length."""
    places = list(_MOST_ROWS)
    fitting = (place for place in places[places.index(best) :] if len(grid.rows) <= _MOST_ROWS[place])
    return next(fitting, Place.NOWHERE)
