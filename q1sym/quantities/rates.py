"""How often a protocol succeeds."""

from q1sym.protocols.protocol import Protocol
from q1sym.protocols.stage import Stage
from q1sym.quantities.factory import products_made
from q1sym.quantities.kinds import Derived, Number, Success


def factory_rate(protocol: Protocol) -> list[Derived]:
    """The attempts at stages without inputs that a product needs without noise, over those that it takes."""
    stages = protocol.stages
    if protocol.factory_size == 1 or len(stages) == 1:
        return [Derived.product("rate", protocol.copies, headline=True)]
    if protocol.factory_size is None and protocol.is_chain:
        return [Derived.product("rate", dict.fromkeys(stages, 1), headline=True)]

    def unbounded(success: Success) -> Number:
        taken: dict[Stage, Number] = {}
        for stage in stages:
            by_inputs = sum(count * taken[supplier] for supplier, count in stage.suppliers.items())
            taken[stage] = (by_inputs if stage.inputs else 1) / success(stage)
        return protocol.first_attempts[protocol.product] / taken[protocol.product]

    def rate(success: Success) -> Number:
        for stage in stages:
            if success(stage) == 0:
                return success(stage)
        if protocol.factory_size is None:
            return unbounded(success)
        return products_made(protocol, success) / protocol.factory_size

    return [Derived("rate", stages, rate, headline=True)]


def single_attempt_rate(protocol: Protocol) -> list[Derived]:
    """The chance that one attempt passes every check, with nothing regrouped."""
    return [Derived.product("single_attempt_rate", {protocol.flat: 1})] if protocol.product.inputs else []


def block_successes(protocol: Protocol) -> list[Derived]:
    """The success of each stage, if there are several."""
    stages = protocol.stages if protocol.product.inputs else []
    return [Derived.product("block_success", {stage: 1}, {"block": stage.label}) for stage in stages]
