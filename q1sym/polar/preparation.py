"""The graph of a Q1 preparation: recursive two-qubit measurements, with their real checks."""

import functools
import itertools
import operator

import numpy as np

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import IDLE_WAIT, Component, reset
from q1sym.circuit.noise.models import Idles
from q1sym.polar.codes import polar_transform, support
from q1sym.polar.factory import Recipe
from q1sym.polar.gadgets import layers

NO_IDLES = Idles()


@functools.lru_cache(maxsize=24)
def preparation(recipe: Recipe, idles: Idles = NO_IDLES, waits: tuple[int, ...] = ()) -> Circuit:
    """One attempt at the state. Data qubits come first, and every level reuses the same ancillas.

    After each level in `waits` the data wait to be regrouped.
    """
    length = recipe.length
    components = [Component(reset("Z"), (qubit,)) for qubit in range(length)]
    checks: list[int] = []
    signs = [[0] for _ in range(length)]  # For each state so far, each frozen value as a parity of results.
    first_result = 0
    for level, is_zz in enumerate(recipe.bits, 1):
        half = 2 ** (level - 1)
        if level - 1 in waits:
            step = recipe.last_step_of(level - 1)
            components += [Component(IDLE_WAIT, (qubit,), level, step) for qubit in range(length)]
        if level <= recipe.skipped:
            signs = [[0] * 2 * half for _ in signs[::2]]
            continue
        gadget = recipe.gadget_at(level)
        of_level, numbers = _level(recipe, level, first_result, idles)
        components += of_level
        checks += [_parity(own, flag) for own in numbers for flag in gadget.flags]
        frozen = recipe.through(level - 1).z_frozen
        results = np.array([_parity(own, gadget.outcome) for own in numbers], object)
        read = polar_transform(results.reshape(-1, half).T.copy(), transposed=not is_zz).T.tolist()
        joined = []
        for left, right, measured in zip(signs[::2], signs[1::2], read):
            both = [a ^ b for a, b in zip(left, right)]
            checks += [measured[at] ^ both[at] for at in (range(frozen) if is_zz else range(frozen, half))]
            if is_zz:
                joined.append(measured + right[:frozen] + both[frozen:])
            else:
                joined.append(both[:frozen] + left[frozen:] + measured)
        signs = joined
        first_result += sum(map(len, numbers))
    stabilizers = tuple(
        Parity(sign, z=support("Z", at, length))
        if at < recipe.z_frozen
        else Parity(sign, x=support("X", at, length))
        for at, sign in enumerate(signs[0])
    )
    return Circuit(tuple(components), tuple(range(length)), tuple(map(Parity, checks)), (), stabilizers)


def _parity(numbers: list[int], choice: int) -> int:
    """A parity of one gadget's results, whose `numbers` are those in the whole graph."""
    return functools.reduce(operator.or_, (1 << numbers[index] for index in gf2.bits(choice)))


def _level(
    recipe: Recipe, level: int, first_result: int, idles: Idles
) -> tuple[list[Component], list[list[int]]]:
    """A level's gadgets side by side, one for each pair of data qubits, and the numbers of their results."""
    gadget, half, length = recipe.gadget_at(level), 2 ** (level - 1), recipe.length
    firsts = [qubit for qubit in range(length) if not qubit & half]
    pairs = len(firsts)
    ancillas = (
        range(length + index * pairs, length + (index + 1) * pairs) for index in range(gadget.ancillas)
    )
    copies = [firsts, [qubit + half for qubit in firsts], *ancillas]  # Of each of the gadget's qubits.
    steps_before, next_result = recipe.last_step_of(level - 1), itertools.count(first_result)
    components: list[Component] = []
    numbers: list[list[int]] = [[] for _ in firsts]
    for layer in layers(gadget, idles):
        placed = [(one, list(zip(*(copies[qubit] for qubit in one.qubits)))) for one in layer]
        step = steps_before + layer[0].step
        for index, own in enumerate(numbers):
            for one, qubits in placed:
                result = None if one.result is None else next(next_result)
                control = None if one.control is None else own[one.control]
                component = Component(
                    one.operation,
                    qubits[index],
                    level,
                    step,
                    result,
                    first_result + index,
                    control,
                    one.inverted,
                )
                components.append(component._replace(shares_step=True) if one.shares_step else component)
                if result is not None:
                    own.append(result)
    return components, numbers
