OPENQASM 3.0;
bit[2] b;
#pragma braket verbatim
box{
v $0;
zz(1e-01) $0, $1;
#pragma braket noise two_qubit_dephasing(0.1) $0, $1
}
#pragma braket noise pauli_channel(0.1, 0.2, 0.3) $0
#pragma braket noise amplitude_damping(0.1) $1
#pragma braket noise generalized_amplitude_damping(0.1, 0.2) $0
#pragma braket noise phase_damping(0.1) $0
#pragma braket noise kraus([[0.6, 0], [0, 0.6]], [[0, -0.8im], [0.8im, 0]]) $1
b[0] = measure $0;
#pragma braket result probability $1
