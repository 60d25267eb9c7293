from collections import Counter

import networkx as nx
import pytest
import stim

import q1sym as q
from q1sym.base.bits import gf2
from q1sym.circuit.noise.models import Idles
from q1sym.polar.preparation import preparation
from tests.helpers import factories

CASES = [
    *factories(2, 4, 8, 16),
    *factories(32)[::7],
    *factories(64)[::11],
    *factories(8, skip_leading_zz=True),
]


@pytest.mark.parametrize("levels", range(1, 9))
def test_the_graph_has_the_papers_number_of_components(levels):
    dag = preparation(q.Factory(q.Q1Code(2**levels)).recipe).dag
    assert len(dag) == 2**levels * (1 + 2 * levels)
    assert nx.is_directed_acyclic_graph(dag)


@pytest.mark.parametrize("factory", CASES, ids=str)
def test_stim_confirms_the_checks_and_the_state(factory):
    circuit, graph, code = q.export(factory, p=0), preparation(factory.recipe), factory.code
    circuit.detector_error_model()  # Raises if a detector is random.
    assert (
        len(gf2.Basis(check.results for check in graph.checks))
        == circuit.count_determined_measurements()
        == circuit.num_detectors
    )
    simulator = stim.TableauSimulator()
    simulator.do(circuit)
    for pauli in (*code.stabilizers, code.logical_z if factory.state == "zero" else code.logical_x):
        assert simulator.peek_observable_expectation(stim.PauliString(pauli)) != 0
    for one in graph.stabilizers:
        output = stim.PauliString(
            ["IXZY"[(one.x >> at & 1) + 2 * (one.z >> at & 1)] for at in range(code.length)]
        )
        assert circuit.has_flow(stim.Flow(output=output, measurements=list(gf2.bits(one.results))))


def test_checks_by_level_are_the_reference_counts():
    graph = preparation(q.Factory(q.Q1Code(256, 91)).recipe)
    levels = Counter(map(graph.level_of, graph.checks))
    assert [levels[level] for level in range(1, 9)] == [0, 64, 32, 48, 88, 20, 54, 37]


def test_each_data_qubit_idles_three_steps_a_level():
    graph = preparation(q.Factory(q.Q1Code(8)).recipe, Idles(always=True))
    assert Counter(one.qubits for one in graph.components if one.operation.kind == "idle") == {
        (qubit,): 9 for qubit in range(8)
    }
