import pytest
import stim

import q1sym as q
from q1sym.protocol.branching import guarded_graph
from q1sym.questions.asking.subject import read_subject
from q1sym.reporting.document.drawing import CircuitDrawing, guards_in_words

CHECK = "R 1\nCX 0 1\nM 1\nDETECTOR rec[-1]\n"
AGAIN = q.Branch(
    {"D0": 1}, stim.Circuit("X 0\n" + CHECK), branches=[q.Branch({"D1": 1}, stim.Circuit(CHECK))]
)
MENDED = q.Stage("mended", stim.Circuit("R 0\n" + CHECK), branches=[AGAIN])
NOISY = {"p": "0.05", "noise": "idle=p"}
QASM = """OPENQASM 3; qubit[3] q; bit[2] c; bit d;
h q[2]; c[1] = measure q[2]; cx q[0], q[1]; c[0] = measure q[1]; barrier q[0], q[2];
if (c[0] && c[1] == 0) { reset q[1]; cx q[0], q[1]; c[0] = measure q[1]; } else { if (c == 3) x q[0]; }
if (c[0]) x q[0];
d = measure q[0];"""


def value(question, subject, **options):
    return float(question(subject, **options))


def flipped(before, chance):
    return stim.Circuit(f"{before}\nX_ERROR({chance}) 0\n{CHECK}")


def rate_of(circuit, *branches, outcome=None, **keys):
    return value(q.rate, q.Stage("s", circuit, branches=branches, **keys), outcome=outcome)


@pytest.fixture
def qasm(tmp_path):
    (tmp_path / "a.qasm").write_text(QASM)
    return tmp_path / "a.qasm"


@pytest.mark.parametrize("gate", ["I 0", "T 0"])
def test_flags_are_measured_at_the_end_of_every_way_after_its_corrections(gate, tmp_path):
    mend = q.Branch({"D0": 1}, tmp_path / "mend.stim")
    mend.circuit.write_text(f"X 0\nX_ERROR(0.25) 0\n{gate}")
    circuit = flipped("R 0", 0.1) + stim.Circuit("X_ERROR(0.5) 2\nCX 2 0")
    assert rate_of(flipped("R 0", 0.1), mend, flags="0", qubits=[]) == pytest.approx(0.9 + 0.1 * 0.75)
    assert rate_of(circuit, mend, flags="0") == pytest.approx(0.5)


def test_an_outcome_counts_the_ways_that_have_its_results():
    again = q.Branch({"D0": 1}, flipped("I 0", 0.25), postselect="none")
    assert rate_of(flipped("R 0", 0.1), again, outcome="m0=1") == pytest.approx(0.1)
    assert rate_of(flipped("R 0", 0.1), again, outcome="m1=0") == pytest.approx(0.1 * 0.25)
    assert rate_of(flipped("R 0", 0.1), again, outcome="0") == pytest.approx(0.9 + 0.1 * 0.25)
    with pytest.raises(q.InputError, match="some of the 2 results"):
        rate_of(flipped("R 0", 0.1), again, outcome="m2=0")


@pytest.mark.parametrize("method", [{}, {"method": "sample", "shots": 100_000, "seed": 1, "workers": 1}])
def test_an_outcome_follows_inputs_with_branches(method):
    mend = q.Branch({"D0": 1}, stim.Circuit("R 5\nX 0\nX_ERROR(0.25) 0\nM 5"))
    half = q.Stage("half", flipped("R 0", 0.4), branches=[mend])
    pair = q.Stage("pair", stim.Circuit("CX 0 1\nM(0) 1"), inputs=[half, half])
    assert value(q.rate, pair, outcome="1", **method) == pytest.approx(
        2 * 0.1 * 0.9, abs=0.005 if method else 1e-9
    )


def test_an_outcome_is_tied_to_the_random_result_that_chooses_the_way(tmp_path):
    (tmp_path / "a.qasm").write_text(
        "qreg q[2]; creg c[1]; creg d[1]; h q[0]; measure q[0] -> c[0];if(c==0) h q[1]; measure q[1] -> d[0];"
    )
    rates = [value(q.rate, tmp_path / "a.qasm", outcome=bits, p=0) for bits in ("00", "01", "10", "11")]
    assert rates == [0.25, 0.25, 0.5, 0]


def test_late_timing_moves_each_block_by_itself():
    def stage(first, second, **keys):
        return q.Stage("s", stim.Circuit(first), branches=[q.Branch({"D0": 1}, stim.Circuit(second))], **keys)

    end = "M 1\nDETECTOR rec[-1]"
    late = stage(f"R 0 1\nI 0\nI 0\nCX 0 1\n{end}", f"I 0\nI 0\nR 1\nCX 0 1\n{end}", timing="late")
    ticked = stage(
        f"R 0\nTICK\nI 0\nTICK\nI 0\nR 1\nTICK\nCX 0 1\nTICK\n{end}",
        f"I 0\nTICK\nI 0\nR 1\nTICK\nCX 0 1\nTICK\n{end}",
    )
    assert value(q.rate, late, **NOISY) == value(q.rate, ticked, **NOISY)


def test_faults_lists_each_component_once_with_its_branch():
    rows = q.faults(MENDED, list=True).rows
    assert [row["component"] for row in rows] == ["R", "R", "CX", "M", "X", "R", "CX", "M", "R", "CX", "M"]
    assert [bool(row.get("branch")) for row in rows] == [False] * 4 + [True] * 7
    assert len({row["number"] for row in rows}) == len(rows)
    (row,) = q.faults(MENDED, fault=f"{rows[-1]['number']}:flip").rows
    assert (row["flips_results"], row["path"]) == ([2], "D0 = 1 and D1 = 1 in mended")
    assert sum(row["count"] for row in q.faults(MENDED).rows) == len(rows)


def test_faults_lists_the_branches_of_every_input():
    pair = q.Stage("pair", stim.Circuit("CX 0 1\nM 1"), inputs=[MENDED, MENDED])
    assert len(q.faults(pair, list=True).rows) == 2 * 11 + 2


@pytest.mark.parametrize("keys", [{}, {"timing": "late"}])
def test_an_unedited_graph_with_guards_gives_the_same_answers(qasm, keys):
    for subject in (MENDED, qasm):
        view = q.graph(subject, **keys)
        assert value(q.rate, view, **NOISY) == value(q.rate, subject, **keys, **NOISY)
    assert value(q.residual, q.graph(MENDED), **NOISY) == value(q.residual, MENDED, **NOISY)


def test_an_edited_guard_is_read_back():
    view = q.graph(q.Stage("s", flipped("R 0", 0.1), branches=[q.Branch({"D0": 1}, flipped("I 0", 0.25))]))
    guarded = [node for node, when in view.nodes(data="when") if when]
    assert {view.nodes[node]["when"] for node in guarded} == {("D0",)}
    assert value(q.rate, view) == pytest.approx(0.9 + 0.1 * 0.25)
    for node in guarded:
        view.nodes[node]["when"] = "not D0"
    assert value(q.rate, view) == pytest.approx(0.1 + 0.9 * 0.75)


@pytest.mark.parametrize("when", ["D9", "D1", "D0 +", "m0", "f(D0)", 7, "D0 == 1"])
def test_a_guard_that_cannot_be_read_names_its_node(when):
    view = q.graph(MENDED)
    view.nodes[5]["when"] = when
    with pytest.raises(q.InputError, match="node 5"):
        q.rate(view)


def test_branches_may_follow_a_graph():
    after_graph = q.Stage("mended", q.graph(MENDED.circuit), branches=[AGAIN])
    assert value(q.rate, after_graph, **NOISY) == value(q.rate, MENDED, **NOISY)


def test_a_branch_may_hold_openqasm_conditions(tmp_path):
    (tmp_path / "b.qasm").write_text("qreg q[3]; creg c[1]; h q[2]; measure q[2] -> c[0]; if(c==0) x q[0];")
    coin = q.Branch({"D0": 1}, tmp_path / "b.qasm", branches=[q.Branch({"D0": 1}, stim.Circuit(CHECK))])
    assert (
        len(read_subject(q.Stage("s", flipped("R 0", 0.1), branches=[coin]), {}).protocol.product.ways) == 3
    )


def test_a_drawing_frames_each_guarded_part():
    graph = guarded_graph(read_subject(MENDED, {}).protocol.product)
    assert guards_in_words(graph.components) == "1 if D0; 2 if D0 and D1"
    assert {"1", "2", "X"} <= {
        text.get_text() for text in CircuitDrawing(graph.components, graph.outputs).figure().axes[0].texts
    }


def test_an_export_keeps_the_steps_that_barriers_make(tmp_path):
    (tmp_path / "a.qasm").write_text("qreg q[2]; creg c[2]; x q[0]; barrier q; x q[1]; measure q -> c;")
    assert q.export(tmp_path / "a.qasm", p="0.01").num_ticks == 2


def test_a_step_of_only_noiseless_operations_costs_its_gates_but_no_time():
    circuit = stim.Circuit("H 0\nTICK\nCX[ideal] 0 1\nTICK\nH 1")
    costs = {one.quantity: float(one) for one in q.cost(circuit, noiseless="ideal", p=0)}
    assert (costs["two_qubit_gates"], costs["steps"], costs["qubit_steps"]) == (1, 2, 4)


@pytest.mark.parametrize(("bit", "chance"), [("0", (2 + 2**0.5) / 4), ("1", (2 - 2**0.5) / 4)])
def test_an_outcome_may_be_a_random_result_beside_t_gates(tmp_path, bit, chance):
    (tmp_path / "t.stim").write_text("RX 0\nT 0\nZ_ERROR(0.1) 0\nMX 0")
    found = value(q.rate, tmp_path / "t.stim", outcome=bit, postselect="none", digits=10)
    assert found == pytest.approx(0.9 * chance + 0.1 * (1 - chance))


def test_flags_after_a_last_tick_add_no_empty_step():
    circuit = stim.Circuit("H 0\nTICK\nM 1\nTICK\nDETECTOR rec[-1]")
    assert q.export(circuit, flags="0:x", p="0.01").num_ticks == 2
