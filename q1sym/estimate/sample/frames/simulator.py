"""The values of parities where loss, a misreading or a rotation makes them no function of the errors alone.

Pauli errors pass through the circuit as frames. What is left of an attempt is a circuit without noise, in
which some operations are skipped and some rotations reversed. That is simulated, unless nothing is.
"""

import functools
from collections.abc import Sequence

import numpy as np

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Words, to_bits
from q1sym.base.errors import LimitError
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.paulis import LETTERS, pauli_letters
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.estimate.sample.frames.frames import Changes
from q1sym.estimate.sample.frames.layers import Layers
from q1sym.estimate.sample.frames.orders import SimulatorOrders

MAX_ACTIVE_QUBITS = 20
_STEPS_A_UNIT_OF_WORK = 30
_JOINS_UNLIKE_BASES = {"CZ": True, "XCX": True} | dict.fromkeys(
    ["CX", "XCZ", "SWAP", "CXSWAP", "SWAPCX"], False
)


def may_read_only_zeros(graph: Circuit) -> bool:
    """Whether a flat circuit's results may all be 0 without noise, whichever operations a loss skips.

    That is so if X and Z can be exchanged on some wires to leave a circuit of CX that resets and measures
    in X and Z. Whether a wire's are exchanged is an XOR of unknowns, in which bit 0 stands for 1.
    """
    exchanged = {qubit: 2 << number for number, qubit in enumerate(graph.qubits)}
    vanishing = gf2.Basis()
    for node, component in enumerate(graph.components):
        operation, forms = component.operation, [exchanged[qubit] for qubit in component.qubits]
        if component.inverted:
            return False
        if operation.kind in ("reset", "measure", "probe"):
            letters = pauli_letters(operation.pauli, operation.arity)
            if "Y" in letters:
                return False
            bases = [form ^ (letter == LETTERS[1]) for form, letter in zip(forms, letters)]
            for basis in bases[1:]:
                vanishing.add(basis ^ bases[0])
        if operation.kind == "reset":
            exchanged[component.qubits[0]] = 2 << len(exchanged) + node
        elif operation.kind != "gate" or operation.name in ("I", "II"):
            continue
        elif operation.name == "H":
            exchanged[component.qubits[0]] ^= 1
        elif operation.name in _JOINS_UNLIKE_BASES:
            vanishing.add(forms[0] ^ forms[1] ^ _JOINS_UNLIKE_BASES[operation.name])
        else:
            return False
    return 1 not in vanishing


class Simulator:
    """It runs a flat circuit, and reads its checks and then some `watched` parities."""

    def __init__(self, layers: Layers, watched: Sequence[Parity]) -> None:
        from q1sym.exact.contraction.noiseless import is_quiet, noiseless_values  # Late: few runs need it.

        graph = layers.circuit
        if any(recorder.operation.kind == "probe" for recorder in graph.recorders):
            raise LimitError(
                "sampling this circuit takes a state vector, which cannot read an observable with Pauli "
                "targets. Measure those Paulis."
            )
        self._layers, self._parities = layers, (*graph.checks, *watched)
        self.expected = noiseless_values(graph, watched)
        self._is_quiet = is_quiet(graph, watched)

    @functools.cached_property
    def _orders(self) -> SimulatorOrders:
        return SimulatorOrders(self._layers, self._parities, len(self._layers.circuit.checks))

    def flips(self, of_errors: Words, changes: Changes, count: int, meter: Meter) -> Words:
        """Each parity's flips in `count` attempts, given those that the Pauli errors cause."""
        from q1sym.estimate.sample.frames import kernel  # Late: a plan never needs numba.

        orders, circuit, words = self._orders, self._layers.circuit, of_errors.shape[1]
        qubits = len(self._layers.numbers)
        every = ~np.zeros(words, np.uint64)
        changed = np.vstack([of_errors[:0], *(changes[one].reshape(-1, words) for one in orders.changers)])
        is_run = np.bitwise_or.reduce(changed) if self._is_quiet else every
        flips = of_errors ^ np.array(self.expected, np.uint64)[:, None] * is_run
        results = np.zeros((words, orders.results), np.uint64)
        results[:, np.flatnonzero([by.inverted for by in circuit.recorders])] = every[:, None]
        steps = kernel.run_orders(
            orders.table,
            np.array(orders.turns, float).reshape(-1, 2),
            np.empty((orders.rows, 2 * -(-qubits // 64) + 1), np.int64),
            qubits,
            min(len(orders.turns), qubits, MAX_ACTIVE_QUBITS),
            np.flatnonzero(to_bits(is_run[None], count)),
            np.vstack([flips[: len(circuit.checks)], changed]).T.copy().view(np.int64),
            results.view(np.int64),
            meter.random,
        )
        if steps == kernel.TOO_WIDE:
            raise LimitError(
                f"an attempt needs a state vector of over {MAX_ACTIVE_QUBITS} qubits, too many to sample."
            )
        meter.faults_possible |= not self._is_quiet
        meter.spend(steps / _STEPS_A_UNIT_OF_WORK)
        for row, read in zip(flips, orders.read):
            row ^= np.bitwise_xor.reduce(results[:, read], axis=1) & is_run
        return flips
