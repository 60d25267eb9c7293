"""Exact sums under noise that is no Pauli noise, in shots of Stim. Run it with `make benchmark-exact`.

Words after the command pick groups. The gain over counting needs deltakit-stim.
"""

import importlib.util
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import q1sym as q
from tests.benchmarks.contraction import measure, require
from tests.benchmarks.timing import run_groups, show
from tests.helpers import CIRCUITS, rounds_to

EXPECTED = {
    "leaky": ("0.677354267386", "1.223808e-6"),
    "crosstalk": ("0.664417979113", "1.097369e-6"),
    "detuned": ("0.630052625219", "1.786075e-6"),
    "damped": ("0.607594419011", "2.393387e-6"),
}
Q1_WITH_LEAKAGE = "0.283163595158"
FAILURES_TO_COUNT = (1.96 / 0.1) ** 2

# It cannot share a process with Stim.
COUNT = """import sys, time, deltakit_stim
sampler = deltakit_stim.Circuit.from_file(sys.argv[1]).compile_detector_sampler(seed=1)
def speed(batch):
    start, rounds, accepted = time.perf_counter(), 2**21 // batch, 0
    for _ in range(rounds):
        checks, flips = sampler.sample(batch, bit_packed=True, separate_observables=True)
        accepted += int((~checks.any(axis=1)).sum())
    return 2**21 / (time.perf_counter() - start), accepted / 2**21
print(*max(map(speed, (1024, 4096, 16384))))"""


def hardware(name):
    return CIRCUITS / "hardware" / f"cultivation_d3_{name}.stim"


def check_file(name):
    for question, digits, expected in zip((q.rate, q.logical), (12, 7), EXPECTED[name]):
        found = question(hardware(name), digits=digits, workers=2)
        require(rounds_to(found.value, expected), f"{name} gives {found}, not {expected}")


def check_q1():
    found = q.rate(length=64, position=23, noise="leak=1e-3", p="1e-3", digits=12, workers=2)
    require(rounds_to(found.single_attempt_rate.value, Q1_WITH_LEAKAGE), f"Q1(64, 23) gives {found}")


def leaky_s_form():
    """The S file, with the leakage of the leaky T file."""
    text = (CIRCUITS / "cultivation_d3_s_gate_p0.001.stim").read_text()
    text = re.sub(r"DEPOLARIZE2\(.*?\)(.*)", r"\g<0>\nLEAKAGE(0.0001)\1", text)
    before, tick, readout = text.rpartition("TICK")
    return f"{before}RELAX(1) {' '.join(map(str, range(15)))}\n{tick}{readout}"


def ask(file):
    return float(q.rate(file, workers=2)), float(q.logical(file, workers=2))


def timed_here(title, call, shots):
    return measure(title, f"from tests.benchmarks.disturbances import *; {call}", shots)


def speed():
    for name in EXPECTED:
        timed_here(f"rate and logical, distance 3, {name}", f"check_file({name!r})", 3e7)
    timed_here("Q1(64, 23) with leakage", "check_q1()", 1e8)


def counting():
    """deltakit-stim has no T gate, so both take the S form."""
    if not importlib.util.find_spec("deltakit_stim"):
        print("The gain over counting is left out: install deltakit-stim.")
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "leaky_s.stim")
        file.write_text(leaky_s_form())
        seconds, _ = timed_here("rate and logical, distance 3, leaky, S", f"ask({str(file)!r})", 3e7)
        accepted, logical = ask(file)
        shots_a_second, counted = map(
            float, subprocess.check_output([sys.executable, "-c", COUNT, file]).split()
        )
    require(abs(counted - accepted) < 0.0015, f"deltakit-stim accepts {counted}, not {accepted}")
    needed = FAILURES_TO_COUNT / (accepted * logical) / shots_a_second
    show("the gain over counting to 10% with deltakit-stim", needed / seconds, "> 1", (needed, 0))


if __name__ == "__main__":
    run_groups(speed, counting)
