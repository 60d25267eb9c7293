"""A wiring, its noise and its stakes as the records of the compiled search."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array
from q1sym.base.errors import LimitError
from q1sym.base.numbers import Point
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.circuit_stage import CircuitStage
from q1sym.rewiring.hardware import Hardware
from q1sym.rewiring.kernel import records
from q1sym.rewiring.kernel.records import MAX_ORDER, SIDES, SYNDROME_BITS
from q1sym.rewiring.stakes import Consumer, Outside, Surveyor, incoming_faults, weights_of
from q1sym.rewiring.wiring import Finish, Start, Wiring

_MOST_GATES = 350
_SPARES_OF_A_SIDE = 2
_UNDETECTED_SHARE = 0.25
"""About so much of the noise of an output's last gate stays on it, on one side."""
_FAILING = 0.1
"""A syndrome with this share of the greatest stake fails by itself."""


class Demands(NamedTuple):
    """The mean scores of `losses` are minimised, and those of `guards` may not grow.

    Each of the `tolerances` weighs one side of the protocol's output, under the noise `uniform`.
    """

    losses: Sequence[Consumer]
    guards: Sequence[Consumer]
    tolerances: Sequence[tuple[Consumer, int]]
    noise: Noise
    uniform: Noise
    point: Point


@dataclass(frozen=True)
class Landscape:
    """All that a walk needs. `terrain` holds one record, and `wiring` its spare ancillas too."""

    wiring: Wiring
    terrain: Array
    stakes: Array

    @property
    def start(self) -> Array:
        """The wiring's layout, as an array of one find."""
        finds = np.zeros(1, records.FIND)
        layout, wiring = finds["layout"][0], self.wiring
        layout["count"] = len(wiring.gates)
        layout["gates"][: len(wiring.gates)] = np.reshape(wiring.gates, (-1, 2))
        layout["starts"][: len(wiring.wires)] = [wire.start for wire in wiring.wires]
        return finds

    def wiring_of(self, layout: Any) -> Wiring:
        """The wiring with another layout."""
        wires = (
            wire._replace(start=Start(start)) for wire, start in zip(self.wiring.wires, layout["starts"])
        )
        gates = map(tuple, layout["gates"][: layout["count"]].tolist())
        return replace(self.wiring, wires=tuple(wires), gates=tuple(gates))


def require_size(wiring: Wiring) -> None:
    """Refuse a wiring that the records cannot hold."""
    for what, count, most in _sizes(wiring):
        if count > most:
            raise LimitError(
                f"it has {count} {what}, but improve takes {most}. Split it into stages, and improve one."
            )


def _sizes(wiring: Wiring) -> list[tuple[str, int, int]]:
    starts = [wire.start for wire in wiring.wires]
    sources = starts.count(Start.ENTERING) + max(starts.count(Start.PLUS), starts.count(Start.ZERO))
    return [
        ("two-qubit gates", len(wiring.gates), _MOST_GATES),
        ("qubits that enter or start in one basis", sources, records.MAX_SOURCES - 1),
        ("stabilizers on one side", max(map(len, wiring.stabilizers.values())), SYNDROME_BITS),
        ("checks on one side", max(map(len, wiring.checks.values())), records.CHECK_BITS),
    ]


def with_spares(wiring: Wiring, more_qubits: int, places: Iterable[int] | None) -> Wiring:
    """The wiring with unused ancillas of both kinds: at a device's places, or else anywhere."""
    taken = {wire.qubit for wire in wiring.wires}
    count = 2 * (_SPARES_OF_A_SIDE + max(0, more_qubits))
    if places is None:
        spares = [(max(taken) + 1 + number, number % 2) for number in range(min(count, records.MAX_WIRES))]
    else:
        spares = [(qubit, side) for qubit in places if qubit not in taken for side in SIDES][: 2 * count]
    for qubit, side in spares:
        larger = wiring.with_spare(qubit, side)
        if all(count <= most for _, count, most in _sizes(larger)):
            wiring = larger
    return wiring


def survey(wiring: Wiring, stage: CircuitStage, hardware: Hardware, demands: Demands) -> Landscape:
    """The landscape in which the stage's wiring lies."""
    terrains = np.zeros(1, records.TERRAIN)
    terrain = terrains[0]
    stakes = np.zeros((len(SIDES), 2 ** max(map(len, wiring.stabilizers.values()))), records.STAKE)
    hardware.enter(terrain, wiring)
    gate_chances = [terrain["gate_chance"][gate][records.X_ERRORS].sum() for gate in wiring.gates]
    last_error = _UNDETECTED_SHARE * float(np.mean(gate_chances or 0))
    for side in SIDES:
        wiring, checked_later = _with_checked_stabilizers_first(wiring, side, demands)
        terrain["detected"][side] = ~records.SYNDROME | 2**checked_later - 1
        by_wire = (gf2.transpose(own[side], len(wiring.wires)) for own in (wiring.stabilizers, wiring.checks))
        ends = [syndrome | checks << SYNDROME_BITS for syndrome, checks in zip(*by_wire)]
        terrain["end_effect"][side, : len(ends)] = ends
        _enter_inputs(terrain, stage, side, len(wiring.checks[side]), demands)
        terrain["order"][side] = _enter_stakes(stakes[side], wiring, side, last_error, demands)
    terrain["first_side"] = np.argmax(stakes["loss"].sum(axis=1))
    qubits = list(dict.fromkeys(wire.qubit for wire in wiring.wires))
    terrain["wires"] = count = len(wiring.wires)
    terrain["qubit"][:count] = [qubits.index(wire.qubit) for wire in wiring.wires]
    terrain["is_output"][:count] = [wire.finish is Finish.OUTPUT for wire in wiring.wires]
    return Landscape(wiring, terrains, stakes)


def _with_checked_stabilizers_first(wiring: Wiring, side: int, demands: Demands) -> tuple[Wiring, int]:
    """Other generators of a side's stabilizers, and how many of the first of them a later stage checks."""
    consumer, _ = demands.tolerances[0]
    columns = wiring.syndrome_columns(side)
    fired = Outside(consumer, consumer.copies[0], side, columns, demands.uniform, demands.point).fired
    basis = gf2.Basis(gf2.transpose(fired, len(consumer.graph.checks)))
    checked = len(basis)
    for bit in range(len(fired)):
        basis.add(1 << bit)
    generators = [gf2.combine(wiring.stabilizers[side], choice) for choice in basis.vectors]
    return replace(wiring, stabilizers={**wiring.stabilizers, side: generators}), checked


def _enter_inputs(terrain: Any, stage: CircuitStage, side: int, own_checks: int, demands: Demands) -> None:
    halves = (known.z if side else known.x for known in stage.own.entering.stabilizers)
    sources = [source for source in halves if source]
    terrain["entering_sources"][side] = len(sources)
    terrain["entering_source"][side, : len(sources)] = sources
    faults = incoming_faults(stage, side, demands.noise, demands.point)
    fitting = [fault for fault in faults if fault.checks.bit_length() + own_checks <= records.CHECK_BITS]
    likeliest = sorted(fitting, key=lambda fault: -fault.chance)[: records.MAX_INCOMING]
    terrain["incoming"][side] = len(likeliest)
    for number, fault in enumerate(likeliest):
        terrain["incoming_wires"][side, number] = fault.qubits
        terrain["incoming_checks"][side, number] = fault.checks << SYNDROME_BITS + own_checks
        terrain["incoming_chance"][side, number] = fault.chance


def _enter_stakes(stakes: Array, wiring: Wiring, side: int, last_error: float, demands: Demands) -> int:
    """Fill one side's stakes, and return the size of the largest sets of faults that matter."""
    columns = wiring.syndrome_columns(side)
    surveyor = Surveyor(side, columns, weights_of(columns))
    stakes = stakes[: len(surveyor.weights)]
    stakes["forbidden"] = surveyor.forbidden(demands.tolerances, demands.uniform, demands.point)
    order = MAX_ORDER if (stakes["forbidden"] >> MAX_ORDER).any() else 0
    for name, consumers in (("loss", demands.losses), ("guard", demands.guards)):
        stakes[name] = values = surveyor.losses(consumers, demands.noise, demands.point)
        if values.any():
            fewest_faults = int(surveyor.weights[values >= _FAILING * values.max()].min())
            order = max(order, fewest_faults)
            if not values[surveyor.weights < fewest_faults].any():
                for _ in range(fewest_faults - MAX_ORDER):
                    stakes[name] = _with_one_more_error(stakes[name], columns, last_error)
    return min(order, MAX_ORDER)


def _with_one_more_error(stakes: Array, columns: Collection[int], chance: float) -> Array:
    """Where three faults are too few to fail, the errors that every output is left with supply the rest."""
    every = np.arange(len(stakes))
    return stakes + chance * sum(stakes[every ^ column] for column in columns)
