"""How often a result that claims to be reliable misses the exact value. Run it with `make intervals`."""

import sys
from collections import Counter

from tests.flip_circuits import judged_results
from tests.seeds import over_seeds, seed_parser


def _counted(seed):
    return Counter((result.method, result.reliable, is_true) for result, is_true in judged_results(seed))


if __name__ == "__main__":
    arguments = seed_parser(__doc__, 2000).parse_args()
    totals, failing = Counter(), []
    for seed, counts in over_seeds(_counted, arguments):
        totals += counts
        if any(reliable and not is_true for _, reliable, is_true in counts):
            failing.append(seed)
            print(f"A reliable result misses for seed {seed}.", flush=True)
    print(f"Results for {len(arguments.seeds)} circuits:")
    for (method, reliable, is_true), count in sorted(totals.items()):
        claim = "reliable" if reliable else "unreliable"
        print(f"{count:>7} {method}, {claim}, {'true' if is_true else 'MISSED'}")
    sys.exit(f"These seeds fail: {' '.join(map(str, failing))}" if failing else 0)
