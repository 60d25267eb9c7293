"""How often a result that claims to be reliable misses the exact value. Run it with `make intervals`."""

from collections import Counter

from tests.flip_circuits import judged_results

CIRCUITS = 2000

if __name__ == "__main__":
    counts = Counter(
        (result.method, result.reliable, is_true)
        for seed in range(CIRCUITS)
        for result, is_true in judged_results(seed)
    )
    print(f"Results for {CIRCUITS} circuits:")
    for (method, reliable, is_true), count in sorted(counts.items()):
        claim = "reliable" if reliable else "unreliable"
        print(f"{count:>7} {method}, {claim}, {'true' if is_true else 'MISSED'}")
