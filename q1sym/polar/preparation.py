"""The graph of a Q1 preparation: recursive two-qubit measurements, with their real checks."""

import functools
from collections.abc import Iterator

import numpy as np

from q1sym.build.timing import idle_operations
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.components import CX, IDLE_WAIT, Component, measurement, reset
from q1sym.circuit.noise.models import Idles
from q1sym.polar.codes import polar_transform, support
from q1sym.polar.factory import Recipe

STEPS_PER_LEVEL = 4
_KIND_IN_STEP = ("reset", "gate2", "gate2", "measure")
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
            step = last_step_of(level - 1)
            components += [Component(IDLE_WAIT, (qubit,), level, step) for qubit in range(length)]
        if level <= recipe.skipped:
            signs = [[0] * 2 * half for _ in signs[::2]]
            continue
        components += _level(level, is_zz, length, first_result, idles)
        frozen = recipe.through(level - 1).z_frozen
        results = np.array([1 << first_result + pair for pair in range(length // 2)], object)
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
        first_result += length // 2
    stabilizers = tuple(
        Parity(sign, z=support("Z", at, length))
        if at < recipe.z_frozen
        else Parity(sign, x=support("X", at, length))
        for at, sign in enumerate(signs[0])
    )
    return Circuit(tuple(components), tuple(range(length)), tuple(map(Parity, checks)), (), stabilizers)


def last_step_of(level: int) -> int:
    """The step in which a level's results are read."""
    return STEPS_PER_LEVEL * level


def _level(level: int, is_zz: int, length: int, first_result: int, idles: Idles) -> Iterator[Component]:
    """The four steps of a level. Each pair of data qubits and its ancilla form a gadget."""
    half = 2 ** (level - 1)
    basis = "Z" if is_zz else "X"
    pairs = [(qubit, qubit + half) for qubit in range(length) if not qubit & half]
    for offset in range(STEPS_PER_LEVEL):
        step = last_step_of(level - 1) + offset + 1
        for index, pair in enumerate(pairs):
            ancilla, gadget = length + index, first_result + index
            if offset == 0:
                yield Component(reset(basis), (ancilla,), level, step, None, gadget)
            elif offset == 3:
                yield Component(measurement(basis), (ancilla,), level, step, gadget, gadget)
            else:
                data = pair[offset - 1]
                yield Component(CX, (data, ancilla) if is_zz else (ancilla, data), level, step, None, gadget)
        for operation in idle_operations(idles, [_KIND_IN_STEP[offset]]):
            for index, pair in enumerate(pairs):
                for side, data in enumerate(pair):
                    if side != offset - 1:
                        yield Component(operation, (data,), level, step, None, first_result + index)
