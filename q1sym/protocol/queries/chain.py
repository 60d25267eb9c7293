"""A finite factory in which each stage has one supplier.

Its number of survivors is a Markov chain: divide by the group size, round down, and thin binomially.
The chain's generating function gives the means at a cost that does not grow with the factory's size.
"""

from collections.abc import Sequence

from flint import acb, arb, ctx, fmpq


def _geometric_sum(ratio: acb, terms: int) -> acb:
    """1 + ratio + ... + ratio^(terms - 1), by doubling, since the ratio may be 1."""
    if terms == 1:
        return acb(1)
    if terms % 2:
        return 1 + ratio * _geometric_sum(ratio, terms - 1)
    return (1 + ratio) * _geometric_sum(ratio * ratio, terms // 2)


def _some_root(number: acb, degree: int) -> acb:
    if number.real.mid() < 0:  # Keep clear of the branch cut.
        return (-number).root(degree) * acb(fmpq(1, degree)).exp_pi_i()
    return number.root(degree)


def mean_attempts(first: int, groups: Sequence[int], successes: Sequence[arb]) -> list[arb]:
    """The mean attempts at each stage, after `first` at the first. Stage k takes in `groups[k]` states."""
    # A success of exactly 1/2 would ask for roots of zero. Moving it by `nudge` costs little.
    nudge = arb(2) ** -(ctx.prec // 2)
    is_half = [abs(2 * success - 1) < nudge for success in successes]
    nudged = [success + nudge if half else success for success, half in zip(successes, is_half)]
    roots_of_unity = {group: [acb(fmpq(2 * k, group)).exp_pi_i() for k in range(group)] for group in groups}

    def of_survivors(stage: int, z: acb) -> acb:
        """The mean of z to the power of the number of survivors."""
        per_attempt, group = 1 - nudged[stage] + nudged[stage] * z, groups[stage]
        if not stage:
            return per_attempt**first
        root = _some_root(per_attempt, group)
        roots = (root * unity for unity in roots_of_unity[group])
        return sum(of_survivors(stage - 1, t) * _geometric_sum(1 / t, group) for t in roots) / group

    means, slack = [arb(first)], arb(0, first * nudge * sum(is_half))
    for stage, group in enumerate(groups[1:], 1):
        if any(success.is_zero() for success in successes[:stage]):
            means.append(arb(0))
            continue
        waves = sum(of_survivors(stage - 1, t) / (1 / t - 1) for t in roots_of_unity[group][1:])
        left_over = arb(group - 1) / 2 + acb(waves).real
        means.append((means[-1] * nudged[stage - 1] - left_over) / group + slack)
    return means
