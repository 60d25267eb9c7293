"""Slow checks of the rare-event intervals. Run it with `make intervals`."""

import statistics

import q1sym as q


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
    for check in (coverage, scatter, high_noise):
        check()
