"""A further value of a compiled query, against a fresh call. Run `python -m tests.benchmarks.evaluator`."""

import re
import statistics

import stim

import q1sym as q
from tests.benchmarks.timing import run_groups, show, timed
from tests.helpers import ROOT

RATES = [f"{step}e-5" for step in range(11, 32)]
FURTHER_RATES = [f"{step}e-5" for step in range(41, 62)]


def further_values():
    """Each call gets a new p, after the imports and caches are warm."""
    text = re.search(r"```stim\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    circuit = stim.Circuit(text)
    for ask in (q.rate, q.logical):
        formula = ask(circuit)
        formula.at("1e-4")
        fresh = statistics.median(timed(lambda p=p, ask=ask: ask(circuit, p=p)) for p in RATES)
        further = statistics.median(timed(lambda p=p, at=formula.at: at(p)) for p in FURTHER_RATES)
        show(f"A further {ask.__name__} of the README's circuit / a fresh call", further / fresh, "< 0.1")


if __name__ == "__main__":
    run_groups(further_values)
