"""The methods and the quantities, each in one list, and which methods work for a task."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from q1sym.base.spelling import option
from q1sym.estimate.rare.method import Rare
from q1sym.estimate.sample.method import Sample
from q1sym.estimate.series.method import FaultSeries
from q1sym.exact.marginals import marginals
from q1sym.exact.method import Exact
from q1sym.methods.method import Method, Task
from q1sym.polar.methods import exact_by_levels, may_estimate_remainder, sampled_by_levels
from q1sym.polar.model.method import MODEL
from q1sym.polar.rare.method import rare_rounds
from q1sym.polar.rounds import counted_rounds
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries import costs, rates, scored
from q1sym.protocol.queries.means import Scored
from q1sym.protocol.queries.query import Quantity
from q1sym.protocol.stage import Stage

EXACT = Exact(marginals, exact_by_levels)
SERIES = FaultSeries(may_estimate_remainder, EXACT)
METHODS: list[Method] = [
    MODEL,
    EXACT,
    SERIES,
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


def methods_for(task: Task) -> dict[str, Method]:
    """The method that each name stands for, in the order of the list."""
    able = (method for method in METHODS if task.disturbance_kinds <= method.disturbance_kinds)
    return {method.name: method for method in able if method.applies(task)}


def other_methods(task: Task, failed: set[str], wants_values: bool) -> str:
    """A sentence that names the other methods that work, or nothing."""
    task = replace(task, order=None, needs_formula=not wants_values)
    choices = []
    for name, method in methods_for(task).items():
        if name not in failed and method.works(task):
            needs_values = method.samples and not wants_values
            choices.append(option("method", name) + (f" with {option('p')}" if needs_values else ""))
    return f"Use {', or '.join(choices)}." if choices else ""


def settling_method(task: Task) -> str:
    """A sentence that says how to settle a value that a series leaves open."""
    task = replace(task, order=None, needs_formula=False)
    methods = methods_for(task).values()
    for method in methods:
        if method.is_complete and method.works(task):
            return f"{option('method', method.name)} settles it."
    for method in methods:
        if method.samples and method.works(task):
            return (
                f"{option('method', method.name)} measures it, given enough shots to see about a hundred "
                "events."
            )
    return f"No other method reaches this case: try a higher {option('order')}."
