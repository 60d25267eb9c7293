"""Clocks for the benchmarks, and the table that they print."""

import functools
import subprocess
import sys
import time


def timed(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


# A child's peak memory starts from its parent's, so a small process stands in between.
MEASURE = """import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"""


def process(*arguments, environment=None):
    """A whole Python process: its seconds and its peak megabytes."""
    printed = subprocess.check_output(
        [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)], env=environment
    )
    return tuple(map(float, printed.split()))


@functools.cache
def command(text, *more):
    return process("-m", "q1sym", *text.split(), *more)


@functools.cache
def import_seconds(statement="import q1sym.api.asking"):
    """By default, those of what every question loads. A bare `import q1sym` leaves all that until later."""
    return min(process("-c", statement)[0] for _ in range(3))


def stim_speed(circuit):
    """Stim's shots per second at its best batch size, with the test for acceptance."""
    sampler = circuit.compile_detector_sampler()

    def speed(batch):
        count = max(1, 2**19 // batch)
        return (
            count
            * batch
            / timed(lambda: [sampler.sample(batch, bit_packed=True).any(axis=1) for _ in range(count)])
        )

    return max(speed(batch) for batch in (256, 1024, 4096, 16384, 65536))


def show(name, ratio, target, *runs):
    detail = "; ".join(
        f"{seconds:.2f} s" + (f", {memory:.0f} MB" if memory else "") for seconds, memory in runs
    )
    print(f"{name:<74}{ratio:>9.3g}  {target:<9}{detail}", flush=True)


def against(name, seconds, target, *runs):
    show(name, sum(run[0] for run in runs) / seconds, target, *runs)


def run_groups(*groups):
    """Run the groups that the command line names, or all."""
    print(f"{'':<74}{'ratio':>9}  target")
    for group in groups:
        if group.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            group()
