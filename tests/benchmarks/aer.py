"""A Steane preparation on one of Qiskit's fake backends, against Aer. Run it by hand.

    python -m tests.benchmarks.aer

It needs qiskit, qiskit-aer and qiskit-ibm-runtime. Qiskit schedules the circuit, and Aer's density matrix
gives the chance that the check passes: under the noise that docs/noise.md states, and under Aer's own model.
"""

import time

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, ASAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, thermal_relaxation_error
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke, FakeTorino

import q1sym as q

SCHEDULERS = {"early": ASAPScheduleAnalysis, "late": ALAPScheduleAnalysis}


def placed(backend):
    circuit = QuantumCircuit(8, 1)
    circuit.h([0, 1, 3])
    circuit.cx([0, 1, 3, 0, 1, 3, 0, 1, 3, 1, 4, 6], [2, 5, 6, 4, 6, 5, 6, 2, 4, 7, 7, 7])
    circuit.measure(7, 0)
    return transpile(circuit, backend, optimization_level=1, seed_transpiler=1)


def scheduled(circuit, target, timing):
    return PassManager([SCHEDULERS[timing](target=target), PadDelay(target=target)]).run(circuit)


def stated_noise(target, name, qubits):
    size = 2 ** len(qubits)
    return [depolarizing_error(target[name][qubits].error * size / (size - 1), len(qubits))]


def acceptance_in_aer(padded, target, noise_after=stated_noise):
    """Only the qubits in use are simulated. The readout error is added here, so that nothing is sampled."""
    steps = [(one.operation, tuple(padded.find_bit(bit).index for bit in one.qubits)) for one in padded]
    used = sorted({qubit for operation, qubits in steps if operation.name != "delay" for qubit in qubits})
    circuit = QuantumCircuit(len(used))
    for operation, qubits in steps:
        if not set(qubits) <= set(used):
            continue
        places = [used.index(qubit) for qubit in qubits]
        if operation.name == "measure":
            circuit.save_probabilities(places)
            wrong = target["measure"][qubits].error
        elif operation.name == "delay":
            own = target.qubit_properties[qubits[0]]
            wait = operation.duration * target.dt
            circuit.append(thermal_relaxation_error(own.t1, min(own.t2, 2 * own.t1), wait), places)
        else:
            circuit.append(operation, places)
            for error in noise_after(target, operation.name, qubits):
                circuit.append(error, places)
    zero, one = AerSimulator(method="density_matrix").run(circuit, shots=1).result().data()["probabilities"]
    return zero * (1 - wrong) + one * wrong


def compare(backend):
    target = backend.target
    circuit = placed(backend)
    errors = NoiseModel.from_backend(backend)._local_quantum_errors

    def of_aer(_, name, qubits):
        return [errors[name][qubits]] if qubits in errors.get(name, {}) else []

    print(f"{backend.name}: {dict(circuit.count_ops())}")
    for timing in SCHEDULERS:
        padded = scheduled(circuit, target, timing)
        start = time.process_time()
        ours = q.rate(circuit, noise_model=backend, timing=timing, digits=12)
        seconds = time.process_time() - start
        rows = {
            "q1sym": ours,
            "q1sym, with Qiskit's delays": q.rate(padded, noise_model=backend, digits=12),
            "q1sym, twirled": q.rate(circuit, noise_model=backend, timing=timing, twirl=True, digits=12),
            "Aer, the same noise": acceptance_in_aer(padded, target),
            "Aer, from_backend": acceptance_in_aer(padded, target, of_aer),
        }
        print(f"  {timing}, {seconds:.1f} s")
        for name, value in rows.items():
            print(f"    {name:28} {float(value):.12f} {float(value) - float(ours):+.1e}")


if __name__ == "__main__":
    for kind in (FakeTorino, FakeSherbrooke):
        compare(kind())
