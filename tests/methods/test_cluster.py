"""A cluster on this machine that loses its last worker, or its scheduler."""

import contextlib
import json
import subprocess
import sys
import time

import pytest

import q1sym as q

SAMPLE = "rate --length 64 -p 1e-2 --method sample --shots 1e12 --save counts.csv"
SLICED = "rate --length 128 --position 45 -p 1e-3:1e-2:200 --method exact --max-memory 0.002"


def wait_until(is_so):
    deadline = time.monotonic() + 120
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def start(tmp_path):
    """Starts a Python module, which is killed when the test ends."""
    with contextlib.ExitStack() as stack:

        def started(text, errors=subprocess.DEVNULL):
            command = [sys.executable, "-m", *text.split()]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=errors, text=True))
            stack.callback(process.kill)
            return process

        yield started


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["worker", "scheduler"])
@pytest.mark.parametrize("question", [SAMPLE, SLICED], ids=["sample", "sliced"])
def test_a_lost_cluster_ends_in_one_message(tmp_path, start, question, lost):
    import distributed

    here = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    scheduler = start(f"distributed.cli.dask_scheduler {here} --port 0 --scheduler-file scheduler.json")
    wait_until(lambda: any(file.read_text().endswith("}") for file in tmp_path.glob("scheduler.json")))
    address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
    worker = start(f"distributed.cli.dask_worker {address} {here} --no-nanny --nthreads 1")
    counts = tmp_path / "counts.csv"
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=120)
        run = start(f"q1sym {question} --scheduler {address}", subprocess.PIPE)
        wait_until(lambda: any(client.processing().values()))
    wait_until(lambda: question == SLICED or counts.read_text().count("\n") > 2)
    {"worker": worker, "scheduler": scheduler}[lost].kill()
    lines = run.communicate(timeout=90)[1].splitlines()
    messages = [line for line in lines if line.strip() and "%|" not in line]  # All but the progress bar.
    assert ["the cluster was lost" in message for message in messages] == [True], messages
    if question == SAMPLE:
        before = counts.read_bytes()
        assert q.rate(length=64, p="1e-2", method="sample", shots=1, save=counts).details["shots"] > 1
        assert counts.read_bytes() == before
