"""When qubits wait, and for how long."""

import math

import pytest
import stim

import q1sym as q
from q1sym.questions.asking.subject import read_subject
from tests.helpers import INPUTS, rounds_to

ONLY_IDLE = "reset=0,gate=0,measure=0,idle=p"
DEVICE = (
    "format=1\nreset=0\ngate=0\nmeasure=0\nt2=1000\n[duration]\nreset=0\ngate1=1\ngate2=50\nmeasure=300\n"
)


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def idle_steps(source, **options):
    """How many steps each qubit waits."""
    graph = read_subject(source, {"noise": ONLY_IDLE, **options}).graph
    waiting = [one.qubits[0] for one in graph.components if one.operation.kind == "idle"]
    return {qubit: waiting.count(qubit) for qubit in waiting}


def test_a_short_gate_relaxes_for_the_rest_of_its_step():
    rate = q.rate(INPUTS / "short_gate.stim", noise_model=INPUTS / "short_gate.toml")
    assert float(rate) == pytest.approx((1 + math.exp(-0.299)) / 2, abs=1e-6)


@pytest.mark.parametrize(
    ("step", "tables", "lifetimes"),
    [
        ("Z 0\nZ 0", "", 0.298),
        ("CZ 0 2", "", 0.25),
        ("RX 0", "", 0.3),
        ("Z 0", "[[qubit]]\nindex=0\nt2=500", 0.598),
        ("Z 0", "[[qubit]]\nindex=0\ngate1=0", 0.299),
    ],
)
def test_a_busy_qubit_relaxes_by_its_own_lifetime_for_the_time_that_is_left(
    tmp_path, step, tables, lifetimes
):
    circuit = stim.Circuit(f"RX 0\nR 1 2\nTICK\nM 1\n{step}\nTICK\nMX 0\nDETECTOR rec[-1]")
    rate = q.rate(circuit, noise_model=written(tmp_path, "device.toml", DEVICE + tables), digits=12)
    assert float(rate) == pytest.approx((1 + math.exp(-lifetimes)) / 2, abs=1e-11)


def test_barriers_end_steps():
    assert "= 1 - 16*p/3 +" in str(q.rate(INPUTS / "barrier.qasm", noise=ONLY_IDLE, order=1))


@pytest.mark.parametrize(
    ("body", "options", "waits"),
    [
        ("x q[0]; x q[1]; x q[2];", {}, {}),
        ("x q[0]; barrier q[0], q[1]; x q[1]; x q[2]; x q[2];", {}, {0: 1, 1: 1}),
        ("x q[0]; barrier; x q[1];", {}, {0: 1, 1: 1}),
        ("x q[0]; barrier q; x q[1];", {"timing": "late"}, {0: 1}),
        ("x q[0]; barrier; x q[1];", {"timing": "late"}, {0: 1}),
        ("gate g a, b { x a; barrier a, b; x b; } g q[0], q[1];", {}, {0: 1, 1: 1}),
        ("gate g a, b { x a; barrier a, b; x b; } g q[0], q[1];", {"native": "g"}, {}),
    ],
)
def test_a_barrier_holds_the_qubits_that_it_names_and_adds_none(tmp_path, body, options, waits):
    path = written(tmp_path, "c.qasm", "OPENQASM 3; qubit[3] q;" + body)
    assert idle_steps(path, **options) == waits


def test_a_graph_keeps_the_steps_that_barriers_gave():
    again = q.rate(q.graph(INPUTS / "barrier.qasm"), noise=ONLY_IDLE, order=1)
    assert "= 1 - 16*p/3 +" in str(again)


@pytest.mark.parametrize("read", [lambda path: path, stim.Circuit.from_file])
def test_si1000_ends_a_step_at_the_edge_of_a_repeat(read):
    rate = q.rate(read(str(INPUTS / "si1000_repeat.stim")), noise_model="si1000", p="1e-3")
    assert rounds_to(rate.value, "0.983934")


@pytest.mark.parametrize(
    ("repeated", "unrolled"),
    [
        (
            "R 0 1 2\nTICK\nX 0\nREPEAT 2 {\nM 1\n}\nX 0",
            "R 0 1 2\nTICK\nX 0\nTICK\nM 1\nTICK\nM 1\nTICK\nX 0",
        ),
        ("R 0 1 2\nREPEAT 2 {\nTICK\nREPEAT 1 {\nM 1\n}\n}", "R 0 1 2\nTICK\nM 1\nTICK\nM 1"),
        ("R 0 1 2\nX 0\nREPEAT 2 {\nM 1\n}", "R 0 1 2\nTICK\nX 0\nTICK\nM 1\nTICK\nM 1"),
    ],
)
def test_si1000_reads_the_edges_of_a_repeat_as_ticks(repeated, unrolled):
    def answers(text):
        options = {"noise_model": "si1000", "p": "1e-3"}
        circuit = stim.Circuit(text)
        results = [*q.residual(circuit, **options), *q.cost(circuit, **options)]
        return [float(one) for one in (*results, q.residual(q.export(circuit, **options), p="1e-3"))]

    assert answers(repeated) == answers(unrolled)


@pytest.mark.parametrize("read", [lambda path: path, stim.Circuit.from_file])
def test_the_tag_of_a_repeat_spares_its_operations(read):
    circuit = read(str(INPUTS / "tag_on_repeat.stim"))
    rate = q.rate(circuit, noiseless="__IMMUNE_TO_NOISE__", p="1e-3", digits=10)
    assert rounds_to(rate.value, "0.9974707979")


@pytest.mark.parametrize(("tag", "noisy"), [("outer", 1), ("in]ner", 3), ("own", 3)])
def test_an_operation_has_its_own_tag_and_those_of_every_repeat_around_it(tag, noisy):
    circuit = stim.Circuit("M 0\nREPEAT[outer] 2 {\nM 0\nREPEAT[in\\Cner] 1 {\nM[own] 0\n}\n}")
    rate = q.rate(circuit, noiseless=tag, noise="reset=0", p="0.1")
    assert float(rate) == pytest.approx(0.9**noisy)


def test_no_qubit_idles_inside_an_ideal_readout():
    assert (
        float(
            q.logical(INPUTS / "ideal_readout.stim", noiseless="ideal", noise="reset=0,gate=0,idle=p", p=0.1)
        )
        == 0
    )


def test_a_step_takes_time_if_one_of_its_operations_is_noisy():
    circuit = stim.Circuit("R 0 1 2\nTICK\nX[ideal] 0\nTICK\nX[ideal] 0\nX 1")
    assert idle_steps(circuit, noiseless="ideal") == {2: 1}
