"""`sample` and `rare` under leakage and loss.

Run it with `python -m tests.benchmarks.leakage`; words after it pick groups. `peer` needs deltakit-stim.
"""

import functools
import importlib.util
import math
import re
import tempfile
from pathlib import Path

import q1sym as q
from q1sym.questions.export import exported
from tests.benchmarks.rare import measure
from tests.benchmarks.timing import run_groups, show, timed
from tests.helpers import CIRCUITS, INPUTS

LEAKY_Q1 = {"length": 256, "p": "1e-3", "noise": "leak=1e-4"}
PEER_SHOTS, PEER_BATCH = 2**20, 2**12
SEEDS = 200


def peer():
    if not importlib.util.find_spec("deltakit_stim"):
        print("deltakit-stim is not installed.")
        return
    import deltakit_stim

    sampler = deltakit_stim.Circuit(exported(None, LEAKY_Q1)).compile_detector_sampler(seed=1)
    rejected = []

    def count():
        for _ in range(PEER_SHOTS // PEER_BATCH):
            rejected.append(sampler.sample(PEER_BATCH, bit_packed=True).any(axis=1).mean())

    theirs = timed(count)
    share = 1 - sum(rejected) / len(rejected)
    error = 1.96 * math.sqrt((1 - share) / share / PEER_SHOTS)
    print(f"Q1(256, 91), leak=1e-4, by deltakit-stim: {share:.5f} +- {share * error:.5f}")
    ask = functools.partial(q.rate, **LEAKY_Q1, method="sample", seed=1, workers=1)
    ask(shots=1)  # Imports what the question needs.
    for schedule, shots in (("single", PEER_SHOTS), (None, PEER_SHOTS // 16)):
        found = []
        ours = timed(lambda: found.append(ask(schedule=schedule, shots=shots)))  # noqa: B023
        attempt = found[0].single_attempt_rate if schedule is None else found[0]
        own_error = float((attempt.high - attempt.low) / 2 / attempt.value)
        title = f"    deltakit-stim / sample with schedule {schedule or 'default'}, at equal precision"
        show(title, theirs * error**2 / (ours * own_error**2), "", (theirs, 0), (ours, 0))
        print(f"    {attempt}")


def cultivation():
    text = (CIRCUITS / "cultivation_d3_t_gate_p0.001.stim").read_text()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lossy.stim")
        path.write_text(re.sub(r"^DEPOLARIZE2\S*(.*)$", r"\g<0>\nLOSS(1e-4)\1", text, flags=re.MULTILINE))
        seconds = timed(lambda: print(q.rate(path, method="sample", shots=10**6, seed=1)))
        print(f"    in {seconds:.1f} s")
        measure("cultivation, distance 3, T, with loss", 0.1, counts=False, circuit=path)


def rounds():
    measure("Q1(256, 91), leak=1e-4", 0.1, counts=False, **LEAKY_Q1)


def coverage():
    for name, options in (("leaky.stim", {"leaked_gates": "depolarize"}), ("lossy.stim", {})):
        for question, method in ((q.rate, "sample"), (q.logical, "sample"), (q.logical, "rare")):
            ask = functools.partial(question, INPUTS / name, **options)
            exact = ask(method="exact").value
            runs = [ask(method=method, shots=2000, seed=seed, workers=1) for seed in range(SEEDS)]
            covered = sum(run.low <= exact <= run.high for run in runs)
            show(f"{name}: coverage of {question.__name__} by {method}", covered / SEEDS, ">= 0.92")


if __name__ == "__main__":
    run_groups(peer, cultivation, rounds, coverage)
