"""How far the model's success of each stage is from the exact one."""

import sympy

from q1sym.base.algebra.series import expanded, small_symbols
from q1sym.base.errors import LimitError
from q1sym.base.records.results import Row
from q1sym.methods.method import Task
from q1sym.polar.model.method import MODEL
from q1sym.protocol.queries.query import Quantity, Query
from q1sym.questions.asking.subject import Subject
from q1sym.questions.solving.catalogue import methods_for

_MOST_COMPONENTS = 2000
_MOST_HISTORIES = 32


def second_order_errors(subject: Subject) -> list[Row]:
    """For each stage, the model's success and the first term by which the exact one differs.

    Nobody asked for them, so there are none if they would be slow, or if the noise has no series.
    """
    protocol = subject.protocol
    if subject.factory or protocol.product.history_count > _MOST_HISTORIES:
        return []
    channels = (channel for _, channel in subject.graph.placed_channels(subject.noise))
    shares = (share for channel in set(channels) for share in channel.shares)
    if len(subject.graph.components) > _MOST_COMPONENTS or not small_symbols(shares):
        return []
    successes = [Quantity.product("block_success", {stage: 1}) for stage in protocol.stages]
    task = Task(protocol, subject.noise, Query("rate", successes), order=2, needs_formula=True)
    try:
        modelled, exact = (
            [part.write().formula.removeO() for part in method.plan(task).run().parts]
            for method in (MODEL, methods_for(task)["series"])
        )
        errors: list[sympy.Expr] = [expanded(own - model, 2) for own, model in zip(exact, modelled)]
    except LimitError:
        return []
    return [
        {"stage": stage.label, "model_success": model, "exact_minus_model": error}
        for stage, model, error in zip(protocol.stages, modelled, errors)
    ]
