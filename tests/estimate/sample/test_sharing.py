"""Several runs with one file of counts, and files that sinter has combined."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sinter

import q1sym as q
from q1sym.estimate.sample.saving.identity import Identity
from q1sym.estimate.sample.saving.rows import HEADER, new_row, row_bytes
from q1sym.estimate.sample.saving.saved import SavedCounts
from q1sym.estimate.sample.saving.streams import Stream

ASK = {"length": 16, "p": "1e-2", "method": "sample", "workers": 1}
TASK = Identity({"command": "rate"})


def saved_shots(path):
    return sum(stats.shots for stats in sinter.read_stats_from_csv_files(path))


def combine(path):
    rows = [stats.to_csv_line() for stats in sinter.read_stats_from_csv_files(path)]
    path.write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))


def write_batches(path, records):
    rows = (new_row(TASK, {"shots": 10, **record}, 0.1) for record in records)
    path.write_bytes(HEADER.encode() + row_bytes(rows))


def test_appends_race_with_mends_through_a_link_and_lose_nothing(tmp_path):
    path, link = tmp_path / "counts.csv", tmp_path / "link.csv"
    link.symlink_to(path)

    def run(seed):
        saved = SavedCounts(link if seed % 2 else path)
        for number in range(20):
            assert saved.add(TASK, Stream(seed, number), {"shots": 10}, 0.1)
            with path.open("a") as file:
                file.write("\n")  # The next append must mend this.

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(run, range(4)))
    assert saved_shots(path) == 4 * 20 * 10
    assert set(tmp_path.iterdir()) == {path, link}
    assert link.is_symlink()


def test_a_run_that_read_the_file_early_keeps_what_came_later(tmp_path):
    early = SavedCounts(tmp_path / "counts.csv")
    q.rate(**ASK, shots=1000, save=tmp_path / "counts.csv")
    early.add(TASK, Stream(1, 0), {"shots": 10}, 0.1)
    assert saved_shots(tmp_path / "counts.csv") == 1010


@pytest.mark.parametrize(
    ("seed", "shots", "total"), [(1, 300_000, 300_000), (1, 1000, 300_000), (2, 1000, 301_000)]
)
def test_a_rival_run_of_the_same_task_adds_only_streams_of_its_own(tmp_path, monkeypatch, seed, shots, total):
    path = tmp_path / "counts.csv"

    def let_the_rival_go_first(_):
        monkeypatch.undo()
        q.rate(**ASK, seed=seed, shots=shots, save=path)

    monkeypatch.setattr(SavedCounts, "prepare", let_the_rival_go_first)
    assert q.rate(**ASK, seed=1, shots=300_000, save=path).details["shots"] == 300_000
    assert saved_shots(path) == total
    combine(path)
    assert q.rate(**ASK, shots=1, save=path).details["shots"] == total


def test_sinter_reads_5000_combined_batches_and_we_know_each_stream(tmp_path):
    path = tmp_path / "counts.csv"
    streams = {Stream(2**64 - 1, number) for number in range(5001) if number != 77}
    write_batches(path, (stream.as_counts() for stream in streams))
    combine(path)
    read = "import sinter, sys; print(sinter.read_stats_from_csv_files(sys.argv[1])[0].shots)"
    assert subprocess.check_output([sys.executable, "-c", read, path]).strip() == b"50000"
    assert SavedCounts(path).tally(TASK) == ({"shots": 50_000}, streams)


@pytest.mark.parametrize("number", [0, 3, 255])
@pytest.mark.parametrize("released_form", [False, True])
def test_a_combined_row_that_holds_a_stream_twice_is_refused(tmp_path, number, released_form):
    path = tmp_path / "counts.csv"
    again = {f"stream:1:{number}": 1} if released_form else Stream(1, number).as_counts()
    write_batches(path, [*(Stream(1, first).as_counts() for first in (0, 1, 3, 255)), again])
    assert SavedCounts(path).tally(TASK).counts["shots"] == 40
    combine(path)
    with pytest.raises(q.InputError, match="stream twice"):
        SavedCounts(path).tally(TASK)
