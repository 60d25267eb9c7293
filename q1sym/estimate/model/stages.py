"""Each stage's rough and smooth faults. The smooth ones enter the next stage as components of their own."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import sympy

from q1sym.base.algebra.expressions import rational
from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Parity
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.branching import BranchingStage
from q1sym.protocol.protocol import in_order_of_supply
from q1sym.protocol.stage import Block, Stage, Watched

Effects = tuple[tuple[int, sympy.Expr], ...]
"""One component's faults, of which at most one happens: what each flips, and its chance."""
Components = Counter[Effects]
"""Independent components, with how many there are of each."""


def merged(faults: Iterable[tuple[int, sympy.Expr]]) -> Effects:
    """One entry for each effect, without the faults that have none."""
    chances = defaultdict(list)
    for effect, chance in faults:
        if effect:
            chances[effect].append(chance)
    return tuple((effect, total_chance(*chances[effect])) for effect in sorted(chances))


total_chance = functools.lru_cache(maxsize=4096)(sympy.Add)
"""The sum of some chances. The same few sums recur throughout a circuit."""


def none_of(chances: Iterable[tuple[sympy.Expr, int]]) -> sympy.Expr:
    """The chance that nothing happens, of independent things with these chances and counts."""
    counts: Counter[sympy.Expr] = Counter()
    for chance, count in chances:
        counts[chance] += count
    return sympy.Mul(*((1 - chance) ** count for chance, count in counts.items()))


class Split(NamedTuple):
    """A component on one way. `smooth` faults fire nothing, and are given by what they flip of the output.

    Of the `rough` ones, which fire something, the `leading` ones fire just what leads down this way.
    """

    rough: sympy.Expr
    smooth: Effects
    leading: Effects


def split(block: Block, faults: Effects) -> Split:
    """Sort a component's faults by what they do in a block."""
    checks = (1 << block.checks) - 1
    rough = total_chance(*(chance for effect, chance in faults if effect & checks))

    def firing(fired: int) -> Effects:
        return tuple(
            (effect >> block.checks, chance) for effect, chance in faults if effect & checks == fired
        )

    return Split(rough, firing(0), firing(block.triggers) if block.triggers else ())


class Modelled(NamedTuple):
    """A stage's success, and the components whose faults make the error on its accepted output."""

    success: sympy.Expr
    smooth: Components


class StageModels:
    """The model of some stages under one noise. Each supplier is worked out once."""

    def __init__(self, noise: Noise) -> None:
        self._noise = noise
        self._supplied: dict[Stage, Modelled] = {}
        self._attempts: dict[Stage, sympy.Expr] = {}

    def _supply(self, stage: Stage) -> None:
        if not all(supplier in self._supplied for supplier in stage.suppliers):
            for supplier in in_order_of_supply(stage.suppliers):
                if supplier not in self._supplied:
                    self._supplied[supplier] = self.of(supplier, _stabilizers)
                    self._attempts[supplier] = self._supplied[supplier].success * self.of_inputs(supplier)

    def of_inputs(self, stage: Stage) -> sympy.Expr:
        """The chance that one attempt at each input passes, with all that it takes in."""
        self._supply(stage)
        return sympy.Mul(*(self._attempts[supplier] ** n for supplier, n in stage.suppliers.items()))

    def incoming(self, stage: Stage, block: Block) -> Components:
        """The inputs' smooth faults, by what they flip in one of the stage's blocks."""
        self._supply(stage)
        found: Components = Counter()
        for supplier, of_stabilizers in zip(stage.inputs, block.inputs):
            for faults, count in self._supplied[supplier].smooth.items():
                found[merged((gf2.combine(of_stabilizers, flips), chance) for flips, chance in faults)] += (
                    count
                )
        return found

    def _splits(self, stage: Stage, block: Block) -> Iterator[tuple[Split, int]]:
        own = Counter(merged(zip(site.effects(), site.channel.shares)) for site in block.sites)
        for faults, count in (own + self.incoming(stage, block)).items():
            yield split(block, faults), count

    def of(self, stage: Stage, watched: Watched) -> Modelled:
        """The model of a stage, whose smooth faults are given by their flips of the watched parities.

        A way that needs a fault is passed if one fault leads down it, and no other is rough.
        """
        blocks = stage.blocks(self._noise, watched)
        without_noise = sum(block.share for block in blocks if not block.triggers) or 1
        success, smooth = sympy.S.Zero, Counter[Effects]()
        for block in blocks:
            splits = list(self._splits(stage, block))
            success += rational(block.share) * _passes(splits, bool(block.triggers))
            share = rational(block.share / without_noise)
            for one, count in splits:
                faults = one.leading if block.triggers else one.smooth
                smooth[merged((flips, share * chance) for flips, chance in faults)] += count
        del smooth[()]
        return Modelled(sympy.S.One if _only_branches(stage) else success, smooth)


def _only_branches(stage: Stage) -> bool:
    """Whether all that fires chooses a way, so that nothing is ever rejected."""
    return isinstance(stage, BranchingStage) and not any(way.own.checks for way in stage.circuits)


def _stabilizers(way: Stage) -> Sequence[Parity]:
    return way.stabilizers if way.graph.outputs else ()


def _passes(splits: Sequence[tuple[Split, int]], needs_a_fault: bool) -> sympy.Expr:
    counts: Counter[sympy.Expr] = Counter()
    leading: dict[sympy.Expr, sympy.Expr] = defaultdict(sympy.Add)
    for one, count in splits:
        counts[one.rough] += count
        if one.leading:
            leading[one.rough] += count * total_chance(*(chance for _, chance in one.leading))
    if not needs_a_fault:
        return none_of(counts.items())
    # One factor of each kind is kept apart, so that nothing is divided by a chance that may be 0.
    apart = Counter(leading.keys())
    one_leads = (chance * none_of((apart - Counter([rough])).items()) for rough, chance in leading.items())
    return none_of((counts - apart).items()) * sympy.Add(*one_leads)
