"""`rare` on two cores, to a stated precision.

Run it with `make benchmark-rare`; words after it pick groups.
"""

import contextlib
import functools
import json
import sys
import tempfile
import time
from pathlib import Path

import psutil
import stim

import q1sym as q
from tests.benchmarks.timing import run_groups, show, stim_speed
from tests.helpers import CIRCUITS, PROTOCOLS, surface_memory

CULTIVATION, GOLAY = CIRCUITS / "cultivation_d5_s_gate_p0.001.stim", PROTOCOLS / "golay"
COUNTING_SECONDS = 3


@functools.cache
def allowed_seconds():
    """The time of 5e8 Stim shots of the distance-5 cultivation file."""
    return 5e8 / stim_speed(stim.Circuit.from_file(CULTIVATION))


def run(options):
    """A whole process: its headline result, its seconds, and the peak megabytes of it with its workers."""
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items() if key != "p"]
    flags += ["-p", options["p"]] if "p" in options else []
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as printed:
        child = psutil.Popen([sys.executable, "-m", "q1sym", "logical", "--json", *flags], stdout=printed)
        while child.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(
                    peak, sum(one.memory_info().rss for one in (child, *child.children(recursive=True)))
                )
            time.sleep(0.1)
        printed.seek(0)
        return json.load(printed)["results"][0], time.perf_counter() - start, peak / 2**20


def counting_seconds(options, rate, error):
    """The time that `sample` would take on two cores, from a short run on one."""
    shots, seconds = 250, 0
    while seconds < COUNTING_SECONDS:
        shots, start = 4 * shots, time.perf_counter()
        found = q.logical(**options, method="sample", shots=shots, seed=1, workers=1)
        seconds = time.perf_counter() - start
    return (1.96 / error) ** 2 / rate / found.details.get("accepted", shots) * seconds / 2


def measure(name, error, allowance=1, counts=True, **options):
    found, *cost = run({**options, "method": "rare", "seed": 1, "relative_error": error})
    show(
        f"{name}, to {error:.0%} / {5e8 * allowance:.0e} Stim shots",
        cost[0] / allowed_seconds() / allowance,
        "<= 1",
        cost,
    )
    trust = "" if found.get("reliable", True) else ", unreliable"
    print(f"    {found.get('bound', '')} {found['value']} [{found['low']}, {found['high']}]{trust}")
    if counts:
        show(
            "    direct counting to that precision / rare",
            counting_seconds(options, float(found["value"]), error) / cost[0],
            "",
        )


def files():
    measure("cultivation, distance 5, S", 0.1, circuit=CULTIVATION)
    measure("Golay", 0.1, circuit=GOLAY / "flat.stim", code=GOLAY / "code.txt", p="1e-3")
    measure("Q1(64, 23), own code", 0.1, length=64, code="own", noise="idle=p/10,bias=10", p="1e-3")


def rounds():
    measure("Q1(256, 91), idle=p", 0.1, length=256, noise="idle=p", p="1e-3")
    measure("Q1(256, 91), bias=10", 0.1, length=256, noise="bias=10", p="1e-3")
    measure("Q1(256, 91), SI1000", 0.1, length=256, noise_model="si1000", p="1e-3")
    measure("Q1(1024, 363)", 0.2, allowance=6, length=1024, p="1e-3")


def surface():
    with tempfile.TemporaryDirectory() as folder:
        options = {"circuit": Path(folder, "7.stim"), "postselect": "none", "decoder": "pymatching"}
        surface_memory(7, 7, 5e-4).to_file(options["circuit"])
        measure("surface code, distance 7", 0.15, **options)
        print(f"    counted: {q.logical(**options, method='sample', seed=1, relative_error=0.1)}")


if __name__ == "__main__":
    run_groups(files, rounds, surface)
