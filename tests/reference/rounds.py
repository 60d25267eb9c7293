"""The true failure of a Steane round, as docs/logical.md defines it."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from tests.reference.answers import Answers, Between, key, lightest, unchecked_bits
from tests.reference.interpreter import entering, execute, fixed_value, noiseless
from tests.reference.model_decoder import BY_MODEL, likely_guesses
from tests.reference.noise import round_with_noise
from tests.reference.protocol import Kind, Operation, Stage, value
from tests.reference.states import Record, chance_of, pauli_strings, stabilizers, syndrome_of


def round_failures(protocol):
    """The protocol's product is the |0>, and its decoder is the round's."""
    code, decoder = protocol.round.code, protocol.decoder
    zero, plus = Answers(protocol), Answers(replace(protocol, product=protocol.round.plus))
    sides = {"logical_x": _Side("Z", code, zero, plus), "logical_z": _Side("X", code, plus, zero)}
    found = {key(name): side.failure(decoder) for name, side in sides.items()}
    either = Between(*(1 - (1 - x) * (1 - z) for x, z in zip(*found.values())))
    attempts = zero.single_attempt(zero.product) * plus.single_attempt(plus.product)
    kept = math.prod(attempts * side.quiet.total() for side in sides.values())
    return found | {key("logical"): either, key("kept"): kept}


class _Side:
    """Both blocks are read in one basis: the ancilla first, and then the data."""

    def __init__(self, basis, code, data, ancilla):
        self.size = len(data.product.outputs)
        self.alphabet = "IX" if basis == "Z" else "IZ"
        self.checks = [one for one in code if not one.strip("I" + basis)]
        fixed = stabilizers(noiseless(data.product).output)
        self.logicals = [one for one in fixed if not one.strip("I" + basis) and one not in code]
        stage = Stage("round", 2 * self.size, (data.product, ancilla.product))
        couplings, ancilla_readout, data_readout = self._operations(basis)
        ideal = [[(Record(), noiseless(one).output)] for one in stage.inputs]
        ideal = execute([*couplings, *ancilla_readout, *data_readout], entering(stage, ideal))
        parities = [
            [_parity(one) for one in self.checks],
            [_parity(one) << self.size for one in self.checks],
            [_parity(one) << self.size for one in self.logicals],
        ]
        usual = {parity: fixed_value(parity, ideal) for group in parities for parity in group}
        noisy = round_with_noise(data.protocol.noise, couplings, ancilla_readout, data_readout)
        self.table = defaultdict(Counter)
        """For what a decoder sees, the chance of each flip of the logical operators."""
        for supplies in itertools.product(data.supply, ancilla.supply):
            for record, state in execute(noisy, entering(stage, [[one] for one in supplies])):
                *syndromes, flipped = (
                    tuple(value(parity, record.results) ^ usual[parity] for parity in group)
                    for group in parities
                )
                self.table[record.earlier, *syndromes][flipped] += chance_of(state)

    def _operations(self, basis):
        size, name = self.size, "M" + basis.strip("Z")
        pairs = [(data, size + data) for data in range(size)]
        return (
            [Operation(Kind.GATE, "CX", pair if basis == "Z" else pair[::-1]) for pair in pairs],
            [Operation(Kind.MEASURE, name, (ancilla,), basis, result=data) for data, ancilla in pairs],
            [Operation(Kind.MEASURE, name, (data,), basis, result=size + data) for data, _ in pairs],
        )

    @property
    def quiet(self):
        """The flips of the runs that `discard` keeps."""
        return sum(
            (
                row
                for (seen, first, second), row in self.table.items()
                if not any(unchecked_bits(seen, first + second, with_tested=False))
            ),
            Counter(),
        )

    def failure(self, decoder):
        if decoder is BY_MODEL:
            chances = [[row[guess] for guess in likely_guesses(row)] for row in self.table.values()]
            return Between(1 - sum(map(max, chances)), 1 - sum(map(min, chances)))
        if decoder == "discard":
            right = self.quiet[(0,) * len(self.logicals)] / self.quiet.total()
        elif decoder:
            right = sum(max(row.values()) for row in self.table.values())
        else:
            right = sum(
                row[guess] / len(guesses)
                for (_, first, second), row in self.table.items()
                for guesses in [list(self._by_least_weight(first, second))]
                for guess in guesses
            )
        # A matching may guess anything, but does no better than the likeliest guess.
        return Between(1 - right, 1 if decoder == "pymatching" else 1 - right)

    def _corrections(self, syndrome):
        errors = pauli_strings(self.size, self.alphabet)
        error = next(one for one in errors if syndrome_of(one, self.checks) == tuple(syndrome))
        return lightest(error, self.alphabet, self.checks)

    def _by_least_weight(self, first, second):
        """What each pair of corrections does to the logical operators. They are equally likely."""
        for pair in itertools.product(
            self._corrections(first), self._corrections(np.bitwise_xor(first, second))
        ):
            yield tuple(np.bitwise_xor(*(syndrome_of(one, self.logicals) for one in pair)))


def _parity(letters):
    return sum(1 << place for place, letter in enumerate(letters) if letter != "I")
