"""`released.jsonl` holds the keys and the exact values that scripts may rely on. More may be printed.

Each command names its method. A value that depends on a seed, or is an end of an interval, stands as "...".
"""

import json

import pytest
import sympy

from tests.helpers import ROOT

RECORDS = [json.loads(line) for line in (ROOT / "tests/recorded/released.jsonl").read_text().splitlines()]


def is_same(key, printed, recorded):
    """A formula may be written in another form."""
    if recorded in ("...", printed):
        return True
    if key != "formula":
        return False
    gap = sympy.sympify(printed) - sympy.sympify(recorded)
    symbols = sorted(gap.free_symbols, key=str)
    return gap.xreplace({one: sympy.Rational(1, 101 + place) for place, one in enumerate(symbols)}) == 0


def holds(printed, recorded):
    return all(key in printed and is_same(key, printed[key], value) for key, value in recorded.items())


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["command"])
def test_every_recorded_key_and_exact_value_is_printed(cli, monkeypatch, record):
    monkeypatch.chdir(ROOT)
    printed = json.loads(cli(record["command"], "--json").out)
    for table, rows in record["printed"].items():
        for row in rows:
            assert any(holds(one, row) for one in printed[table]), row
