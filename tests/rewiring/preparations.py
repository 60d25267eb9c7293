"""Random CSS preparations, and judges of them that know only Stim."""

import itertools
import random
from typing import NamedTuple

import numpy as np
import stim

_KNOWN_CODES = [
    (["1010101", "0110011", "0001111"], ["1010101", "0110011", "0001111"]),
    (
        ["111111000", "000111111"],
        ["110000000", "011000000", "000110000", "000011000", "000000110", "000000011"],
    ),
    (
        ["110110000", "000011011", "011000000", "000000110"],
        ["011011000", "000110110", "100100000", "000001001"],
    ),
]


class Preparation(NamedTuple):
    circuit: stim.Circuit
    code: list[str]
    length: int


def _pauli(letter, row):
    return "".join(letter if bit else "I" for bit in row)


def _every_row(length):
    return (np.arange(2**length)[:, None] >> np.arange(length) & 1).astype(np.uint8)


def _orthogonal(rows, length):
    every = _every_row(length)
    return every[(every @ np.transpose(rows) % 2 == 0).all(axis=1)][1:]


def _code(rng):
    """A known code, or random X rows with fewer Z rows than commute with them."""
    if rng.random() < 0.6:
        return [np.array([[*map(int, row)] for row in rows], np.uint8) for rows in rng.choice(_KNOWN_CODES)]
    length = rng.randint(6, 9)
    x_rows = np.array([[rng.random() < 0.6 for _ in range(length)] for _ in range(3)], np.uint8)
    return x_rows, np.array(rng.sample(list(_orthogonal(x_rows, length)), length - 4))


def _encoder(rows, rng):
    """The qubits in |+> and the gates that make |0>, by elimination with random pivots."""
    rows, pivots = rows.copy(), {}
    for index, row in enumerate(rows):
        if row.any():
            pivots[index] = rng.choice(np.flatnonzero(row).tolist())
            rows[(rows[:, pivots[index]] == 1) & (np.arange(len(rows)) != index)] ^= row.copy()
    gates = [
        (pivot, int(to)) for row, pivot in pivots.items() for to in np.flatnonzero(rows[row]) if to != pivot
    ]
    rng.shuffle(gates)
    return list(pivots.values()), gates


def generated(seed):
    """An encoder with a few checks, in one of the ways in which people write them."""
    rng = random.Random(seed)
    x_rows, z_rows = _code(rng)
    length = x_rows.shape[1]
    plus, gates = _encoder(x_rows, rng)
    has_x_basis, has_cz, reuses, has_detectors, has_ticks, is_turned = (rng.random() < 0.35 for _ in range(6))
    lines = []

    def start(qubit, is_plus):
        lines.extend(
            [f"RX {qubit}"] if is_plus and has_x_basis else [f"R {qubit}", f"H {qubit}"][: 1 + is_plus]
        )

    def join(control, target):
        is_cz = has_cz and rng.random() < 0.3
        lines.extend(
            [f"H {target}", f"CZ {control} {target}", f"H {target}"] if is_cz else [f"CX {control} {target}"]
        )
        if rng.random() < 0.05:
            lines.append(f"{rng.choice('XYZ')} {rng.choice([control, target])}")

    for qubit in range(length):
        start(qubit, qubit in plus)
    for gate in gates:
        join(*gate)
    light = sorted(_orthogonal(x_rows, length).tolist(), key=sum)[:12]
    for number in range(rng.randint(0, 3)):
        ancilla, is_x = length + (0 if reuses else number), rng.random() < 0.3
        start(ancilla, is_x)
        for qubit in np.flatnonzero(rng.choice(list(x_rows) if is_x else light)):
            join(*((ancilla, qubit) if is_x else (qubit, ancilla)))
        lines.extend(
            [f"MX {ancilla}"] if is_x and has_x_basis else [f"H {ancilla}", f"M {ancilla}"][not is_x :]
        )
        lines.extend(["DETECTOR rec[-1]"] * has_detectors)
    lines.extend(["H " + " ".join(map(str, range(length)))] * is_turned)
    letters = "ZX" if is_turned else "XZ"
    code = [
        _pauli(letter, row) for letter, rows in zip(letters, (x_rows, z_rows)) for row in rows if row.any()
    ]
    return Preparation(stim.Circuit(("\nTICK\n" if has_ticks else "\n").join(lines)), code, length)


def state_of(circuit, length):
    """The signed stabilizers of the first qubits. Every result must be fixed."""
    simulator = stim.TableauSimulator()
    for instruction in circuit:
        for target in instruction.targets_copy() if instruction.name in ("M", "MX", "MR") else ():
            assert (simulator.peek_x if instruction.name == "MX" else simulator.peek_z)(target.value)
        simulator.do(instruction)
    simulator.reset(*range(length, 64))
    return [str(one)[: length + 1] for one in simulator.canonical_stabilizers() if not any(one[length:])]


def _single_faults(circuit, length):
    """For each fault: its place, the results that it flips, and its X and Z errors on the outputs."""
    operations = [
        (one.name, [target.value for target in group])
        for one in circuit
        if one.name not in ("TICK", "DETECTOR")
        for group in one.target_groups()
    ]
    operations[:0] = [("R", [qubit]) for qubit in range(circuit.num_qubits)]
    faults = [
        (place, letters)
        for place, (_, qubits) in enumerate(operations)
        for letters in itertools.product("IXYZ", repeat=len(qubits))
    ]
    simulator = stim.FlipSimulator(batch_size=len(faults), disable_stabilizer_randomization=True)
    for place, (name, qubits) in enumerate(operations):
        operation = stim.CircuitInstruction(name, qubits)
        is_measurement = name.startswith("M")  # Its fault comes before it.
        if not is_measurement:
            simulator.do(operation)
        for instance, (where, letters) in enumerate(faults):
            for qubit, letter in zip(qubits, letters) if where == place else ():
                simulator.set_pauli_flip(letter, qubit_index=qubit, instance_index=instance)
        if is_measurement:
            simulator.do(operation)
    xs, zs, flips, *_ = simulator.to_numpy(
        transpose=True, output_xs=True, output_zs=True, output_measure_flips=True
    )
    results, x, z = (
        bits @ (1 << np.arange(bits.shape[1])) for bits in (flips, xs[:, :length], zs[:, :length])
    )
    return np.array([place for place, _ in faults]), results, {"X": x, "Z": z}


def tolerances_of(circuit, length):
    """How many faults, up to two, each side tolerates."""
    places, results, errors = _single_faults(circuit, length)
    found = []
    for letter, own in errors.items():
        group = np.zeros(1, int)
        for text in state_of(circuit, length):
            if letter in text:
                group = np.union1d(
                    group, group ^ sum(1 << at for at, one in enumerate(text[1:]) if one == letter)
                )
        weights = np.bitwise_count(np.arange(2**length)[:, None] ^ group).min(axis=1)
        is_pair = (results[:, None] == results) & (places[:, None] != places)
        heaviest = weights[own[results == 0]].max(), weights[(own[:, None] ^ own)[is_pair]].max()
        found.append(next((size - 1 for size in (1, 2) if heaviest[size - 1] > size), 2))
    return found
