"""Random circuits for other tools to write as OpenQASM."""

import re

import stim

QUBITS = 4
STIM_GATES = [
    name for name, gate in stim.gate_data().items() if gate.is_unitary and not gate.takes_pauli_targets
]
STIM_GATES.remove("II")  # Stim's `to_qasm` leaves it out.


def names_defined(text):
    """The gates and subroutines that a program defines."""
    return re.findall(r"^(?:gate|def) (\w+)", text, re.MULTILINE)


def random_gates(draw, names, count=12):
    """Some of Stim's gates, each with its qubits."""
    names = draw.choices(sorted(names), k=count)
    return [(name, draw.sample(range(QUBITS), 1 + stim.gate_data(name).is_two_qubit_gate)) for name in names]


def random_stim_circuit(draw):
    """Resets in any basis, gates, their inverse, and a detector for each readout. One result is fed back."""
    bases = draw.choices("XYZ", k=QUBITS)
    flip, gates = "Z" if bases[0] == "X" else "X", stim.Circuit()
    for name, qubits in random_gates(draw, STIM_GATES):
        gates.append(name, qubits)
    lines = [f"R{basis} {qubit}" for qubit, basis in enumerate(bases)]
    lines += [
        f"H {QUBITS}",
        f"C{flip} {QUBITS} 0",
        f"M {draw.choice(['', '!'])}{QUBITS}",
        f"C{flip} rec[-1] 0",
        "TICK",
    ]
    lines += [str(gates), "TICK", str(gates.inverse())]
    for qubit, basis in enumerate(bases):
        lines += [f"{draw.choice(['M', 'MR'])}{basis} {draw.choice(['', '!'])}{qubit}", "DETECTOR rec[-1]"]
    return stim.Circuit("\n".join(lines))
