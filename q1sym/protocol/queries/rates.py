"""How often a protocol succeeds."""

from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.factory import products_made
from q1sym.protocol.queries.query import Number, Quantity, Success
from q1sym.protocol.queries.tries import Tries
from q1sym.protocol.stage import Stage


def factory_rate(protocol: Protocol) -> list[Quantity]:
    """The attempts at stages without inputs that a product needs without noise, over those that it takes."""
    stages = protocol.stages
    if protocol.factory_size == 1 or len(stages) == 1:
        return [Quantity.product("rate", protocol.copies, headline=True)]
    if protocol.factory_size is None and protocol.is_chain and not protocol.has_tries:
        return [Quantity.product("rate", dict.fromkeys(stages, 1), headline=True)]

    def unbounded(success: Success) -> Number:
        tries = Tries(stages, success)
        taken: dict[Stage, Number] = {}
        for stage in stages:
            suppliers = stage.suppliers.items()
            by_inputs = sum(
                count * tries.delivered[supplier] * taken[supplier] for supplier, count in suppliers
            )
            taken[stage] = (by_inputs if stage.inputs else 1) / tries.passes[stage]
        return protocol.first_attempts[protocol.product] / taken[protocol.product]

    def rate(success: Success) -> Number:
        for stage in stages:
            if success(stage) == 0:
                return success(stage)
        if protocol.factory_size is None:
            return unbounded(success)
        return products_made(protocol, success) / protocol.factory_size

    return [Quantity.of_successes("rate", stages, rate, headline=True)]


def single_attempt_rate(protocol: Protocol) -> list[Quantity]:
    """The chance that one attempt passes every check, with nothing regrouped."""
    return [Quantity.product("single_attempt_rate", {protocol.flat: 1})] if protocol.product.inputs else []


def block_successes(protocol: Protocol) -> list[Quantity]:
    """The success of each stage, if there are several."""
    stages = protocol.stages if protocol.product.inputs else []
    if not protocol.has_tries:
        return [
            Quantity.product("block_success", {stage: 1}, labels={"block": stage.label}) for stage in stages
        ]
    rows = Quantity.for_each_stage("block_success", stages, lambda success: Tries(stages, success).passes)
    return list(rows.values())


def deliveries(protocol: Protocol) -> list[Quantity]:
    """For each stage that may give up, the chance that it makes a state within its tries."""
    stages = protocol.stages
    rows = Quantity.for_each_stage("delivery", stages, lambda success: Tries(stages, success).delivered)
    return [row for stage, row in rows.items() if stage.tries]
