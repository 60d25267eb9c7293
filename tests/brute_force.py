"""An oracle for small circuits that shares no logic with q1sym: Stim's Pauli algebra, and enumeration."""

import functools
import itertools
import random

import numpy as np
import stim


def _number(pauli):
    xs, zs = pauli.to_numpy()
    return sum(int(bit) << at for at, bit in enumerate([*xs, *zs]))


def _span(numbers):
    return functools.reduce(lambda found, one: found | {one ^ other for other in found}, numbers, {0})


class Verified:
    """A random state on `size` qubits, with some of its stabilizers measured by ancillas at the end."""

    def __init__(self, seed, css, size=4, ancillas=2):
        source, self.size, self.css, self.total = random.Random(seed), size, css, size + ancillas
        gates = [("H", [qubit]) for qubit in range(size) if qubit == 0 or source.random() < 0.4]
        for _ in range(7):
            gates.append(("CX", source.sample(range(size), 2)))
            gates += [] if css else [(source.choice(["S", "H", "SQRT_X"]), [source.randrange(size)])]
        tableau = stim.Circuit("\n".join([f"I {size - 1}", *map(self._line, gates)])).to_tableau()
        self.stabilizers = [tableau.z_output(qubit) for qubit in range(size)]
        for ancilla, stabilizer in zip(range(size, self.total), source.sample(self.stabilizers, ancillas)):
            controlled = [("C" + "IXYZ"[stabilizer[at]], [ancilla, at]) for at in stabilizer.pauli_indices()]
            gates += [("H", [ancilla]), *controlled, ("H", [ancilla])]
        self.gates = [*(("R", [qubit]) for qubit in range(self.total)), *gates]
        self.circuit = stim.Circuit("\n".join(map(self._line, [*self.gates, ("M", range(size, self.total))])))

    @staticmethod
    def _line(gate):
        return f"{gate[0]} {' '.join(map(str, gate[1]))}"

    @functools.cached_property
    def sites(self):
        """For each component, the Pauli that each of its equally likely faults has become at the end."""
        found = []
        for index, (name, qubits) in enumerate(self.gates):
            rest = stim.Circuit(
                "\n".join(self._line(gate) for gate in self.gates[index + 1 :] if gate[0] != "R")
            )
            faults = ["X"] if name == "R" else list(itertools.product("IXYZ", repeat=len(qubits)))[1:]
            paulis = (
                stim.PauliString(self.total) * stim.PauliString(dict(zip(qubits, one))) for one in faults
            )
            found.append([_number(pauli.after(rest)) for pauli in paulis])
        return found + [[1 << ancilla] for ancilla in range(self.size, self.total)]

    def _accepted_error(self, number):
        """The Pauli on the data, or None if an ancilla is flipped."""
        x, z = number % 2**self.total, number >> self.total
        return None if x >> self.size else x | z % 2**self.size << self.size

    def errors(self, p):
        """The chance of acceptance with each Pauli on the data."""
        index = np.arange(4**self.total)
        chances = (index == 0) * 1.0
        for faults in self.sites:
            chances = (1 - p) * chances + p * np.mean([chances[index ^ fault] for fault in faults], axis=0)
        found = np.zeros(4**self.size)
        for number, chance in enumerate(chances):
            if (error := self._accepted_error(number)) is not None:
                found[error] += chance
        return found

    def _size_of(self, error):
        return (error % 2**self.size | error >> self.size).bit_count()

    def _parts(self, error, apart):
        return [error % 2**self.size, error >> self.size << self.size] if apart else [error]

    @functools.cache  # noqa: B019
    def weights(self, error):
        """The least weight modulo the stabilizers: of X and of Z for a CSS state, else of the whole."""
        group = _span(map(_number, self.stabilizers))
        return [
            min(self._size_of(part ^ one) for one in group)
            for part in self._parts(error, self.is_css(self.stabilizers))
        ]

    def is_css(self, stabilizers):
        group = _span(map(_number, stabilizers))
        return all(part in group for one in group for part in self._parts(one, True))

    def tolerance(self, order):
        for count in range(1, order + 1):
            for sites in itertools.combinations(self.sites, count):
                for faults in itertools.product(*sites):
                    error = self._accepted_error(functools.reduce(int.__xor__, faults))
                    if error is not None and max(self.weights(error)) > count:
                        return count - 1
        return order

    def failure(self, error, code):
        """The chance that an evenly drawn lightest correction leaves a logical operator flipped."""
        apart, rows = self.is_css(code), [_number(row) for row in code]

        def syndrome(one):
            swapped = one >> self.size | one % 2**self.size << self.size
            return [(swapped & row).bit_count() % 2 for row in rows]

        choices = []
        for side, part in enumerate(self._parts(error, apart)):
            candidates = {self._parts(one, apart)[side] for one in range(4**self.size)}
            fitting = [one for one in candidates if syndrome(one) == syndrome(part)]
            least = min(map(self._size_of, fitting))
            choices.append([one for one in fitting if self._size_of(one) == least])
        group = _span(map(_number, self.stabilizers))
        return np.mean(
            [
                functools.reduce(int.__xor__, picks, error) not in group
                for picks in itertools.product(*choices)
            ]
        )
