"""A short form, against the polynomial multiplied out. Run `python -m tests.benchmarks.short_forms`."""

import time
from unittest import mock

import sympy

import q1sym as q
from q1sym.exact import symbolic
from tests.benchmarks.timing import run_groups, show
from tests.helpers import PROTOCOLS

SINGLE = {"schedule": "single"}
QUESTIONS = {
    "Q1(8, 3) with three symbols": {
        "length": 8,
        "position": 3,
        "noise": "reset=a,measure=b,gate2=c",
        **SINGLE,
    },
    "Q1(16, 7)": {"length": 16},
    "Q1(32, 13)": {"length": 32, "position": 13, **SINGLE},
    "Q1(64, 23)": {"length": 64, **SINGLE},
    "a second chance": {"stages": PROTOCOLS / "steane" / "second_chance.toml"},
}


def seconds_to_write(options):
    sympy.core.cache.clear_cache()
    start = time.process_time()
    formula = q.rate(method="exact", **options).formula
    assert formula.free_symbols
    return time.process_time() - start


def short_forms():
    seconds_to_write({"length": 4})  # Imports what the questions need.
    for name, options in QUESTIONS.items():
        short = seconds_to_write(options)
        with mock.patch.object(symbolic.Symbolic, "_short_total", return_value=None):
            expanded = seconds_to_write(options)
        show(
            f"the short form of {name} / its polynomial",
            short / expanded,
            "<= 1.5",
            (short, 0),
            (expanded, 0),
        )


if __name__ == "__main__":
    run_groups(short_forms)
