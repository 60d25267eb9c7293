"""Tolerance by code blocks and after decoding, against Stim and a list of every error."""

import functools
import itertools
import random
import shutil
from collections import defaultdict

import pytest
import stim

import q1sym as q
from tests.helpers import ROOT, related

TWO_BLOCKS = {"circuit": ROOT / "tests" / "inputs" / "two_blocks.stim", "noiseless": "free"}
FLAGGED = ROOT / "reports" / "detection" / "flagged"


def test_a_transversal_gate_is_tolerant_only_block_by_block():
    assert q.tolerance(**TWO_BLOCKS, order=1).value == 0
    assert q.tolerance(**TWO_BLOCKS, order=1, code_blocks="0-3/4-7").value == 1
    assert q.tolerance(**TWO_BLOCKS, order=1, code_blocks=[[0, 1, 4, 5], [2, 3, 6, 7]]).value == 0


@pytest.mark.parametrize(
    ("blocks", "flaw"),
    [("0-3", "4 is named 0 times"), ("0-4/4-7", "4 is named 2 times"), ("0-3/4-9", "in 0..7")],
)
def test_blocks_must_hold_each_output_once(blocks, flaw):
    with pytest.raises(q.InputError, match=flaw):
        q.tolerance(**TWO_BLOCKS, code_blocks=blocks)


def paulis_on(qubits, size):
    for letters in list(itertools.product("IXYZ", repeat=len(qubits)))[1:]:
        pauli = stim.PauliString(size)
        for qubit, letter in zip(qubits, letters):
            pauli[qubit] = letter
        yield pauli


def group_of(generators):
    products = [stim.PauliString(len(generators[0]))]
    for generator in generators:
        products += [one * generator for one in products]
    return products


def least_weight(error, group, blocks):
    supports = ({*(error * one).pauli_indices()} for one in group)
    return min(max(len(support & {*block}) for block in blocks) for support in supports)


@pytest.mark.parametrize("seed", range(6))
def test_block_weights_give_the_verdict_of_listing_every_fault(seed):
    source, size = random.Random(seed), 6
    start = stim.Circuit()
    for _ in range(25):
        start.append("H", [source.randrange(size)], tag="free")
        start.append("CX", source.sample(range(size), 2), tag="free")
    blocks = [range(3), range(3, 6)] if seed % 2 else [range(2), range(2, 4), range(4, 6)]
    pairs = [[source.choice(block) for block in source.sample(blocks, 2)] for _ in range(3)]
    gates = [stim.Circuit(f"CX {control} {target}") for control, target in pairs]
    group = group_of(sum(gates, start).to_tableau().to_stabilizers())
    errors = (
        fault.after(sum(gates[index + 1 :], stim.Circuit()))
        for index, pair in enumerate(pairs)
        for fault in paulis_on(pair, size)
    )
    tolerates = all(least_weight(error, group, blocks) <= 1 for error in errors)
    options = {"noiseless": "free", "noise": "reset=0", "whole": True, "order": 1}
    assert q.tolerance(sum(gates, start), code_blocks=blocks, **options).value == tolerates


GENERATORS = [stim.PauliString(row) for row in (FLAGGED / "code.txt").read_text().split()]


def steps_of(path):
    """A file's operations, one by one."""
    return [
        (one.name, [target.value for target in targets])
        for one in stim.Circuit.from_file(path)
        if one.name != "DETECTOR"
        for targets in one.target_groups()
    ]


def run_round(steps, place, fault):
    """The results' flips and the data's error, if a fault follows the step with this number."""
    frame, flips, numbers = stim.PauliString(7), [], itertools.count()

    def run(name):
        nonlocal frame
        for gate, qubits in steps[name]:
            is_faulty = next(numbers) == place
            if gate in ("M", "MX"):
                flips.append((frame[qubits[0]] in ((1, 2) if gate == "M" else (2, 3))) != is_faulty)
                continue
            if gate in ("R", "RX"):
                frame[qubits[0]] = "I"
            else:
                frame = frame.after(stim.Tableau.from_named_gate(gate), qubits)
            if is_faulty:
                frame *= fault

    for number in range(1, 5):
        run(f"flagged{number}")
        if any(flips):
            run("unflagged")
            break
    return tuple(flips), frame[:5]


def is_correctable(folder):
    """Whether each record of results has one correction that leaves every single fault weight 1 at most."""
    steps = {path.stem: steps_of(path) for path in folder.glob("*flagged*.stim")}
    noiseless = [step for number in range(1, 5) for step in steps[f"flagged{number}"]]
    errors = defaultdict(list)
    for place, (_, qubits) in enumerate(noiseless):
        for fault in paulis_on(qubits, 7):
            flips, error = run_round(steps, place, fault)
            errors[flips].append(error)
    group = group_of([*GENERATORS, stim.PauliString("ZZZZZ")])
    weight = functools.cache(lambda text: least_weight(stim.PauliString(text), group, [range(5)]))
    return all(
        any(all(weight(str(error * guess)) <= 1 for error in alike) for guess in alike)
        for alike in errors.values()
    )


def test_the_flagged_round_tolerates_one_fault_with_its_decoder():
    assert is_correctable(FLAGGED)
    assert q.tolerance(stages=FLAGGED / "round.toml", order=1).value == 0
    decoded = q.tolerance(stages=FLAGGED / "round.toml", decoder="lookup")
    assert decoded.value == 1
    assert related(decoded, "witness")[0].rows[0]["judged_weight"] == 3


def test_without_its_flags_the_round_tolerates_none(tmp_path):
    shutil.copytree(FLAGGED, tmp_path, dirs_exist_ok=True)
    for path in tmp_path.glob("flagged*.stim"):
        path.write_text(path.read_text().replace("CX 6 5\n", ""))
    assert not is_correctable(tmp_path)
    assert q.tolerance(stages=tmp_path / "round.toml", decoder="lookup", order=1).value == 0


@pytest.mark.parametrize("decoder", ["lookup", "likeliest", "pymatching"])
def test_a_decoder_takes_away_the_error_that_a_detector_shows(decoder):
    circuit = stim.Circuit("X_ERROR(0.01) 0\nCX 0 1 0 2 0 3\nM 3\nDETECTOR rec[-1]")
    assert q.tolerance(circuit, postselect="none", order=1).value == 0
    assert q.tolerance(circuit, decoder=decoder, order=1).value == 1


def test_a_tie_counts_as_its_worst_guess():
    circuit = stim.Circuit("X_ERROR(0.01) 0\nCX 0 1 0 2 0 3\nM(0.01) 3\nDETECTOR rec[-1]")
    assert q.tolerance(circuit, decoder="lookup", order=1).value == 0


def test_discarding_is_no_correction():
    with pytest.raises(q.InputError, match="corrects the output"):
        q.tolerance(**TWO_BLOCKS, decoder="discard")
