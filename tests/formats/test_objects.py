"""Qiskit's and Cirq's circuits, held against their own libraries. Each test skips without its library."""

import math
import random

import numpy as np
import pytest
import sympy

import q1sym as q
from tests.helpers import memory

NOISY = {"p": "1e-2", "digits": 12}


@pytest.fixture
def qiskit():
    return pytest.importorskip("qiskit")


@pytest.fixture
def cirq():
    return pytest.importorskip("cirq")


def same(first, second, **options):
    options = NOISY | options
    return float(q.rate(first, **options)) == pytest.approx(float(q.rate(second, **options)), rel=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_a_random_qiskit_circuit_has_its_statevectors_outcomes(qiskit, seed):
    from qiskit.circuit.random import random_circuit

    circuit = random_circuit(3, 3, max_operands=2, seed=seed)
    chances = qiskit.quantum_info.Statevector(circuit).probabilities_dict()
    likeliest = max(chances, key=chances.get)
    circuit.measure_all()
    found = q.rate(circuit, outcome=likeliest[::-1], p=0, digits=12)
    assert float(found) == pytest.approx(chances[likeliest], abs=1e-10)
    assert same(circuit, qiskit.qasm3.dumps(circuit), outcome="110")


def test_qiskits_appended_circuits_conditions_and_loose_qubits(qiskit):
    check = qiskit.QuantumCircuit(3, 1)
    check.cx([0, 1], [2, 2])
    check.measure(2, 0)
    bell = qiskit.QuantumCircuit(2)
    bell.h(0)
    bell.cx(0, 1)
    circuit = qiskit.QuantumCircuit(qiskit.QuantumRegister(2, "data"), qiskit.ClassicalRegister(2, "q"))
    circuit.add_bits([qiskit.circuit.Qubit()])
    circuit.append(bell.to_instruction(), [0, 1])
    circuit.append(check, [0, 1, 2], [0])
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.x(1)
    circuit.reset(2)
    circuit.append(check, [0, 1, 2], [1])
    text = "H 0\nCX 0 1 0 2 1 2\nM 2\nCX rec[-1] 1\nR 2\nCX 0 2 1 2\nM 2\nDETECTOR rec[-1]"
    assert same(circuit, text)
    assert same(
        q.Stage("last", "M 0 1", [q.Stage("first", circuit)]),
        q.Stage("last", "M 0 1", [q.Stage("first", text)]),
    )


def test_qiskits_cliffords_boxes_and_initial_states(qiskit):
    clifford = qiskit.quantum_info.random_clifford(2, seed=1)
    circuit = qiskit.QuantumCircuit(2)
    circuit.initialize([0.6, 0.8], [1])
    circuit.append(clifford, [0, 1])
    with circuit.box():
        circuit.append(clifford.adjoint(), [0, 1])
    circuit.pauli("ZX", [0, 1])
    circuit.append(qiskit.circuit.library.GlobalPhaseGate(0.3))
    circuit.measure_all()
    assert float(q.rate(circuit, outcome="11", p=0)) == pytest.approx(0.64)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_clifford_circuit_has_the_rate_of_its_stim_form(qiskit, cirq, seed):
    gates = {
        "H": ("h", cirq.H),
        "S": ("s", cirq.S),
        "SQRT_X": ("sx", cirq.X**0.5),
        "Y": ("y", cirq.Y),
        "CX": ("cx", cirq.CX),
        "CZ": ("cz", cirq.CZ),
        "SWAP": ("swap", cirq.SWAP),
        "R": ("reset", cirq.ResetChannel()),
    }
    source, line = random.Random(seed), cirq.LineQubit.range(4)
    of_qiskit, of_cirq, text = qiskit.QuantumCircuit(4), cirq.Circuit(), ""
    for name in source.choices(list(gates), k=10):
        method, gate = gates[name]
        qubits = source.sample(range(4), cirq.num_qubits(gate))
        getattr(of_qiskit, method)(*qubits)
        of_cirq.append(gate(*(line[qubit] for qubit in qubits)))
        text += f"{name} {' '.join(map(str, qubits))}\n"
    of_qiskit.measure_all()
    of_cirq.append(cirq.measure(*line))
    assert same(of_qiskit, text + "M 0 1 2 3")
    assert same(of_cirq, text + "M 0 1 2 3")


def test_a_circuit_that_qiskit_has_scheduled_for_a_backend(qiskit):
    from qiskit.providers.fake_provider import GenericBackendV2

    backend = GenericBackendV2(6, ["ecr", "rz", "sx", "x"], seed=1)
    circuit = qiskit.QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.cx([0, 0, 1], [1, 2, 2])
    circuit.measure(2, 0)
    circuit = qiskit.transpile(circuit, backend, initial_layout=[3, 5, 4], scheduling_method="alap")
    assert same(circuit, qiskit.qasm3.dumps(circuit), noise_model=backend, p=None, digits=6)


def test_what_qiskit_cannot_write_is_refused(qiskit):
    circuit = qiskit.QuantumCircuit(1)
    circuit.rx(qiskit.circuit.Parameter("theta"), 0)
    with pytest.raises(q.InputError, match="parameters without values: theta"):
        q.rate(circuit)
    circuit = qiskit.QuantumCircuit(1)
    circuit.append(qiskit.quantum_info.Kraus([0.6 * np.eye(2), 0.8 * np.diag([1, -1])]), [0])
    with pytest.raises(q.InputError, match="as a noise model"):
        q.rate(circuit)


def random_cirq_operations(cirq, source):
    angle, rate = source.uniform(-1, 1), source.uniform(0, 0.2)
    return [
        *(cirq.H, cirq.S, cirq.T**-1, cirq.Y**angle, cirq.rx(angle), cirq.H**angle, cirq.ResetChannel()),
        cirq.PhasedXZGate(x_exponent=angle, z_exponent=0.3, axis_phase_exponent=0.1),
        *(cirq.CX, cirq.CZ**angle, cirq.ISWAP**-1, cirq.ISWAP**angle, cirq.YY**angle, cirq.Y.controlled()),
        cirq.FSimGate(angle, 0.2),
        cirq.DensePauliString("XZ"),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=source.randrange(99))),
        *(cirq.CCX, cirq.CSWAP, cirq.CCZ**angle, cirq.X.controlled(2, control_values=[0, 1])),
        *(cirq.bit_flip(rate), cirq.phase_flip(rate), cirq.phase_damp(rate), cirq.Y.with_probability(rate)),
        *(cirq.depolarize(rate, size) for size in (1, 2, 3)),
        cirq.asymmetric_depolarize(error_probabilities={"XI": rate, "ZY": 0.1}),
        cirq.amplitude_damp(rate),
        cirq.generalized_amplitude_damp(0.7, rate),
    ]


@pytest.mark.parametrize("seed", range(16))
def test_a_random_cirq_circuit_has_its_density_matrixs_outcomes(cirq, seed):
    source, qubits = random.Random(seed), cirq.GridQubit.rect(1, 3)
    gates = random_cirq_operations(cirq, source)
    circuit = cirq.Circuit(cirq.ry(1).on_each(qubits), cirq.bit_flip(0.1)(qubits[0]))
    for gate in [*gates[seed::16], *source.sample(gates, 2)]:
        circuit.append(gate(*source.sample(qubits, cirq.num_qubits(gate))))
    circuit.append(cirq.rx(0.7).on_each(qubits))
    state = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(circuit).final_density_matrix
    circuit.append(cirq.measure(*qubits, invert_mask=(True,)))
    assert float(q.rate(circuit, outcome="010", digits=10)) == pytest.approx(
        state[0b110, 0b110].real, abs=1e-8
    )


def test_cirqs_gates_take_a_models_noise_as_stims_do(cirq):
    a, b, c = cirq.LineQubit(0), cirq.LineQubit(1), cirq.LineQubit(5)
    once = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(a, b), cirq.X(c) ** 0.5))
    circuit = cirq.Circuit(
        cirq.Moment(cirq.H(a)),
        cirq.Moment(cirq.ISWAP(a, b) ** -1),
        cirq.Moment(),
        cirq.Moment(once.repeat(2)),
        cirq.Moment(cirq.measure(c).with_tags("ideal"), cirq.measure_single_paulistring(-cirq.Z(a))),
    )
    text = "H 0\nTICK\nISWAP_DAG 0 1\nTICK\nTICK\nREPEAT 2 {\nCZ 0 1\nSQRT_X 5\nTICK\n}\nM[ideal] 5\nM !0"
    assert same(circuit, text, noise="idle=p", noiseless="ideal")
    assert same(circuit.freeze(), text, outcome="11")


def test_cirqs_clifford_gates_stay_clifford_in_any_form(cirq):
    a, b = cirq.LineQubit.range(2)
    singles = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
    operations = [*(gate(a) for gate in singles), *(gate.to_phased_xz_gate()(a) for gate in singles)]
    operations += [cirq.MatrixGate(cirq.unitary(gate))(a, b) for gate in (cirq.CX, cirq.ISWAP, cirq.SWAP)]
    operations += [
        cirq.FSimGate(math.pi / 2, 0)(a, b),
        cirq.ms(math.pi / 4)(a, b),
        cirq.global_phase_operation(1j),
    ]
    assert q.residual(cirq.Circuit(operations), order=1).quantity == "residual"


def test_cirqs_noise_is_exact_and_takes_no_time(cirq):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.X(a), cirq.CX(a, b), cirq.measure(b)).with_noise(cirq.bit_flip(0.001))
    text = "X 0\nX_ERROR(0.001) 0 1\nTICK\nCX 0 1\nX_ERROR(0.001) 0 1\nTICK\nM 1"
    assert q.rate(circuit, scale="0.001").expand() == q.rate(text, scale="0.001").expand()
    assert same(circuit, text, noise="idle=p", file_noise="add")


def test_cirqs_confusion_comes_before_its_inversion(cirq):
    qubit = cirq.NamedQubit("flag")
    confusion = {(0,): np.array([[0.99, 0.01], [0.05, 0.95]])}
    circuit = cirq.Circuit(cirq.X(qubit), cirq.measure(qubit, invert_mask=(True,), confusion_map=confusion))
    assert float(q.rate(circuit, outcome="0")) == pytest.approx(0.95)


@pytest.mark.parametrize("gate", ["X", "H"])
def test_every_kind_of_cirqs_conditions(cirq, gate):
    a, b, c = cirq.LineQubit.range(3)
    bit, (u, v) = sympy.IndexedBase("m"), sympy.symbols("u v")
    start = [cirq.bit_flip(0.1)(a), cirq.bit_flip(0.3)(b), cirq.measure(a, b, key="m")]
    start += [cirq.measure(a, key="u"), cirq.measure(b, key="v")]
    for conditions, chance in [
        (["u"], 0.1),
        (["m"], 1 - 0.9 * 0.7),
        (["u", "v"], 0.1 * 0.3),
        ([sympy.Eq(sympy.Symbol("m"), 1)], 0.9 * 0.3),
        ([sympy.Xor(bit[0], bit[1])], 0.1 * 0.7 + 0.9 * 0.3),
        ([u > v], 0.1 * 0.7),
        ([cirq.BitMaskKeyCondition("m", bitmask=2, target_value=0, equal_target=True)], 0.9),
    ]:
        conditioned = getattr(cirq, gate)(c).with_classical_controls(*conditions)
        circuit = cirq.Circuit([*start, conditioned, cirq.measure(c)], strategy=cirq.InsertStrategy.NEW)
        found = q.rate(circuit, outcome="m4=1", postselect="none")
        assert float(found) == pytest.approx(chance if gate == "X" else chance / 2), conditions


def test_cirqs_wait_counts_under_a_device(cirq):
    qubit, device = cirq.LineQubit(0), {"reset": 0, "gate": 0, "measure": 0, "t2": 1000, "unit": "ns"}
    device["duration"] = {"reset": 0, "gate1": 0, "gate2": 0, "measure": 0}
    circuit = cirq.Circuit(cirq.H(qubit), cirq.wait(qubit, nanos=500), cirq.H(qubit), cirq.measure(qubit))
    assert float(q.rate(circuit, noise_model=device)) == pytest.approx((1 + math.exp(-0.5)) / 2)


def test_stimcirqs_detectors_are_kept():
    stimcirq = pytest.importorskip("stimcirq")
    circuit = memory("repetition_code:memory", 3, 4, 0.01)
    found = q.logical(stimcirq.stim_circuit_to_cirq_circuit(circuit), decoder="pymatching", digits=10)
    assert float(found) == pytest.approx(float(q.logical(circuit, decoder="pymatching", digits=10)))


def test_what_cirq_has_and_q1sym_lacks_is_refused(cirq):
    a = cirq.LineQubit(0)
    measured = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(a, key="m")))
    for operation, message in [
        (cirq.X(a) ** sympy.Symbol("t"), "parameters without values: t"),
        (cirq.rx(math.pi / 5)(a).with_probability(0.1), "line 1: .* neither a mixture of Paulis"),
        (cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3)), "3 levels"),
        (cirq.X(a).with_classical_controls("m"), "reads m before it is measured"),
        (measured.repeat(10**9), "limit"),
        (measured.replace(repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))), "repeat_until"),
        (cirq.MixedUnitaryChannel.from_mixture(cirq.bit_flip(0.1), key="k")(a), "has no meaning"),
    ]:
        with pytest.raises(q.InputError, match=message):
            q.rate(cirq.Circuit(operation))
