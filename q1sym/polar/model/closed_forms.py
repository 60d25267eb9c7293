"""The paper's model in closed form: block successes and residual error probabilities."""

import functools
from collections import Counter
from collections.abc import Mapping

import sympy

from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import PAULIS, X, Y, Z
from q1sym.polar.factory import Recipe
from q1sym.polar.model.survey import Placed, Wire, on_qubit, split, survey

Smooth = frozenset[tuple[Channel, int]]
"""The smooth channels that have acted on a qubit, each with how often."""
Errors = Mapping[int, sympy.Expr]
"""The probability of X, Y and Z on a qubit."""


class Model:
    """One state's preparation under the paper's Assumption 1: exactly the rough faults are caught."""

    def __init__(self, recipe: Recipe, noise: Noise) -> None:
        self.recipe, self.noise = recipe, noise
        self.survey = survey(recipe, noise.idles)
        self.levels = len(recipe.bits)

    def qubits(self, level: int) -> Counter[tuple[Smooth, Wire]]:
        """The classes of data qubits after the block from 0 to `level`, counted over the whole length."""

        @functools.cache
        def smooth(gadget: Placed, slot: int) -> list[Channel]:
            channels = (on_qubit(role, split(role, self.noise, level)[1], slot) for role in gadget.roles)
            return [one for one in channels if one]

        classes: Counter[tuple[Smooth, Wire]] = Counter()
        for history, count in self.survey.histories.items():
            past = [(gadget, slot) for gadget, slot in history if gadget.level <= level]
            channels = Counter(one for entry in past for one in smooth(*entry))
            classes[frozenset(channels.items()), past[-1][0].wires[past[-1][1]]] += count
        return classes

    def rough_inputs(self, start: int, end: int) -> Counter[sympy.Expr]:
        """The paper's p_pre: the chance that an incoming qubit's error is rough in the block, with counts."""
        found: Counter[sympy.Expr] = Counter()
        for (smooth, wire), count in self.qubits(start).items() if start else ():
            errors = bounded_errors(smooth)
            found[sympy.Add(*(errors[pauli] for pauli in PAULIS if wire[pauli] <= end))] += count
        return found

    def block_success(self, start: int, end: int) -> sympy.Expr:
        """The chance that one attempt at the levels `start` + 1 to `end` meets no rough fault."""
        chances = self.rough_inputs(start, end)
        for role, count in self.survey.counts.items():
            if start < role.level <= end or role.level == start == 0:
                chances[split(role, self.noise, end)[0]] += count
        return sympy.Mul(*((1 - chance) ** (count >> self.levels - end) for chance, count in chances.items()))

    def residual(self, side: str, composed: bool = False) -> sympy.Expr:
        """The mean chance per qubit of an X (or Y) error, or of a Z (or Y) error, on the prepared state.

        It is Lemma 4's upper bound or, if `composed`, that of the exactly composed smooth channels.
        """
        shares: Counter[sympy.Expr] = Counter()
        for (smooth, _), count in self.qubits(self.levels).items():
            errors = composed_errors(smooth) if composed else bounded_errors(smooth)
            shares[errors[X if side == "x" else Z] + errors[Y]] += count
        return sympy.Add(*(chance * count / self.recipe.length for chance, count in shares.items()))


@functools.lru_cache(maxsize=1024)
def bounded_errors(smooth: Smooth) -> Errors:
    """The upper bounds of Lemma 4: each Pauli gets the chance that some channel applies it."""
    return {
        pauli: 1 - sympy.Mul(*((1 - dict(one.faults).get(pauli, 0)) ** count for one, count in smooth))
        for pauli in PAULIS
    }


def composed_errors(smooth: Smooth) -> Errors:
    """The exact composition of the channels, through the mean sign that each gives a Pauli."""
    signs = {
        seen: sympy.Mul(
            *(
                (1 - 2 * sympy.Add(*(chance for pauli, chance in one.faults if pauli != seen))) ** count
                for one, count in smooth
            )
        )
        for seen in PAULIS
    }
    return {
        pauli: (1 + sum(sign if seen == pauli else -sign for seen, sign in signs.items())) / 4
        for pauli in PAULIS
    }
