"""Random Clifford circuits as Qiskit writes them, against their Stim form. It needs Qiskit installed."""

import random
import sys
import tempfile
from pathlib import Path

import stim
from qiskit import QuantumCircuit, qasm2, qasm3

import q1sym as q

CIRCUITS = 40
QUBITS = 4
ONE_QUBIT = {
    "h": "H",
    "s": "S",
    "sdg": "S_DAG",
    "x": "X",
    "y": "Y",
    "z": "Z",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
}
TWO_QUBIT = {"cx": "CX", "cy": "CY", "cz": "CZ", "swap": "SWAP", "iswap": "ISWAP"}


def mirrored(seed):
    """Some gates and then their inverses, so that every result is a check, in both forms."""
    draw, theirs, ours = random.Random(seed), QuantumCircuit(QUBITS), stim.Circuit()
    names = ONE_QUBIT | TWO_QUBIT
    for name in draw.choices(list(names), k=12):
        targets = draw.sample(range(QUBITS), 1 + (name in TWO_QUBIT))
        getattr(theirs, name)(*targets)
        ours.append(names[name], targets)
    theirs.compose(theirs.inverse(), inplace=True)
    theirs.measure_all()
    return theirs, ours + ours.inverse() + stim.Circuit("M 0 1 2 3")


def agreements(folder):
    for seed in range(CIRCUITS):
        theirs, ours = mirrored(seed)
        options = {"p": "0.01", "noise": "idle=p/10,gate1=p/3", "digits": 20}
        for writer in (qasm2, qasm3):
            text = writer.dumps(theirs)
            (folder / "circuit.qasm").write_text(text)
            native = [line.split()[1] for line in text.splitlines() if line.startswith("gate ")]
            yield (
                q.rate(folder / "circuit.qasm", native=native, **options).value
                == q.rate(ours, **options).value
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        found = list(agreements(Path(name)))
    print(f"{sum(found)} of {len(found)} files have the rate of their Stim form")
    sys.exit(not all(found))
