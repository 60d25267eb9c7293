import json
import math
import pickle
import random
import re

import numpy as np
import pytest
import stim

import q1sym as q
from tests.helpers import INPUTS, PROTOCOLS, agrees, related, rounds_to
from tests.tableau_runs import Shot

SECOND_CHANCE, CODE = PROTOCOLS / "steane" / "second_chance.toml", PROTOCOLS / "steane" / "code.txt"
SAMPLED = {"method": "sample", "seed": 1, "workers": 1}
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
P, SHOTS = 0.04, 30_000

# A cat state of three. Two flags compare its qubits; one pattern is corrected, and another is checked again.
CAT = "R 0 1 2 3 4\nH 0\nCX 0 1 1 2\nCX 0 3 1 3 1 4 2 4\nM 3 4\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
AGAIN = "R 3\nCX 1 3 2 3\nM 3\nDETECTOR rec[-1]"
LAST = "R 4\nCX 0 4 2 4\nM 4\nDETECTOR rec[-1]"
REPAIRED = q.Stage(
    "cat",
    stim.Circuit(CAT),
    branches=[
        q.Branch({"D0": 1, "D1": 1}, stim.Circuit("X 1")),
        q.Branch(
            {"D1": 1}, stim.Circuit(AGAIN), branches=[q.Branch({"D2": 1}, stim.Circuit("X 2\n" + LAST))]
        ),
    ],
)


def run_repaired(shot):
    """Whether the attempt is accepted. A branch's detector is judged against a noiseless run of its path."""
    first, second = shot.run(CAT)
    if first and second:
        shot.run("X 1")
    elif second and shot.run(AGAIN)[0]:
        return shot.run("X 2\n" + LAST)[0]
    return True


def near(estimate, samples):
    return abs(float(estimate) - np.mean(samples)) <= 4 * np.std(samples) / math.sqrt(len(samples)) + 1e-9


def test_nested_branches_agree_with_a_run_shot_by_shot():
    shots = [Shot(P, seed) for seed in range(SHOTS)]
    accepted = [run_repaired(shot) for shot in shots]
    states = [shot for shot, is_accepted in zip(shots, accepted) if is_accepted]
    rate, residual = q.rate(REPAIRED, p=P), q.residual(REPAIRED, p=P)
    assert near(rate, accepted)
    assert near(float(q.cost(REPAIRED, p=P)) * float(rate), [shot.gates for shot in shots])
    assert near(residual.x, [(shot.is_flipped("ZZI") or shot.is_flipped("IZZ")) / 3 for shot in states])
    assert near(residual.z, [shot.is_flipped("XXX") / 3 for shot in states])


@pytest.mark.parametrize("seed", range(8))
def test_random_openqasm_conditions_agree_with_a_run_shot_by_shot(tmp_path, seed):
    """Two flags, one of them random, choose among repairs of a Bell pair. The last check is unconditional."""
    source = random.Random(seed)
    start = [
        ("h q[0]", "H 0"),
        ("cx q[0],q[1]", "CX 0 1"),
        ("cx q[0],q[2]", "CX 0 2"),
        ("cx q[1],q[2]", "CX 1 2"),
    ]
    start += [("h q[3]", "H 3")] * (seed % 2)
    choices = [
        [("reset q[0]", "R 0"), ("reset q[1]", "R 1"), *start[:2]],
        [("h q[0]", "H 0"), ("h q[1]", "H 1")],
        [("cz q[0],q[1]", "CZ 0 1")] * 2,
    ]
    bodies = {value: source.choice(choices) for value in source.sample(range(4), 2)}
    lines = ["qreg q[5]; creg c[2]; creg d[1];", *(f"{line};" for line, _ in start)]
    lines += ["measure q[2] -> c[0];", "measure q[3] -> c[1];"]
    lines += [f"if(c=={value}) {line};" for value, body in bodies.items() for line, _ in body]
    lines += ["cx q[0],q[4];", "cx q[1],q[4];", "measure q[4] -> d[0];"]
    (tmp_path / "pair.qasm").write_text(HEADER + "\n".join(lines))
    accepted, flipped = [], []
    for shot in (Shot(P, SHOTS * seed + number) for number in range(SHOTS // 3)):
        low, high = shot.run("\n".join(["R 0 1 2 3 4", *(line for _, line in start), "M 2 3"]))
        shot.run("\n".join(line for _, line in bodies.get(low + 2 * high, [])))
        accepted.append(not shot.run("CX 0 4 1 4\nM 4")[0])
        flipped += [shot.is_flipped("XX") / 2] * accepted[-1]
    assert near(q.rate(tmp_path / "pair.qasm", p=P), accepted)
    assert near(q.residual(tmp_path / "pair.qasm", p=P).z, flipped)


def test_the_second_chance_has_its_reference_values():
    assert rounds_to(q.rate(SECOND_CHANCE, p="1e-3", digits=12).value, "0.993539175769")
    assert rounds_to(q.cost(SECOND_CHANCE, p="1e-3", digits=12).value, "12.1059750372")


def test_openqasm_conditions_have_their_reference_values():
    assert float(q.rate(INPUTS / "retry.qasm", p="1e-3", digits=14)) == pytest.approx(
        1 - 0.001998**2, abs=1e-13
    )
    corrected = q.residual(INPUTS / "lookup_correction.qasm", p="1e-3", noise="gate=0,measure=0")
    assert rounds_to(corrected.x.value, "6.70656e-4")
    assert q.rate(INPUTS / "branch.qasm").formula == 1
    assert float(q.cost(INPUTS / "branch.qasm", noise="gate=0,reset=0,measure=0.25")) == 3 + 2 * 0.25


def test_a_correction_counts_for_the_checks_that_follow_it(tmp_path):
    text = "qreg q[2]; creg c[2]; creg d[1];\nmeasure q -> c;\nif(c==1) x q[0];\nmeasure q[0] -> d[0];"
    (tmp_path / "mend.qasm").write_text(HEADER + text)
    assert float(q.rate(tmp_path / "mend.qasm", noise="reset=0.1,measure=0,gate=0")) == pytest.approx(0.99)


PURIFIED = q.Stage("purified", stim.Circuit("CX 0 3 1 4 2 5\nTICK\nM 3 4 5"), inputs=[REPAIRED, REPAIRED])


@pytest.mark.parametrize(
    ("question", "subject", "options"),
    [
        (q.rate, SECOND_CHANCE, {}),
        (q.cost, SECOND_CHANCE, {}),
        (q.residual, SECOND_CHANCE, {}),
        (q.logical, SECOND_CHANCE, {"code": CODE}),
        (q.logical, SECOND_CHANCE, {"code": CODE, "decoder": "likeliest"}),
        (q.logical, SECOND_CHANCE, {"code": CODE, "decoder": "discard"}),
        (q.logical, SECOND_CHANCE, {"code": CODE, "round": "steane"}),
        (q.logical, REPAIRED, {"code": ["ZZI", "IZZ"], "decoder": "lookup"}),
        (q.rate, PURIFIED, {"factory_size": 3}),
        (q.cost, INPUTS / "branch.qasm", {}),
    ],
)
def test_the_methods_agree_on_branches(question, subject, options):
    exact = question(subject, p="4e-3", digits=12, **options)
    series = question(subject, p="4e-3", digits=12, method="series", **options)
    assert exact.method == "exact"
    assert series.high < (6 if options.get("decoder") == "discard" else 1.5) * exact.value
    assert series.low <= exact.value * (1 + 1e-11)
    assert exact.value <= series.high * (1 + 1e-11)
    assert agrees(question(subject, p="4e-3", shots=100_000, **SAMPLED, **options), exact)


@pytest.mark.parametrize("question", [q.rate, q.cost, q.residual])
def test_a_series_over_paths_starts_the_exact_formula(question):
    exact = pickle.loads(pickle.dumps(question(SECOND_CHANCE, method="exact")))
    assert question(SECOND_CHANCE, order=2).formula == exact.expand(2)


def test_counts_over_paths_resume(tmp_path):
    options = {"p": "1e-2", "save": tmp_path / "counts.csv", **SAMPLED}
    first = q.rate(SECOND_CHANCE, shots=20_000, **options)
    again = q.rate(SECOND_CHANCE, shots=1, **options)
    assert (again.value, again.details["shots"]) == (first.value, 20_000)


def test_tolerance_covers_every_path_and_names_it():
    cat = "H 0\nCX 0 1 0 2 0 3\nCX 0 4 1 4\nM 4\nDETECTOR rec[-1]"
    assert q.tolerance(stim.Circuit(cat), order=1).value == 1
    careless = q.Stage("cat", stim.Circuit(cat), branches=[q.Branch({"D0": 1}, stim.Circuit("I 0"))])
    result = q.tolerance(careless, order=1)
    assert (result.value, related(result, "witness")[0].rows[0]["path"]) == (0, "D0 = 1 in cat")


def test_tries_agree_with_a_direct_simulation():
    def coin(name, rejects, **more):
        flag = 2 if "inputs" in more else 1
        return q.Stage(
            name, stim.Circuit(f"CX 0 {flag}\nX_ERROR({rejects}) {flag}\nM {flag}"), qubits=[0], **more
        )

    first = coin("first", 0.6, tries=2)
    second = coin("second", 0.3, inputs=[first, first], tries=3)
    third = coin("third", 0.2, inputs=[second])
    source, counts = random.Random(1), {"first": 0, "second": 0, "third": 0, "gates": 0}

    def request(stage, rejects):
        for _ in range(stage.tries or 10**9):
            counts[stage.name] += 1
            if all([request(supplier, rejects[1:]) for supplier in stage.inputs]):  # noqa: C419 (All are asked.)
                counts["gates"] += 1
                if source.random() > rejects[0]:
                    return True
        return False

    made = sum(request(third, [0.2, 0.3, 0.6]) for _ in range(40_000))
    for options in ({}, {"shots": 10**6, **SAMPLED}):
        cost, rate = q.cost(third, **options), q.rate(third, **options)
        found = {row.labels["block"]: float(row) for row in related(cost, "attempts")} | {
            "gates": float(cost)
        }
        assert found == pytest.approx({name: count / made for name, count in counts.items()}, rel=0.02)
        assert float(rate) == pytest.approx(2 * made / counts["first"], rel=0.02)
        assert float(related(rate, "delivery")[0]) == pytest.approx(1 - 0.6**2, rel=0.01)


def test_a_branch_waits_for_the_result_that_chooses_it():
    stage = q.Stage(
        "late",
        stim.Circuit("H 0\nH 0\nM 0\nDETECTOR rec[-1]"),
        branches=[q.Branch({0: 1}, stim.Circuit("M 1"))],
    )
    assert related(q.cost(stage, p=0), "depth")[0].value == 4


@pytest.mark.parametrize(
    ("branch", "message"),
    [
        ("when = { D1 = 1 }\ncircuit = 'x.stim'", "tests D1, but the detectors before it are D0 to D0"),
        ("when = { D0 = 2 }\ncircuit = 'x.stim'", "each entry is a detector and 0 or 1"),
        ("circuit = 'x.stim'", "when is None"),
        ("when = { D0 = 1 }", "names no circuit file"),
        ("when = { D0 = 1 }\ncircuit = 'h.stim'", "must leave the same stabilizers"),
        ("when = { D0 = 1 }\ncircuit = 'm.stim'", "must leave the same"),
        ("when = { D0 = 1 }\ncircuit = 'x.stim'\npostselect = [0]", "numbered on from D1"),
        ("when = { D0 = 1 }\ncircuit = 'noisy.stim'", "Give noise in both"),
    ],
)
def test_a_wrong_branch_gets_a_message(tmp_path, branch, message):
    circuits = {
        "a": "CX 0 1\nM 1\nDETECTOR rec[-1]",
        "x": "X 0",
        "h": "H 0",
        "m": "M 0",
        "noisy": "X_ERROR(0.1) 0",
    }
    for name, text in circuits.items():
        (tmp_path / f"{name}.stim").write_text(text)
    (tmp_path / "stages.toml").write_text(
        f"[[stage]]\nname = 'a'\ncircuit = 'a.stim'\n[[stage.branch]]\n{branch}"
    )
    with pytest.raises(q.InputError, match=re.escape(message)):
        q.residual(tmp_path / "stages.toml", p=0.1)


def test_too_many_paths_are_refused_before_starting(tmp_path):
    rounds = "measure q[0] -> c[0];\nif(c==1) reset q[0];\n" * 500
    (tmp_path / "many.qasm").write_text(HEADER + "qreg q[1]; creg c[1];\n" + rounds)
    with pytest.raises(q.LimitError, match="256 paths"):
        q.rate(tmp_path / "many.qasm")


def test_what_is_one_circuit_refuses_branches():
    with pytest.raises(q.InputError, match="has branches"):
        q.export(SECOND_CHANCE)


def test_the_command_line_prints_branches_as_json(cli):
    printed = json.loads(cli("logical --budget --json -p 1e-3 --stages", SECOND_CHANCE, "--code", CODE).out)
    assert any(row.get("branch") == "again.stim" for row in printed["results"])
