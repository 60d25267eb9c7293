"""The contraction's slow results, and its speed in shots of Stim. Run it with `make benchmark-exact`.

Words after the command pick groups. The values for T gates are Wan and Zapirain's (arXiv:2609.18922).
"""

import functools
import os
import sys
import tempfile
import time
from pathlib import Path

import stim
import sympy

import q1sym as q
from q1sym.exact import contraction
from q1sym.questions.asking.subject import read_subject
from tests.benchmarks.timing import against, process, run_groups, show, stim_speed, timed
from tests.helpers import CIRCUITS, PROTOCOLS, related, rounds_to

FILES = {
    "3T": ("cultivation_d3_t_gate_p0.001.stim", 0.001),
    "5S": ("cultivation_d5_s_gate_p0.001.stim", 0.001),
    "5T": ("cultivation_d5_t_gate_p0.005.stim", 0.005),
    "RP2": ("rp2_d5_t_p0.001.stim", 0.001),
}
SERIES = {"5T": ("574/375", "972959741/810000"), "RP2": ("10439/13500", "20300775541/51840000")}
RP2_RATE = 1.55e-9
EXPECTED = {
    ("3T", "1e-3"): ("0.686785", "8.98279e-7"),
    ("5S", "1e-3"): ("0.143963", "3.0804e-10"),
    ("5T", "1e-3"): ("0.143956", "3.32843e-9"),
    ("5T", "5e-4"): ("0.379184", "2.84617e-10"),
}


def require(holds, what):
    if not holds:
        sys.exit(f"WRONG: {what}")


def cultivation(name):
    file, scale = FILES[name]
    return {"circuit": CIRCUITS / file, "scale": scale, "workers": 2}


def check_values(name, p):
    for question, expected in zip((q.rate, q.logical), EXPECTED[name, p]):
        found = question(**cultivation(name), p=p)
        require(rounds_to(found.value, expected), f"{name} gives {found}, not {expected}")


def check_series(name):
    x, (third, fourth) = sympy.Symbol("x"), map(sympy.Rational, SERIES[name])
    file, scale = FILES[name]
    in_p = q.logical(CIRCUITS / file, scale=scale, order=4).formula
    in_x = sympy.series(in_p.subs(q.p, x / (1 + x)), x, 0, 5).removeO()
    require(in_x == third * x**3 + fourth * x**4, f"the series is {in_x}")


def check_rare():
    found = q.logical(**cultivation("RP2"), p="1e-3", relative_error=0.1, seed=1)
    require(found.high - found.low < 0.2 * found.value, f"{found} is too wide")
    require(found.low < RP2_RATE < found.high, f"RP2 gives {found}")


@functools.cache
def shots_a_second():
    return stim_speed(stim.Circuit.from_file(CIRCUITS / FILES["5S"][0]))


def measure(title, call, shots, **folders):
    """Run a call in a whole process. It finds its own trees, unless `folders` says otherwise."""
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "XDG_CACHE_HOME": empty, **folders}
        run = process("-c", f"from tests.benchmarks.contraction import *; {call}", environment=environment)
    against(f"{title} / {shots:.2g} Stim shots", shots / shots_a_second(), "<= 1", run)
    return run


def speed():
    with tempfile.TemporaryDirectory() as code, tempfile.TemporaryDirectory() as trees:
        compiled = {"NUMBA_CACHE_DIR": code}
        stored = {**compiled, "XDG_CACHE_HOME": trees}
        measure(
            "rate and logical, distance 3, T, nothing compiled", "check_values('3T', '1e-3')", 1e7, **compiled
        )
        measure("distance 5, T, nothing compiled", "check_values('5T', '1e-3')", 2e8, **stored)
        measure("distance 5, T", "check_values('5T', '1e-3')", 1.5e7, **compiled)
        measure("distance 5, T, stored trees", "check_values('5T', '5e-4')", 2e7, **stored)
        measure("distance 5, S", "check_values('5S', '1e-3')", 2e7, **compiled)


def series():
    measure("distance 5, T, through x^4", "check_series('5T')", 2e8)
    measure("RP2, distance 5, through x^4", "check_series('RP2')", 2e8)


def tsim_sampler(text):
    import tsim

    return tsim.Circuit(text).compile_detector_sampler(seed=1)


def rare():
    """Counting needs (1.96 / 0.1)^2 failures for the same interval."""
    seconds, _ = measure("RP2, distance 5, to 10%", "check_rare()", 5e8)
    count = functools.partial(q.logical, CIRCUITS / FILES["RP2"][0], method="sample", seed=1, workers=1)
    count(shots=2**10)  # Later runs spare the imports.
    start, whole = (timed(functools.partial(count, shots=shots)) for shots in (2**10, 2**21))
    a_shot = (whole - start) / (2**21 - 2**10)
    accepted = float(q.rate(CIRCUITS / FILES["RP2"][0], method="series"))
    counting = a_shot * (1.96 / 0.1) ** 2 / (RP2_RATE * accepted)
    show("the gain over counting with tsim", counting / seconds, "> 1", (counting, 0))


def witness():
    """Tsim runs the three faults that break distance 5."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "witness.stim")
        found = q.tolerance(CIRCUITS / FILES["5T"][0], order=3, export_witness=file)
        checks, observables = tsim_sampler(file.read_text()).sample(2**13, separate_observables=True)
    seen = (~checks.any(axis=1) & observables.any(axis=1)).mean()
    chance = float(related(found, "witness")[0].rows[0]["chance"])
    print(f"the witness fails with the chance {chance}, and in {seen:.4f} of tsim's shots", flush=True)
    require(abs(seen - chance) < 0.01 < chance, "tsim does not confirm the witness")


def polar():
    """Every position of length 64 is summed, and every one of 128 is planned."""
    for position in range(1, 65):
        start = time.perf_counter()
        rate = q.rate(length=64, position=position, p="1e-3", method="exact", digits=12)
        (single,) = related(rate, "single_attempt_rate")
        print(f"Q1(64, {position}): {single}, {time.perf_counter() - start:.1f} s", flush=True)
        require(single.digits == 12, f"position {position} lacks digits")
    for position in range(1, 129):
        subject = read_subject(None, {"length": 128, "position": position})
        try:
            plan = contraction.plan(subject.graph, subject.noise, (), contraction.Resources(2, seconds=7200))
            print(f"Q1(128, {position}): 2^{plan.width} entries, about {plan.seconds:.1f} s", flush=True)
        except q.LimitError as error:
            print(f"Q1(128, {position}): {error}", flush=True)


def golay():
    start, folder = time.perf_counter(), PROTOCOLS / "golay"
    found = q.logical(folder / "stages.toml", code=folder / "code.txt", p="1e-3", method="exact", digits=9)
    print(f"Golay: {found}, {time.perf_counter() - start:.0f} s")
    require(abs(found.value - 9.21494e-10) < 2e-15, f"the Golay logical rate is {found}")  # A sum in floats.


if __name__ == "__main__":
    run_groups(speed, series, rare, witness, polar, golay)
