"""A circuit on a device with another rate everywhere: as a noise file, and written out in Stim."""

import random


def chain(qubits, seed=0):
    """A noiseless circuit, its noise file, and the same circuit with that noise as its own channels.

    Even qubits form a cat state, and each odd one checks its two neighbours.
    """
    draw = random.Random(seed)
    rate = {
        (key, qubit): f"{draw.uniform(1e-4, 3e-3):.6f}"
        for key in ("reset", "gate1", "measure", "idle", "gate2")
        for qubit in range(qubits)
    }
    data, ancillas = range(0, qubits, 2), range(1, qubits - 1, 2)
    steps = [
        [("R", (qubit,)) for qubit in range(qubits)],
        [("H", (qubit,)) for qubit in data],
        *[[("CX", (ancilla + side, ancilla)) for ancilla in ancillas] for side in (-1, 1, -1, 1)],
        [("M", (qubit,)) for qubit in range(1, qubits, 2)],
    ]
    pairs = {targets for step in steps for _, targets in step if len(targets) == 2}
    tables = [
        f"[[qubit]]\nindex = {qubit}\nidle.Z = {rate['idle', qubit]}\n"
        + "".join(f"{key} = {rate[key, qubit]}\n" for key in ("reset", "gate1", "measure"))
        for qubit in range(qubits)
    ]
    tables += [f"[[pair]]\nqubits = {sorted(pair)}\ngate2 = {rate['gate2', min(pair)]}\n" for pair in pairs]

    def noisy(name, targets):
        first, listed = min(targets), " ".join(map(str, targets))
        if name == "M":
            return f"M({rate['measure', first]}) {listed}"
        channel, key = {
            "R": ("X_ERROR", "reset"),
            "H": ("DEPOLARIZE1", "gate1"),
            "CX": ("DEPOLARIZE2", "gate2"),
        }[name]
        return f"{name} {listed}\n{channel}({rate[key, first]}) {listed}"

    plain, written = [], []
    for step in steps:
        busy = {qubit for _, targets in step for qubit in targets}
        plain += [f"{name} {' '.join(map(str, targets))}" for name, targets in step] + ["TICK"]
        written += [noisy(*operation) for operation in step]
        written += [f"Z_ERROR({rate['idle', qubit]}) {qubit}" for qubit in range(qubits) if qubit not in busy]
        written.append("TICK")
    return "\n".join(plain), "format = 1\n" + "\n".join(tables), "\n".join(written)
