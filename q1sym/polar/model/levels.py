"""The fault classes of one level, at any length.

A gadget lets an error on one qubit pass as it is, unless the error flips its outcome. So a level's classes
depend only on its own gadget, and on which gadgets follow it in its block.
"""

import functools
from typing import NamedTuple

import sympy

from q1sym.base.bits import gf2
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.models import Noise
from q1sym.circuit.paulis import PAULIS
from q1sym.polar.gadgets import DATA, DATA_RESET, Gadget
from q1sym.polar.model.survey import NEVER, Role, on_qubit, placed, split

_OWN_LEVEL, _LATER_LEVEL = 1, 2


class Judged(NamedTuple):
    """A component with its rough probability and its smooth channel."""

    role: Role
    rough: sympy.Expr
    smooth: Channel | None


class LevelClass(NamedTuple):
    """A gadget's noisy components and, for each of its data qubits, the smooth channels that reach it."""

    components: tuple[Judged, ...]
    smooth: tuple[tuple[Channel, ...], ...]


@functools.cache
def seen_by(gadgets: frozenset[Gadget]) -> frozenset[int]:
    """The errors on an entering qubit that flip one of these gadgets' outcomes."""
    tables = (FaultTable(Circuit(one.components, DATA), None, [Parity(one.outcome)]) for one in gadgets)
    return frozenset(pauli for table in tables for pauli in PAULIS if gf2.combine(table.inputs[0], pauli))


@functools.lru_cache(maxsize=256)
def level_class(gadget: Gadget, later: frozenset[Gadget], noise: Noise) -> LevelClass:
    """The classes of a gadget that is followed, within its block, by gadgets of the `later` kinds."""
    slots = DATA[:1] if gadget is DATA_RESET else DATA
    wire = tuple(_LATER_LEVEL if pauli in seen_by(later) else NEVER for pauli in range(4))
    roles = placed(gadget, noise.idles, _OWN_LEVEL, (wire,) * len(slots)).roles
    judged = [
        Judged(role, *split(role, noise, _LATER_LEVEL)) for role in roles if noise.channel(role.operation)
    ]
    smooth = (filter(None, [on_qubit(one.role, one.smooth, slot) for one in judged]) for slot in slots)
    return LevelClass(tuple(judged), tuple(map(tuple, smooth)))
