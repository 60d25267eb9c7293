import networkx as nx
import pytest
import stim

import q1sym as q
from tests.helpers import PROTOCOLS

STEANE = PROTOCOLS / "steane" / "zero.stim"


def remove_gate(graph, node):
    """Take a component out, and join the wires on each of its qubits."""
    before = {qubit: earlier for earlier, _, qubit in graph.in_edges(node, data="qubit")}
    after = {qubit: later for _, later, qubit in graph.out_edges(node, data="qubit")}
    graph.remove_node(node)
    for qubit in before.keys() & after.keys():
        graph.add_edge(before[qubit], after[qubit], qubit=qubit)


def node_of(graph, name, qubits):
    (node,) = (
        at for at, held in graph.nodes.items() if (held.get("name"), held.get("qubits")) == (name, qubits)
    )
    return node


@pytest.mark.parametrize("noise", [None, "idle=p/10,bias=3"])
@pytest.mark.parametrize("subject", [STEANE, q.Q1Code(8)], ids=["file", "code"])
def test_a_graph_gives_the_answers_of_its_subject(subject, noise):
    options = {"noise": noise, "method": "exact", "p": "1e-2", "digits": 20}
    if isinstance(subject, q.Q1Code):
        subject = q.Factory(subject, schedule="single")
    for question in (q.rate, q.residual):
        assert abs(question(q.graph(subject), **options).value - question(subject, **options).value) < 1e-19


@pytest.mark.parametrize("noise", [None, "idle=p"])
def test_removing_a_gate_gives_the_answer_of_the_circuit_without_it(noise):
    text = "H 0\nCX 0 1 1 2\n{}CX 0 3 2 3\nM 3"
    graph = q.graph(stim.Circuit(text.format("CZ 0 2\n")))
    with_gate = q.rate(graph, noise=noise).formula
    remove_gate(graph, node_of(graph, "CZ", (0, 2)))
    expected = q.rate(stim.Circuit(text.format("")), noise=noise).formula
    assert q.rate(graph, noise=noise).formula == expected != with_gate


def test_a_gate_can_be_renamed():
    graph = q.graph(stim.Circuit("X 0\nM 0"))
    graph.nodes[node_of(graph, "X", (0,))]["name"] = "X_ERROR(0.25)"
    assert float(q.rate(graph)) == 0.75


def test_a_graph_without_its_edges_is_refused():
    graph = q.graph(STEANE)
    graph.remove_edges_from(list(graph.edges))
    with pytest.raises(q.InputError, match=r"node \d+: no wire brings qubit"):
        q.rate(graph)


def test_a_cycle_is_refused_with_a_node():
    graph = q.graph(STEANE)
    path = nx.dag_longest_path(graph)
    graph.add_edge(path[3], path[1], qubit=0)
    with pytest.raises(q.InputError, match=r"node \d+: it lies on a cycle"):
        q.rate(graph)
