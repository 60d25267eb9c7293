"""`improve` as its users see it."""

import os
import signal
from pathlib import Path

import pytest
import stim

import q1sym as q
from q1sym.rewiring import search
from tests.helpers import INPUTS, PROTOCOLS, ROOT, self_dual_code
from tests.rewiring.preparations import state_of

BARE, VERIFIED = (ROOT / "reports" / "steane" / name for name in ("bare.stim", "verified.stim"))
HAMMING = INPUTS / "hamming.txt"
QUICKLY = {"code": HAMMING, "p": "1e-3", "effort": 20_000, "workers": 1}
VERIFY = "CX 1 7 4 7 6 7\nM 7"


def pairs_of(circuit):
    gates = (group for one in circuit if one.name == "CX" for group in one.target_groups())
    return {frozenset(target.value for target in gate) for gate in gates}


def test_the_command_writes_the_circuit_that_it_describes(cli, tmp_path):
    out = tmp_path / "better.stim"
    rows = cli(f"improve --circuit {VERIFIED} --code {HAMMING} --effort 2e4 --json --out", out).results
    value = {(row["quantity"], row["circuit"]): row["value"] for row in rows if "value" in row}
    for name, circuit in (("before", VERIFIED), ("after", out)):
        asked = {"circuit": circuit, "code": HAMMING, "p": "1e-3"}
        expected = {
            "logical": q.logical(**asked),
            "logical_with_idling": q.logical(**asked, noise="idle=p/10"),
            "logical_in_round": q.logical(**asked, round="steane"),
            "rate": q.rate(circuit, p="1e-3"),
            "depth": q.cost(circuit, p=0).depth,
            "two_qubit_gates": q.cost(circuit, p=0),
        }
        for quantity, result in expected.items():
            assert float(value[quantity, name]) == pytest.approx(float(result), rel=1e-5)
    assert float(value["logical", "after"]) < 0.9 * float(value["logical", "before"])


def test_the_terminal_shows_both_side_by_side_and_plots_the_front(cli, tmp_path):
    plot = tmp_path / "front.svg"
    shown = cli(f"improve --circuit {VERIFIED} --code {HAMMING} --effort 2e4 --plot", plot).out
    assert shown.splitlines()[0].split() == ["quantity", "p", "method", "before", "after"]
    assert "Gates against the logical rate" in shown
    assert "The new circuit" in shown
    assert plot.stat().st_size


def test_a_larger_budget_buys_a_check():
    found = q.improve(BARE, **QUICKLY | {"effort": 100_000}, max_gates=11, max_qubits=8)
    assert (found.before.tolerance.value, found.after.qubits.value) == (0, 8)
    assert q.logical(found.circuit, code=HAMMING, order=2).coefficients[1] == 0


def test_a_target_gives_the_fewest_gates():
    found = q.improve(VERIFIED, **QUICKLY, target="2.3e-5")
    assert found.after.two_qubit_gates.value == 11
    assert float(found.after) <= 2.3e-5
    assert float(found.after.logical_in_round) <= 1.1 * float(found.before.logical_in_round)


@pytest.mark.parametrize(
    "asked", [{"target": "1e-9"}, {"max_gates": 5}, {"max_depth": 2}, {"noise": "gate=0,reset=0"}]
)
def test_without_anything_better_nothing_is_written(asked, tmp_path):
    found = q.improve(VERIFIED, **QUICKLY | {"effort": 2000}, **asked, out=tmp_path / "better.stim")
    assert found.after is None
    assert found.circuit is None
    assert "Nothing better was found, so nothing is written." in found.notes[-1]
    assert not list(tmp_path.iterdir())


def test_the_depth_can_be_bounded():
    assert q.improve(VERIFIED, **QUICKLY, max_depth=7).after.depth.value <= 7


@pytest.mark.parametrize(
    "asked",
    [
        {"round": "steane"},
        {"noise": "idle=p"},
        {"noise_model": "si1000"},
        {"decoder": "discard"},
        {"noise": "crosstalk=0.01", "twirl": True},
    ],
)
def test_it_lowers_what_logical_gives_with_the_same_options(asked):
    found = q.improve(VERIFIED, **QUICKLY, **asked)
    before, after = (
        float(q.logical(one, code=HAMMING, p="1e-3", **asked)) for one in (VERIFIED, found.circuit)
    )
    assert (before, after) == (float(found.before), float(found.after))
    assert after < 0.9 * before


def test_the_objective_decides_which_circuit_wins():
    for_decoding, for_a_round = (
        q.improve(VERIFIED, **QUICKLY, round=name).after for name in (None, "steane")
    )
    assert float(for_a_round) < 0.95 * float(for_decoding.logical_in_round)


def test_a_device_bounds_the_connections_and_steers_away_from_a_bad_pair():
    used = pairs_of(stim.Circuit(VERIFIED.read_text()))
    listed = [*map(sorted, used), [0, 1], [0, 3], [1, 3], [2, 7], [5, 7], [2, 5], [4, 5], [7, 8]]
    device = {"pair": [{"qubits": pair, "gate2": "30*p" if pair == [4, 7] else "p"} for pair in listed]}
    found = q.improve(VERIFIED, **QUICKLY | {"effort": 100_000}, noise_model=device)
    assert pairs_of(found.circuit) <= set(map(frozenset, listed)) - {frozenset([4, 7])}


def test_openqasm_is_read_and_written(tmp_path):
    before, out = tmp_path / "before.qasm", tmp_path / "after.qasm"
    before.write_text(stim.Circuit(VERIFIED.read_text()).to_qasm(open_qasm_version=2))
    found = q.improve(before, **QUICKLY, out=out)
    assert out.read_text().startswith("OPENQASM 2.0;")
    assert float(q.logical(out, code=HAMMING, p="1e-3")) == float(found.after) < float(found.before)


def test_flags_and_a_dropped_readout_are_written_out():
    unmeasured = VERIFIED.read_text().replace("M 7", "")
    read_out = VERIFIED.read_text() + "M 0 1 2 3 4 5 6"
    expected = q.improve(VERIFIED, **QUICKLY).circuit
    assert q.improve(unmeasured, **QUICKLY, flags=7).circuit == expected
    assert q.improve(read_out, **QUICKLY, drop_readout=7).circuit == expected


def test_a_state_made_by_random_results_and_feedback_stays_the_same():
    lines = ["RX 7 8 9"]
    for ancilla, row in zip((7, 8, 9), ((0, 2, 4, 6), (1, 2, 5, 6), (3, 4, 5, 6))):
        lines += [f"CX {ancilla} {qubit}" for qubit in row]
    before = stim.Circuit("\n".join([*lines, "MX 7 8 9", "CZ rec[-3] 0 rec[-2] 1 rec[-1] 3"]))
    after = q.improve(before, **QUICKLY).circuit
    for seed in range(8):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do(after)
        for stabilizer in state_of(stim.Circuit(BARE.read_text()), 7):
            assert simulator.peek_observable_expectation(stim.PauliString(stabilizer)) == 1


def two_stages(encoder, check):
    return q.Stage("check", check, inputs=[q.Stage("encoder", encoder)], qubits=range(7))


@pytest.mark.parametrize("name", ["encoder", "check"])
def test_one_stage_is_improved_for_the_whole_protocol(name):
    circuits = {"encoder": BARE, "check": "CX 0 7 1 7 2 7 0 7 2 7 4 7 6 7\nM 7"}
    found = q.improve(two_stages(**circuits), **QUICKLY, stage=name)
    changed = two_stages(**circuits | {name: found.circuit})
    assert (
        float(q.logical(changed, code=HAMMING, p="1e-3")) == float(found.after) < 0.95 * float(found.before)
    )
    assert q.tolerance(changed).value == 2


def test_one_seed_gives_one_circuit_on_any_number_of_workers():
    circuits = [
        q.improve(VERIFIED, **QUICKLY | {"workers": n}, seed=seed).circuit
        for n, seed in ((1, 5), (3, 5), (1, 6))
    ]
    assert circuits[0] == circuits[1] != circuits[2]


@pytest.mark.slow
def test_a_cluster_gives_the_same_circuit():
    distributed = pytest.importorskip("distributed")
    local = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**local) as cluster:
        remote = q.improve(VERIFIED, **QUICKLY, scheduler=cluster.scheduler_address)
    assert remote.circuit == q.improve(VERIFIED, **QUICKLY).circuit


def test_ctrl_c_keeps_the_best_so_far(cli, tmp_path, monkeypatch):
    keep = search.Search._keep

    def interrupting(self, finds):
        keep(self, finds)
        if self.moves > 50_000:
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(search.Search, "_keep", interrupting)
    out, handlers = tmp_path / "better.stim", {one: signal.getsignal(one) for one in (2, 1, 15)}
    try:
        ran = cli(f"improve --circuit {VERIFIED} --code {HAMMING} --effort 1e7 --out", out)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    assert "interrupted" in ran.out
    assert q.logical(out, code=HAMMING, p="1e-3") < q.logical(VERIFIED, code=HAMMING, p="1e-3")


def test_no_input_is_replaced(tmp_path):
    circuit, code = tmp_path / "zero.stim", tmp_path / "code.txt"
    circuit.write_text(VERIFIED.read_text())
    code.write_text(HAMMING.read_text())
    for out in (circuit, code):
        with pytest.raises(q.InputError, match="would be lost"):
            q.improve(circuit, code=code, out=out)
    assert circuit.read_text() == VERIFIED.read_text()


@pytest.mark.parametrize(
    ("more", "asked", "message"),
    [
        ("T 0", {}, "not a Clifford gate"),
        ("S 0", {}, "only CSS states"),
        ("SWAP 0 1 0 1", {}, "SWAP on line 5 is not among"),
        ("MPP Z0*Z1*Z2", {}, "MPP on line 5 is not among"),
        ("H 0\nCX 0 1 0 1\nH 0", {}, "Hadamard gates mix X and Z"),
        ("CX 0 7 0 7\nM 7\nCX 0 7 0 7\nM 7", {}, "measured and not reset"),
        ("X_ERROR(0.1) 0", {"p": None}, "file_noise"),
        (VERIFY + "\nDETECTOR rec[-1]", {"postselect": "none"}, "all post-selected"),
        ("", {"code": None}, "needs the state's code"),
        ("", {"p": "1e-3,1e-2"}, "improve takes one"),
        ("", {"noise": "leak=p"}, "there is leakage"),
        ("", {"stage": "zero"}, "one of several stages"),
        ("", {"target": 0}, "above that"),
        ("", {"max_qubits": 6}, "7..128"),
        ("", {"effort": 0}, "effort is 0"),
    ],
)
def test_what_it_cannot_take_gets_a_message(more, asked, message):
    text = "".join(line + "\n" for line in BARE.read_text().splitlines()[1:]) + more
    with pytest.raises(q.InputError, match=message):
        q.improve(text, **QUICKLY | asked)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"subject": q.Q1Code(4)}, "Q1 code"),
        ({"stages": PROTOCOLS / "steane" / "second_chance.toml"}, "branches"),
        ({"stages": PROTOCOLS / "golay" / "stages.toml"}, "has several: a, b"),
    ],
)
def test_a_protocol_that_is_not_one_circuit_gets_a_message(asked, message):
    with pytest.raises(q.InputError, match=message):
        q.improve(**asked, **QUICKLY)


def test_a_study_holds_both_circuits_and_claims_pick_either(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(f"""
        p = "1e-3"
        [[protocol]]
        circuit = '{VERIFIED}'
        code = '{HAMMING}'
        [[analysis]]
        command = "logical"
        [[analysis]]
        command = "improve"
        effort = 20_000
        [[number]]
        name = "Gain"
        value = {{ quantity = "logical", p = "1e-3" }}
        over = {{ quantity = "logical", circuit = "after" }}
    """)
    found = q.improve(VERIFIED, **QUICKLY)
    report = Path(q.report(study, tmp_path / "report", pdf=False)).parent
    assert f"{float(found.before) / float(found.after):.3g}" in (report / "macros.tex").read_text()
    assert all(line in (report / "results.json").read_text() for line in str(found.circuit).splitlines()[:1])


@pytest.mark.slow
def test_the_published_steane_circuit_is_beaten(circuits):
    path = circuits / "mqt_steane_zero_ft.stim"
    assert float(q.improve(path, code=self_dual_code(path)).after) <= 1.85e-5


@pytest.mark.slow
def test_the_published_colour_code_circuit_is_beaten_twentyfold(circuits):
    found = q.improve(
        circuits / "mqt_color488_d5_zero_ft.stim", code=circuits / "color488_d5_code.txt", effort=500_000
    )
    assert float(found.after) < float(found.before) / 20
    assert len(found.front) > 3
