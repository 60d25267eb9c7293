"""The methods and the quantities, each in one list."""

from collections.abc import Callable, Sequence

from q1sym.methods.exact.method import Exact
from q1sym.methods.method import Method
from q1sym.methods.rare.method import RareEvents
from q1sym.methods.rare.remainders import MeasuredSeries
from q1sym.methods.sample.events import EventSample
from q1sym.methods.sample.method import Sample
from q1sym.methods.series.events import EventSeries
from q1sym.methods.series.method import FaultSeries
from q1sym.polar.methods import FactoryExact, FactorySample, FactorySeries
from q1sym.polar.model.method import PapersModel
from q1sym.polar.rare.method import RareRounds
from q1sym.polar.rounds import CountedRounds
from q1sym.protocols.protocol import Protocol
from q1sym.quantities import costs, rates, scored
from q1sym.quantities.kinds import Derived, Scored

METHODS: list[Method] = [
    PapersModel(),
    FactoryExact(),
    Exact(),
    MeasuredSeries(),
    FactorySeries(),
    FaultSeries(),
    EventSeries(),
    CountedRounds(),
    FactorySample(),
    Sample(),
    EventSample(),
    RareRounds(),
    RareEvents(),
]
"""A name means the first method of that name that applies. The default is the first that is affordable."""

OF_SUCCESSES: dict[str, list[Callable[[Protocol], Sequence[Derived]]]] = {
    "rate": [rates.factory_rate, rates.single_attempt_rate, rates.block_successes, rates.deliveries],
    "cost": [costs.work_per_state, costs.attempts_per_state],
}
"""The rows of each command that follow from the stages' successes."""

OF_SCORES: dict[str, list[Callable[[Protocol], Sequence[Scored]]]] = {
    "residual": [scored.residuals],
}
"""The rows of each command that are means over accepted runs."""


def is_sampling(name: str | None) -> bool:
    """Whether the method of this name samples."""
    return any(method.samples and method.name == name for method in METHODS)
