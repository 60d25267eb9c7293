"""A decoder sees a fixed result also where a condition is settled without it."""

import pytest

import q1sym as q

PROGRAM = """OPENQASM 3.0; include "stdgates.inc"; qubit[4] q; bit[3] c;
h q[1]; cx q[1], q[0]; h q[3]; cx q[3], q[0]; cx q[3], q[1]; h q[3]; c[0] = measure q[3];
{gate} q[0];
cx q[0], q[3]; cx q[1], q[3]; c[1] = measure q[3];
cx q[0], q[3]; cx q[1], q[3]; cx q[2], q[3]; c[2] = measure q[3];
if ({condition}) z q[0];
"""


def decoded_rate(folder, gate, condition, decoder="likeliest"):
    file = folder / "twice.qasm"
    file.write_text(PROGRAM.format(gate=gate, condition=condition))
    return float(q.logical(circuit=file, code=["IIZ"], decoder=decoder, p="0.002", digits=10))


@pytest.mark.parametrize("decoder", ["likeliest", "discard"])
@pytest.mark.parametrize("gate", ["s", "t"])
def test_the_order_of_a_condition_does_not_change_what_is_decoded(tmp_path, gate, decoder):
    first = decoded_rate(tmp_path, gate, "c[1] == 0 && c[2] == 0", decoder)
    assert decoded_rate(tmp_path, gate, "c[2] == 0 && c[1] == 0", decoder) == pytest.approx(first, rel=1e-9)


def test_it_gives_the_rate_of_density_matrices(tmp_path):
    assert decoded_rate(tmp_path, "t", "c[1] == 0 && c[2] == 0") == pytest.approx(0.01025753928)
