"""The acceptance of a protocol without noise."""

from q1sym.base.algebra.rings import GUARD_DIGITS, ball_bits, decimal_digits
from q1sym.circuit.circuit import wanted_value
from q1sym.exact.digits import from_ball
from q1sym.methods.method import Value
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.protocol.protocol import Protocol


def faultless_acceptance(protocol: Protocol, digits: int) -> Value | None:
    """That of one attempt, or None if every check is fixed, as those of Clifford circuits are."""
    if protocol.is_clifford:
        return None
    from q1sym.exact.contraction import noiseless  # Late: Clifford circuits never need it.

    histories = [one for one in protocol.product.histories if one.share]
    graphs = [one.stage.graph for one in histories if not one.stage.graph.triggers]
    signs = (sign for graph in graphs for sign in noiseless.reference_signs(graph, graph.checks))
    if not _inputs_want_values(protocol) and all(map(noiseless.is_fixed, signs)):
        return None
    chances = [noiseless.chance_of_given(noiseless.accepted_run(graph), digits + 2) for graph in graphs]
    with decimal_digits(digits + GUARD_DIGITS), ball_bits(4 * (digits + GUARD_DIGITS)):
        return from_ball(sum(chances), digits)


def _inputs_want_values(protocol: Protocol) -> bool:
    """An input's check wants its likelier value if it is not fixed."""
    ways = (way for stage in protocol.stages if stage is not protocol.product for way in stage.ways)
    checks = (check for way in ways if isinstance(way, CircuitStage) for check in way.own.checks)
    return any(wanted_value(check) is not None for check in checks)
