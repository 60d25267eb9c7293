"""Random circuits as other tools write them in OpenQASM, against their Stim form.

Words after it pick the tools, each of which must be installed. Rates must agree to 20 digits.
"""

import random
import sys
from collections import Counter

import stim

import q1sym as q
from tests.formats.exporting import QUBITS, names_defined, random_gates, random_stim_circuit

CIRCUITS = 50
EXACT = {"p": "0.01", "digits": 20}
IDLING = {"noise": "idle=p/10,gate1=p/3", **EXACT}
COINS = QUBITS, QUBITS + 1
FLIPS = [gate for coin in COINS for gate in (("H", [coin]), ("CX", [coin, 0]))]
"""Two random flips of qubit 0, which feedback undoes."""


def mirrored(draw, names):
    """Some gates and then their inverses, so that every result is a check."""
    gates = random_gates(draw, [name for name in names if stim.gate_data(name).inverse.name in names])
    return gates + [(stim.gate_data(name).inverse.name, qubits) for name, qubits in reversed(gates)]


def lines(gates):
    return [f"{name} {' '.join(map(str, qubits))}" for name, qubits in gates]


def stim_form(gates):
    undone = [f"M {COINS[0]} {COINS[1]}", "CX rec[-1] 0 rec[-2] 0", f"R {COINS[0]}"]
    return stim.Circuit("\n".join([*lines(FLIPS), *undone, *lines(gates), "M 0 1 2 3"]))


def by_qiskit(draw):
    from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
    from qiskit.circuit import library
    from qiskit.circuit.classical import expr

    known = library.get_standard_gate_name_mapping()
    names = {
        name: known[name.lower()] for name in ("H", "S", "X", "Y", "Z", "CX", "CY", "CZ", "SWAP", "ISWAP")
    }
    names |= {"S_DAG": known["sdg"], "SQRT_X": known["sx"], "SQRT_X_DAG": known["sxdg"]}
    names |= {"ISWAP_DAG": known["iswap"].inverse()}
    gates = mirrored(draw, names)
    for version, writer in (("2", qasm2), ("3", qasm3)):
        first, second, data = ClassicalRegister(1), ClassicalRegister(1), ClassicalRegister(QUBITS)
        circuit = QuantumCircuit(QuantumRegister(QUBITS + 2), first, second, data)
        for name, qubits in FLIPS:
            circuit.append(names[name], qubits)
        circuit.measure(COINS, [first[0], second[0]])
        for test in [(first, 1), (second, 1)] if version == "2" else [expr.bit_xor(first[0], second[0])]:
            with circuit.if_test(test):
                circuit.x(0)
        circuit.reset(COINS[0])
        for name, qubits in gates:
            circuit.append(names[name], qubits)
        circuit.measure(range(QUBITS), data)
        yield version, writer.dumps(circuit), stim_form(gates), IDLING


def by_cirq(draw):
    import cirq

    names = {name: getattr(cirq, name) for name in ("H", "S", "X", "Y", "Z", "CX", "CZ", "SWAP")}
    names |= {"S_DAG": cirq.S**-1, "CY": cirq.Y.controlled()}
    for letter in "XY":
        names |= {f"SQRT_{letter}": names[letter] ** 0.5, f"SQRT_{letter}_DAG": names[letter] ** -0.5}
    gates, wires = mirrored(draw, names), cirq.LineQubit.range(QUBITS + 2)
    circuit = cirq.Circuit(
        (names[name](*(wires[qubit] for qubit in qubits)) for name, qubits in FLIPS),
        (cirq.measure(wires[coin], key=f"coin{coin}") for coin in COINS),
        (cirq.X(wires[0]).with_classical_controls(f"coin{coin}") for coin in COINS),
        cirq.reset(wires[COINS[0]]),
        (names[name](*(wires[qubit] for qubit in qubits)) for name, qubits in gates),
        cirq.measure(*wires[:QUBITS]),
    )
    for version in "23":
        yield version, circuit.to_qasm(version=f"{version}.0"), stim_form(gates), IDLING


def by_pytket(draw):
    from pytket import Circuit
    from pytket.qasm import circuit_to_qasm_str

    names = {name: (name,) for name in ("H", "S", "X", "Y", "Z", "CX", "CY", "CZ", "SWAP")}
    names |= {"S_DAG": ("Sdg",), "SQRT_X": ("V",), "SQRT_X_DAG": ("SXdg",), "SQRT_ZZ": ("ZZMax",)}
    names |= {"SQRT_ZZ_DAG": ("ZZPhase", -0.5), "SQRT_Y": ("PhasedX", 0.5, 0.5), "SQRT_Y_DAG": ("Ry", -0.5)}
    names |= {"ISWAP": ("ISWAPMax",), "ISWAP_DAG": ("ISWAP", -1), "SQRT_XX": ("TK2", 0.5, 0, 0)}
    names |= {"SQRT_XX_DAG": ("XXPhase", -0.5)}
    gates, circuit = mirrored(draw, names), Circuit(QUBITS + 2)
    coins, data = circuit.add_c_register("coins", 2), circuit.add_c_register("data", QUBITS)

    def apply(listed):
        for name, qubits in listed:
            getattr(circuit, names[name][0])(*names[name][1:], *qubits)

    apply(FLIPS)
    for coin, bit in zip(COINS, coins):
        circuit.Measure(circuit.qubits[coin], bit)
    circuit.X(0, condition=coins[0] ^ coins[1]).Reset(COINS[0])
    apply(gates)
    for qubit, bit in zip(circuit.qubits, data):
        circuit.Measure(qubit, bit)
    yield "2", circuit_to_qasm_str(circuit, header="hqslib1"), stim_form(gates), IDLING


def by_braket(draw):
    from braket.circuits import Circuit

    names = {name: (name.lower(), {}) for name in ("H", "S", "X", "Y", "Z", "CY", "CZ", "SWAP", "ISWAP")}
    names |= {"S_DAG": ("si", {}), "SQRT_X": ("v", {}), "SQRT_X_DAG": ("vi", {}), "CX": ("cnot", {})}
    names |= {"SQRT_Y": ("y", {"power": 0.5}), "SQRT_Y_DAG": ("y", {"power": -0.5})}
    names |= {"ISWAP_DAG": ("iswap", {"power": -1})}
    channels = {
        "X_ERROR(0.01)": "bit_flip",
        "Z_ERROR(0.01)": "phase_flip",
        "DEPOLARIZE1(0.01)": "depolarizing",
    }
    theirs, ours = Circuit().i(range(QUBITS)), []
    for name, qubits in mirrored(draw, names):
        getattr(theirs, names[name][0])(*qubits, **names[name][1])
        channel = draw.choice(sorted(channels))
        getattr(theirs, channels[channel])(qubits[0], 0.01)
        ours += lines([(name, qubits), (channel, qubits[:1])])
    yield "3", theirs.to_ir("OPENQASM").source, stim.Circuit("\n".join([*ours, "M 0 1 2 3"])), {"digits": 20}


def by_stim(draw):
    circuit = random_stim_circuit(draw)
    yield "3", circuit.to_qasm(open_qasm_version=3), circuit, {"postselect": "0,2", **EXACT}
    gates = mirrored(
        draw, ["H", "S", "S_DAG", "SQRT_X", "SQRT_X_DAG", "CX", "CZ", "XCY", "ISWAP", "ISWAP_DAG"]
    )
    plain = stim.Circuit("\n".join([*lines(gates), "MR 0 1", "M 2 3"]))
    yield "2", plain.to_qasm(open_qasm_version=2), plain, EXACT


WRITERS = {"qiskit": by_qiskit, "cirq": by_cirq, "pytket": by_pytket, "stim": by_stim, "braket": by_braket}


def compare(tool):
    """Print how many of a tool's files agree, and return how many do not."""
    agreeing = Counter()
    for seed in range(CIRCUITS):
        for version, text, same, options in WRITERS[tool](random.Random(seed)):
            found = q.rate(text, native=names_defined(text), **options)
            agreeing[version] += found.value == q.rate(same, **options).value
    for version, count in sorted(agreeing.items()):
        print(f"{tool}, OpenQASM {version}: {count} of {CIRCUITS} files have the rate of their Stim form")
    return sum(CIRCUITS - count for count in agreeing.values())


if __name__ == "__main__":
    sys.exit(sum(map(compare, sys.argv[1:] or WRITERS)))
