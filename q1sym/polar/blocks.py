"""A block of levels on its own: what its faults, and the errors of the states that enter it, flip."""

import functools

import numpy as np

from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.models import Noise
from q1sym.polar.codes import polar_transform
from q1sym.polar.factory import Recipe
from q1sym.polar.preparation import preparation
from q1sym.protocol.stage import Block


@functools.lru_cache(maxsize=48)
def block(recipe: Recipe, start: int, noise: Noise, waits: bool = False) -> Block:
    """The levels after `start`, to the recipe's last. From 0, the block includes the data resets.

    If it `waits`, it starts with the wait of the states that enter it.
    """
    graph = (
        preparation(recipe, noise.idles, (start,)) if waits and start else preparation(recipe, noise.idles)
    )
    checks = [check for check in graph.checks if graph.level_of(check) > start]
    table = FaultTable(graph, noise, checks, graph.stabilizers)
    if not start:
        return Block(len(checks), recipe.length, tuple(table.sites), ())
    wires = np.zeros((2, recipe.length), object)
    for component, after in zip(graph.components, table.after):
        if component.level <= start:
            for index, qubit in enumerate(component.qubits):
                if qubit < recipe.length:
                    wires[:, qubit] = after[2 * index : 2 * index + 2]
    entering = recipe.through(start)
    of_x, of_z = (
        polar_transform(effects.reshape(-1, entering.length).T.copy(), transposed)
        for effects, transposed in zip(wires, (True, False))
    )
    inputs = np.concatenate([of_x[: entering.z_frozen], of_z[entering.z_frozen :]]).T
    sites = tuple(site for site in table.sites if site.component.level > start)
    return Block(len(checks), recipe.length, sites, tuple(map(tuple, inputs)))
