"""`released.jsonl` holds the keys and the exact values that scripts may rely on. More may be printed.

Each command names its method. A value that depends on a seed, or is an end of an interval, stands as "...".
"""

import json

import pytest

from tests.helpers import ROOT

RECORDS = [json.loads(line) for line in (ROOT / "tests/recorded/released.jsonl").read_text().splitlines()]


def holds(printed, recorded):
    return all(key in printed and value in ("...", printed[key]) for key, value in recorded.items())


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["command"])
def test_every_recorded_key_and_exact_value_is_printed(cli, monkeypatch, record):
    monkeypatch.chdir(ROOT)
    printed = json.loads(cli(record["command"], "--json").out)
    for table, rows in record["printed"].items():
        for row in rows:
            assert any(holds(one, row) for one in printed[table]), row
