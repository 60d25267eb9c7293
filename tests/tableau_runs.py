"""Protocols with branches, run shot by shot in Stim's tableau simulator under the paper's noise."""

import functools

import stim


def noisy(text, p):
    """The circuit with the paper's noise after each gate, and without its detectors."""
    circuit = stim.Circuit()
    for item in stim.Circuit(text):
        data = stim.gate_data(item.name)
        for group in item.target_groups() if item.name not in ("DETECTOR", "TICK") else ():
            circuit.append(item.name, group, [p] if data.produces_measurements else [])
            if data.is_reset:
                circuit.append("Z_ERROR" if item.name == "RX" else "X_ERROR", group, p)
            elif data.is_unitary:
                circuit.append(f"DEPOLARIZE{len(group)}", group, p)
    return circuit


class Shot:
    """One attempt, which counts its two-qubit gates. Every qubit must be reset before it is used."""

    def __init__(self, p, seed):
        self.simulator, self.p, self.gates = stim.TableauSimulator(seed=seed), p, 0

    def run(self, text):
        """Run a piece, and return its results."""
        circuit, gates = _compiled(text, self.p)
        self.simulator.do(circuit)
        self.gates += gates
        record = self.simulator.current_measurement_record()
        return record[len(record) - circuit.num_measurements :]

    def is_flipped(self, pauli):
        """Whether a Pauli that should be +1 is -1."""
        return self.simulator.peek_observable_expectation(stim.PauliString(pauli)) == -1


@functools.cache
def _compiled(text, p):
    circuit = noisy(text, p)
    return circuit, sum(len(item.targets_copy()) // 2 for item in circuit if item.name == "DEPOLARIZE2")
