"""Slow checks of the rare-event intervals. Run it with `make intervals`."""

import statistics
from unittest import mock

import q1sym as q
from q1sym.polar.rare import repeats
from tests.benchmarks.timing import run_groups
from tests.helpers import CIRCUITS, INPUTS, PROTOCOLS, surface_memory


def exact_coverage():
    """40 seeds of runs that are short enough for the samples to matter, against exact values."""
    golay = {"code": PROTOCOLS / "golay" / "code.txt", "p": "1e-3"}
    cases = {
        "series_gap_default": ({"circuit": INPUTS / "series_gap_default.stim"}, None, 10**4),
        "Golay pair": ({"circuit": PROTOCOLS / "golay" / "flat_pair.stim", **golay}, None, 10**4),
        "Golay": ({"circuit": PROTOCOLS / "golay" / "flat.stim", **golay}, 9.21495e-10, 10**6),
        "Q1(16, 7), bias 1000": (
            {"length": 16, "code": "own", "noise": "bias=1000", "p": "1e-3"},
            None,
            10**4,
        ),
        "decoded surface code": (
            {"circuit": surface_memory(3, 2), "postselect": "none", "decoder": "pymatching"},
            None,
            1000,
        ),
    }
    _show_coverage(cases)


def magic_coverage():
    """The same with T gates. At these rates most of each value is sampled, and not searched."""
    cases = {
        "cultivation, distance 3": ("cultivation_d3_t_gate_p0.001.stim", 0.001, "1e-2", None, 10**4),
        "RP2, distance 3": ("rp2_d3_t_p0.001.stim", 0.001, "1e-2", None, 2 * 10**5),
        "cultivation, distance 5": ("cultivation_d5_t_gate_p0.005.stim", 0.005, "1e-3", 3.32842537e-9, 10**6),
    }
    _show_coverage(
        {
            name: ({"circuit": CIRCUITS / file, "scale": scale, "p": p}, truth, shots)
            for name, (file, scale, p, truth, shots) in cases.items()
        }
    )


def _show_coverage(cases):
    for name, (options, truth, shots) in cases.items():
        truth = truth or q.logical(**options, method="exact", digits=14).value
        runs = [q.logical(**options, method="rare", shots=shots, seed=seed, workers=1) for seed in range(40)]
        reliable = [run for run in runs if run.reliable]
        covered = sum(run.low <= truth <= run.high for run in reliable)
        width = statistics.median(float((run.high - run.low) / 2 / run.value) for run in runs)
        print(
            f"{name}: {len(reliable)} of 40 reliable, {covered} of those right, half-width {width:.2g}",
            flush=True,
        )


def populations():
    """Where larger sets of faults hold most of the rate: against counting, and with larger populations."""
    options = {"length": 128, "position": 45, "p": "3e-3", "noise": "idle=p", "seed": 1}
    print(q.logical(**options, method="sample", shots=2 * 10**6).z, flush=True)
    print(q.logical(**options, method="rare", relative_error=0.1).z, flush=True)
    options = {
        "length": 256,
        "p": "1e-3",
        "noise": "idle=p",
        "method": "rare",
        "seed": 1,
        "shots": 20_000,
        "workers": 1,
    }
    print(q.logical(**options).z, flush=True)
    with mock.patch.multiple(repeats, _DRAWS_A_SHOT=600, _PAIRS_A_SHOT=300):
        print(f"with six times the draws: {q.logical(**options).z}", flush=True)


def coverage():
    """Short runs against one long direct count."""
    options = {"length": 64, "p": "5e-3"}
    direct = q.logical(**options, method="sample", shots=3 * 10**7, seed=0)
    runs = [q.logical(**options, method="rare", shots=1000, seed=seed, workers=1) for seed in range(1, 51)]
    for counted, *weighted in zip(direct, *runs, strict=True):
        covered = sum(one.low <= counted.value <= one.high for one in weighted)
        print(f"{covered} of {len(weighted)} intervals cover {counted}", flush=True)


def scatter():
    """Independent seeds against the widths that they state."""
    options = {"length": 256, "p": "1e-3", "method": "rare", "relative_error": 0.1}
    for runs in zip(*(q.logical(**options, seed=seed) for seed in range(1, 11)), strict=True):
        mean, spread = (measure(map(float, runs)) for measure in (statistics.mean, statistics.stdev))
        stated = statistics.mean(float(one.high - one.low) ** 2 for one in runs) ** 0.5 / 3.92
        covered = sum(one.low <= mean <= one.high for one in runs)
        print(
            f"{runs[0].quantity}: mean {mean:.2e}, scatter {spread / mean:.1%}, stated {stated / mean:.1%}; "
            f"{covered} of {len(runs)} intervals cover the mean",
            flush=True,
        )


def high_noise():
    """Length 256, at a position whose failures can be counted."""
    options = {"length": 256, "position": 16, "p": "3e-3", "seed": 1, "relative_error": 0.1}
    for method in ("sample", "rare"):
        print(q.logical(**options, method=method).x, flush=True)


if __name__ == "__main__":
    run_groups(exact_coverage, magic_coverage, populations, coverage, scatter, high_noise)
