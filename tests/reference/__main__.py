"""Compares q1sym with the reference interpreter on generated protocols. Run it with `make protocols`."""

import itertools
import re
import sys
from collections import Counter

from tqdm import tqdm

from tests.reference.comparison import METHODS, QUESTIONS, Verdict, judged, questions_about
from tests.reference.features import features
from tests.reference.generator import generate
from tests.reference.shrinking import shrunk
from tests.seeds import over_seeds, seed_parser


def _present(protocol):
    return [feature for feature, is_there in features(protocol).items() if is_there]


def _examined(seed):
    protocol = generate(seed)
    return _present(protocol), list(judged(protocol, seed))


def _lines(verdict):
    return "\n    ".join(
        [f"{verdict.question} by {verdict.method}: {verdict.verdict.value}", *verdict.details]
    )


def show(seed, shrinks):
    protocol, questions = generate(seed), QUESTIONS
    if shrinks and (failure := next((one for one in judged(protocol, seed) if one.is_failure), None)):
        protocol, questions = shrunk(protocol, seed, failure), [failure.question]
    files, options = questions_about(protocol)[questions[0]].written()
    for name, text in files.items():
        print(f"==> {name}\n{text}")
    print(f"==> {options}\np = {protocol.noise.p}, code {protocol.code[1:]}, decoder {protocol.decoder}")
    print(f"outcome {protocol.outcome}; {', '.join(_present(protocol))}")
    for verdict in judged(protocol, seed, questions, METHODS):
        print(_lines(verdict))


def _print_pairs(answered, refused):
    names = list(features(generate(0)))
    print("\nQuestions answered/refused, for each pair of features:")
    for row, name in enumerate(names):
        cells = (f"{answered[other, name]}/{refused[other, name]}" for other in names[: row + 1])
        print(f"{row + 1:>2} {name:<21}" + "".join(f"{cell:>11}" for cell in cells))
    print(" " * 24 + "".join(f"{column + 1:>11}" for column in range(len(names))))


def survey(arguments):
    """Returns the seeds that fail."""
    answered, refused, totals, reasons, failing = Counter(), Counter(), Counter(), {}, []
    for seed, (present, verdicts) in over_seeds(_examined, arguments):
        for one in verdicts:
            totals[one.method, one.verdict.value] += 1
            counts = refused if one.verdict is Verdict.REFUSED else answered
            counts.update(itertools.combinations_with_replacement(present, 2))
            if one.verdict is Verdict.REFUSED:
                reason = re.sub(r"^(stage '?\w+'?|[\w.]+(, line \d+)?): ", "", one.details[0])
                reasons.setdefault(re.sub(r"\d+", "N", reason)[:150], []).append(seed)
        if failures := [one for one in verdicts if one.is_failure]:
            failing.append(seed)
            tqdm.write(f"Seed {seed} ({', '.join(present)})\n  " + "\n  ".join(map(_lines, failures)))
    _print_pairs(answered, refused)
    print("\nRefusals, with the first seed of each:")
    for reason, seeds in sorted(reasons.items(), key=lambda item: -len(item[1])):
        print(f"{len(seeds):>7} {seeds[0]:>5}  {reason}")
    print(f"\nQuestions about {len(arguments.seeds)} protocols:")
    for (method, verdict), count in sorted(totals.items()):
        print(f"{count:>7} {method}, {verdict}")
    return failing


if __name__ == "__main__":
    parser = seed_parser(__doc__, 3000)
    parser.add_argument("--show", type=int, metavar="SEED", help="print one protocol's files and results")
    parser.add_argument("--shrink", action="store_true", help="first cut it down to what its failure needs")
    arguments = parser.parse_args()
    if arguments.show is not None:
        show(arguments.show, arguments.shrink)
    elif failing := survey(arguments):
        sys.exit(f"These seeds fail: {' '.join(map(str, failing))}")
