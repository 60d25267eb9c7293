"""How often a protocol succeeds."""

from collections.abc import Callable

from q1sym.protocols.protocol import Protocol
from q1sym.protocols.stage import Stage
from q1sym.quantities.factory import products_made
from q1sym.quantities.kinds import Derived, Number, Success
from q1sym.quantities.tries import Tries


def factory_rate(protocol: Protocol) -> list[Derived]:
    """The attempts at stages without inputs that a product needs without noise, over those that it takes."""
    stages = protocol.stages
    if protocol.factory_size == 1 or len(stages) == 1:
        return [Derived.product("rate", protocol.copies, headline=True)]
    if protocol.factory_size is None and protocol.is_chain and not protocol.has_tries:
        return [Derived.product("rate", dict.fromkeys(stages, 1), headline=True)]

    def unbounded(success: Success) -> Number:
        tries = Tries(success)
        taken: dict[Stage, Number] = {}
        for stage in stages:
            suppliers = stage.suppliers.items()
            by_inputs = sum(
                count * tries.delivered(supplier) * taken[supplier] for supplier, count in suppliers
            )
            taken[stage] = (by_inputs if stage.inputs else 1) / tries.passes(stage)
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
    if not protocol.has_tries:
        return [Derived.product("block_success", {stage: 1}, {"block": stage.label}) for stage in stages]
    return [_with_tries(protocol, "block_success", stage, Tries.passes) for stage in stages]


def deliveries(protocol: Protocol) -> list[Derived]:
    """For each stage that may give up, the chance that it makes a state within its tries."""
    bounded = (stage for stage in protocol.stages if stage.tries)
    return [
        _with_tries(protocol, "delivery", stage, lambda tries, of: tries.delivered(of)) for stage in bounded
    ]


def _with_tries(
    protocol: Protocol, name: str, stage: Stage, pick: Callable[[Tries, Stage], Number]
) -> Derived:
    return Derived(name, protocol.stages, lambda success: pick(Tries(success), stage), {"block": stage.label})
