"""Seeded circuits of bit flips with awkward rates, and their exact answers by enumeration in fractions."""

import random
from collections import defaultdict
from fractions import Fraction

import stim

import q1sym as q

RATES = ["1e-12", "1e-9", "1e-6", "1e-4", "1e-3", "1e-3", "3e-3", "0.01", "0.01", "0.04"]
LARGE_RATES = ["0.06", "0.25", "0.499", "0.5", "0.9", "0.999", "1"]
ASKED = [{}, *({"method": "series", "order": order} for order in (None, 1, 2, 3, 4))]


class FlipCircuit:
    """Some bits are measured and compared, one of those is the observable, and two more are the output."""

    def __init__(self, seed):
        self.source = source = random.Random(seed)
        self.measured = source.randint(2, 6)
        self.size = self.measured + 2
        self.channels = [channel for _ in range(source.randint(2, 9)) for channel in self._some_channels()]
        if source.random() < 0.5:  # A repetition code, which only many flips together can defeat.
            self.checks = [3 << bit for bit in range(self.measured - 1)]
            rate = Fraction(source.choice(RATES))
            self.channels += [[(1 << bit, rate)] for bit in range(self.measured)] * source.randint(1, 6)
        else:
            self.checks = [source.randrange(1, 2**self.measured) for _ in range(self.measured - 1)]
        self.circuit = stim.Circuit("\n".join(self._lines()))

    def _some_channels(self):
        """Each channel is a chain of flips, each with its rate given that no earlier one happened."""
        source = self.source
        rate = Fraction(source.choice(LARGE_RATES if source.random() < 0.06 else RATES))
        first, second, third = (source.randrange(1, 2**self.size) for _ in range(3))
        kind = source.randrange(4)
        if kind == 0:  # Exclusive flips act like a negative rate for both at once, which this nearly cancels.
            both = rate**2 * source.choice([1, Fraction(999, 1000)])
            return [[(first, rate), (second, rate)], [(first ^ second, both)]]
        if kind == 1:
            return [[(first, rate), *((more, Fraction(source.choice(RATES))) for more in (second, third))]]
        return [[(first if kind == 2 else 1 << source.randrange(self.size), rate)]]

    def _lines(self):
        def bits(mask):
            return [bit for bit in range(self.size) if mask >> bit & 1]

        yield "R " + " ".join(map(str, range(self.size)))
        for chain in self.channels:
            for place, (mask, rate) in enumerate(chain):
                name = "ELSE_CORRELATED_ERROR" if place else "E"
                yield f"{name}({float(rate)!r}) " + " ".join(f"X{bit}" for bit in bits(mask))
        yield "M " + " ".join(map(str, range(self.measured)))
        for check in self.checks:
            yield "DETECTOR " + " ".join(f"rec[{bit - self.measured}]" for bit in bits(check))
        yield "OBSERVABLE_INCLUDE(0) rec[-1]"

    def exact(self):
        """Each quantity's value, by its name and weight. Conditional ones are None if nothing is accepted."""
        chances = {0: Fraction(1)}
        for chain in self.channels:
            waiting, chances = chances, defaultdict(Fraction)
            for mask, rate in chain:
                for flips, chance in waiting.items():
                    chances[flips ^ mask] += chance * rate
                waiting = {flips: chance * (1 - rate) for flips, chance in waiting.items()}
            for flips, chance in waiting.items():
                chances[flips] += chance
        accepted = {
            flips: chance
            for flips, chance in chances.items()
            if not any((flips & check).bit_count() % 2 for check in self.checks)
        }
        rate = sum(accepted.values())

        def mean(worth):
            return sum(chance * worth(flips) for flips, chance in accepted.items()) / rate if rate else None

        def weight(flips):
            return (flips >> self.measured).bit_count()

        found = {
            ("rate", None): rate,
            ("logical", None): mean(lambda flips: flips >> self.measured - 1 & 1),
            ("residual_x", None): mean(lambda flips: Fraction(weight(flips), 2)),
        }
        for wanted in range(3):
            found["weight_probability", wanted] = mean(lambda flips, wanted=wanted: weight(flips) == wanted)
        return found


def _fraction(number):
    mantissa, exponent = number.man_exp
    return Fraction(mantissa) * Fraction(2) ** exponent


def holds(result, truth):
    """Whether a result's value, bound or interval is true, to the 20 digits that it was asked for."""
    if result.value is None or truth is None:
        return result.value is truth
    value, slack = _fraction(result.value), truth / 10**19
    low, high = (value, value) if result.low is None else map(_fraction, (result.low, result.high))
    return low - slack <= truth <= high + slack


def judged_results(seed):
    """Every result for one circuit, by the default method and by series, with whether it is true."""
    case = FlipCircuit(seed)
    truths = case.exact()
    for question in (q.rate, q.logical, q.residual):
        for options in ASKED:
            try:
                results = list(question(case.circuit, digits=20, **options))
            except q.LimitError:
                continue
            for result in results:
                key = result.quantity, result.labels.get("weight")
                if key in truths and result.labels.get("side") != "z":
                    yield result, holds(result, truths[key])
