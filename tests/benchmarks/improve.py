"""`improve` on two cores, at its default effort.

Run it with `make benchmark-improve`; words after it pick groups.
"""

import functools
import time

import q1sym as q
from tests.benchmarks.rare import allowed_seconds
from tests.benchmarks.timing import run_groups, show
from tests.helpers import CIRCUITS, PROTOCOLS, self_dual_code

STEANE = CIRCUITS / "mqt_steane_zero_ft.stim"
HAMMING = {"circuit": CIRCUITS / "mqt_hamming15_zero_ft.stim", "code": CIRCUITS / "hamming15_code.txt"}
COLOUR = {"circuit": CIRCUITS / "mqt_color488_d5_zero_ft.stim", "code": CIRCUITS / "color488_d5_code.txt"}
GOLAY = {"stages": PROTOCOLS / "golay" / "stages.toml", "code": PROTOCOLS / "golay" / "code.txt"}
SEEDS = range(3)


@functools.cache
def compile_once():
    q.improve(**HAMMING, effort=1)


def case(name, options, seeds=SEEDS, most_rate=1, most_gates=None):
    compile_once()
    for seed in seeds:
        start, cpu_start = time.perf_counter(), time.process_time()
        found = q.improve(**options, p="1e-3", seed=seed, workers=2)
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        before, after = found.before, found.after or found.before
        gates, qubits = after.two_qubit_gates.value, after.qubits.value
        is_met = float(after) <= most_rate and gates <= (most_gates or gates)
        outcome = f"{float(before):.3e} to {float(after):.3e}, {gates} gates, {qubits} qubits"
        show(f"{name}, seed {seed}: {outcome}", seconds / allowed_seconds(), "<= 1", (seconds, 0))
        in_round = float(after.logical_in_round) / float(before.logical_in_round)
        print(
            f"    {cpu_seconds:.0f} CPU s; its round changes by {in_round:.3f}{'' if is_met else '; MISSED'}"
        )


def small():
    case("Steane", {"circuit": STEANE, "code": self_dual_code(STEANE)}, most_rate=1.85e-5)
    case("Hamming", HAMMING, most_rate=8.2e-5)


def colour():
    case("colour", COLOUR, most_rate=2.5e-9)


def target():
    published = float(q.logical(**COLOUR, p="1e-3"))
    case("colour, target", {**COLOUR, "target": published}, most_rate=published, most_gates=47)


def idling():
    case("colour, idling", {**COLOUR, "noise": "idle=p/10"}, most_rate=1.5e-7)


def rounds():
    case("Steane, round", {"circuit": STEANE, "code": self_dual_code(STEANE), "round": "steane"}, seeds=[0])
    case("Hamming, round", {**HAMMING, "round": "steane"}, seeds=[0])
    case("colour, round", {**COLOUR, "round": "steane"}, seeds=[0])


def golay():
    case("Golay, stage a", {**GOLAY, "stage": "a"}, seeds=[0])


if __name__ == "__main__":
    run_groups(small, colour, target, idling, rounds, golay)
