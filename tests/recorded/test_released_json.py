"""`released.jsonl` holds what version 0.1 printed for each command. Rows and keys may be added, not lost."""

import json

import pytest

from tests.helpers import ROOT

RECORDS = [json.loads(line) for line in (ROOT / "tests/recorded/released.jsonl").read_text().splitlines()]
WITH_CORRECTED_INTERVALS = {
    "residual --length 8 --method series -p 1e-3",
    "logical --length 8 --code own --method sample -p 1e-2 --shots 20000 --seed 1",
    "residual --circuit reports/steane/verified.stim --method sample -p 1e-2 --shots 20000 --seed 1",
}


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record["command"])
def test_every_released_row_is_still_printed(cli, monkeypatch, record):
    monkeypatch.chdir(ROOT)
    printed = json.loads(cli(record["command"], "--json").out)
    corrected = ("low", "high") if record["command"] in WITH_CORRECTED_INTERVALS else ()
    for table, rows in record["printed"].items():
        for row in rows:
            kept = {key: value for key, value in row.items() if key not in corrected}
            assert any(kept.items() <= today.items() for today in printed[table]), row
