"""The contraction's slow results, and its speed in shots of Stim. Words after the command pick groups.

    python -m tests.benchmarks.contraction [speed] [series] [polar] [golay]

The digits and series of the T circuits are Wan and Zapirain's (arXiv:2609.18922).
"""

import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction

import flint
import numpy as np
import stim

from q1sym.base.errors import LimitError
from q1sym.circuit.parities import output_stabilizers
from q1sym.methods.exact import contraction
from tests.helpers import CIRCUITS, PROTOCOLS
from tests.methods.exact.contraction.circuits import FLIPPED, MILLI, graph_and_noise, matches, planned

TWO_CORES = contraction.Resources(workers=2)
FILES = {
    "3T": ("cultivation_d3_t_gate_p0.001.stim", 0.001),
    "5S": ("cultivation_d5_s_gate_p0.001.stim", 0.001),
    "5T": ("cultivation_d5_t_gate_p0.005.stim", 0.005),
}
EXPECTED = {
    ("3T", "1e-3"): ("0.686784748956279", "8.98279095e-7"),
    ("5S", "1e-3"): ("0.143962933817", "3.0804e-10"),
    ("5T", "1e-3"): ("0.14395558409594219031", "3.32842537142e-9"),
    ("5T", "5e-4"): ("0.37918413716720072539", "2.84616550107e-10"),
}

# A child's peak memory starts from its parent's, so a small process stands in between.
MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20)"""


def require(holds, what):
    if not holds:
        sys.exit(f"WRONG: {what}")


def cultivation(name):
    file, scale = FILES[name]
    graph, noise = graph_and_noise(CIRCUITS / file, scale=scale)
    return contraction.plan(graph, noise, graph.observables, TWO_CORES)


def check_values(name, rate):
    found = contraction.values(cultivation(name), {"p": Fraction(rate)}, [FLIPPED], 6, TWO_CORES)
    for ball, expected in zip((found.acceptance, found.means[0]), EXPECTED[name, rate]):
        require(matches(ball, expected), f"{name} at {rate} gives {ball}, not {expected}")


def check_series():
    series = contraction.coefficients(cultivation("5T"), 4, [FLIPPED], TWO_CORES)
    x = flint.fmpq_series([0, 1], prec=5)
    acceptance, failure = (
        sum(flint.fmpq(term.p, term.q) * (x / (1 + x)) ** power for power, term in enumerate(terms))
        for terms in (series.acceptance, series.totals[0])
    )
    found = list(map(str, (failure / acceptance).coeffs()))
    require(found == ["0", "0", "0", "574/375", "972959741/810000"], f"the series is {found}")


def seconds_per_shot():
    sampler = stim.Circuit.from_file(CIRCUITS / FILES["5S"][0]).compile_detector_sampler(seed=1)
    start = time.perf_counter()
    for _ in range(30):
        sampler.sample(10**5, bit_packed=True)
    return (time.perf_counter() - start) / 3e6


def measure(title, call, shot, target, **folders):
    """Run a call in a whole process. It finds its own tree, unless `folders` says otherwise."""
    script = f"from tests.benchmarks.contraction import *; {call}"
    with tempfile.TemporaryDirectory() as empty:
        environment = {**os.environ, "XDG_CACHE_HOME": empty, **folders}
        printed = subprocess.check_output(
            [sys.executable, "-c", MEASURE, sys.executable, "-c", script], env=environment
        )
    seconds, processor_seconds, gigabytes = map(float, printed.split())
    print(
        f"{title}: {seconds:.1f} s ({processor_seconds:.1f} s of processor time), {gigabytes:.2f} GB, "
        f"{seconds / shot:.1e} shots against a target of {target:.0e}",
        flush=True,
    )


def speed():
    shot = seconds_per_shot()
    with tempfile.TemporaryDirectory() as code, tempfile.TemporaryDirectory() as trees:
        compiled = {"NUMBA_CACHE_DIR": code}
        stored = {**compiled, "XDG_CACHE_HOME": trees}
        measure("distance 3, T, nothing compiled", "check_values('3T', '1e-3')", shot, 1e7, **compiled)
        measure("distance 5, T, nothing compiled", "check_values('5T', '1e-3')", shot, 2e8, **stored)
        measure("distance 5, T", "check_values('5T', '1e-3')", shot, 2e7, **compiled)
        measure("distance 5, T, stored tree", "check_values('5T', '5e-4')", shot, 2e7, **stored)
        measure("distance 5, S", "check_values('5S', '1e-3')", shot, 2e7, **compiled)


def series():
    measure("distance 5, T, through x^4", "check_series()", seconds_per_shot(), 2e9)


def polar():
    """Every position of length 64 is summed, and every one of 128 is planned."""
    rates = {}
    for position in range(1, 65):
        start = time.process_time()
        rates[position] = contraction.values(
            planned(length=64, position=position), MILLI, digits=12
        ).acceptance
        print(f"Q1(64, {position}): {rates[position].str(12)}, {time.process_time() - start:.1f} s")
        require(rates[position].rel_accuracy_bits() > 40, f"position {position} lacks digits")
    for position in range(1, 129):
        graph, noise = graph_and_noise(length=128, position=position)
        try:
            plan = contraction.plan(graph, noise, (), TWO_CORES)
            print(f"Q1(128, {position}): 2^{plan.width} entries, about {plan.seconds:.1f} s", flush=True)
        except LimitError as error:
            print(f"Q1(128, {position}): {error}", flush=True)


def golay():
    """Leaving the 12 Z stabilizers open must not change the rate."""
    graph, noise = graph_and_noise(PROTOCOLS / "golay" / "flat.stim")
    opened = [stabilizer for stabilizer in output_stabilizers(graph) if stabilizer.z]
    start = time.process_time()
    plan = contraction.plan(graph, noise, opened, TWO_CORES)
    found = contraction.values(plan, MILLI, [np.arange(2 ** len(opened)) > 0], 12, TWO_CORES)
    require(matches(found.acceptance, "0.601191989980"), f"the Golay rate is {found.acceptance}")
    print(f"Golay, {len(opened)} open: X errors in {found.means[0]}, {time.process_time() - start:.0f} s")


if __name__ == "__main__":
    for group in (speed, series, polar, golay):
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()
