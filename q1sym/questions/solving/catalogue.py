"""The methods and the quantities, each in one list."""

from collections.abc import Callable, Sequence

from q1sym.estimate.rare.method import Rare
from q1sym.estimate.sample.method import Sample
from q1sym.estimate.series.method import FaultSeries
from q1sym.exact.method import Exact
from q1sym.methods.method import Method
from q1sym.polar.methods import exact_by_levels, may_estimate_remainder, sampled_by_levels
from q1sym.polar.model.method import PapersModel
from q1sym.polar.rare.method import rare_rounds
from q1sym.polar.rounds import counted_rounds
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries import costs, rates, scored
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Quantity
from q1sym.protocol.stage import Stage

METHODS: list[Method] = [
    PapersModel(),
    Exact(exact_by_levels),
    FaultSeries(may_estimate_remainder),
    Sample(counted_rounds, sampled_by_levels),
    Rare(rare_rounds),
]
"""The default is the first that applies and is affordable."""

OF_SUCCESSES: dict[str, list[Callable[[Protocol], Sequence[Quantity]]]] = {
    "rate": [rates.factory_rate, rates.single_attempt_rate, rates.block_successes, rates.deliveries],
    "cost": [costs.work_per_state, costs.attempts_per_state],
}
"""The rows of each command that follow from the stages' successes."""

OF_SCORES: dict[str, list[Callable[[Stage], Sequence[Scored]]]] = {
    "residual": [scored.residuals],
}
"""The rows of each command that are means over accepted runs."""


def is_sampling(name: str | None) -> bool:
    """Whether the method of this name samples."""
    return any(method.samples and method.name == name for method in METHODS)
