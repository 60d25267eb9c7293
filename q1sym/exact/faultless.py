"""The acceptance of a protocol without noise."""

from q1sym.base.algebra.rings import GUARD_DIGITS, ball_bits, decimal_digits
from q1sym.exact.digits import from_ball
from q1sym.methods.method import Value
from q1sym.protocol.protocol import Protocol


def faultless_acceptance(protocol: Protocol, digits: int) -> Value | None:
    """That of one attempt, or None if every check is fixed, as those of Clifford circuits are."""
    if protocol.is_clifford:
        return None
    from q1sym.exact.contraction import noiseless  # Late: Clifford circuits never need it.

    histories = [one for one in protocol.product.histories if one.share]
    graphs = [one.stage.graph for one in histories if not one.stage.graph.triggers]
    if all(noiseless.is_fixed(sign) for one in graphs for sign in noiseless.reference_signs(one, one.checks)):
        return None
    chances = [noiseless.chance_of_given(noiseless.accepted_run(graph), digits + 2) for graph in graphs]
    with decimal_digits(digits + GUARD_DIGITS), ball_bits(4 * (digits + GUARD_DIGITS)):
        return from_ball(sum(chances), digits)
