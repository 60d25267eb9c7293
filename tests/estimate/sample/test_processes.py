"""Sampling under pools, threads and signals."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil

import q1sym as q

ASK = {"length": 16, "p": "1e-1", "method": "sample", "shots": 10**5}
MAIN = """
import signal, q1sym.cli.app
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with these ignored.
signal.signal(signal.SIGHUP, signal.SIG_DFL)
q1sym.cli.app.main()
"""
ENDLESS = ["-c", MAIN, "rate", "--length=16", "-p", "1e-2", "--method=sample", "--shots=1e13", "--workers=2"]


def test_sampling_in_threads_and_in_a_pool_gives_the_usual_answer():
    script = f"""
import multiprocessing, q1sym as q, q1sym.estimate.sample.runner as runner
from concurrent.futures import ThreadPoolExecutor
runner._WORTH_A_POOL = 0
def ask(seed):
    return float(q.rate(**{ASK}, seed=seed, workers=2))
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(*pool.map(ask, [1]))
with ThreadPoolExecutor(3) as threads:
    print(*threads.map(ask, [1, 2, 3]))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=200)
    assert "Traceback" not in ran.stderr
    assert ran.stdout.split() == [str(float(q.rate(**ASK, seed=seed, workers=1))) for seed in (1, 1, 2, 3)]


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def stop_a_run(path, send, number, rows):
    """Signal a run once it has two workers and has saved some rows. Its status, and its messages."""
    with subprocess.Popen(
        [sys.executable, *ENDLESS, "--save", path], stderr=subprocess.PIPE, start_new_session=True
    ) as run:
        try:
            parent, trackers_and_workers = psutil.Process(run.pid), 4
            while len(parent.children()) < trackers_and_workers or path.read_text().count("\n") <= rows:
                assert run.poll() is None
                time.sleep(0.02)
            children = parent.children()
            send(run.pid, number)
            messages = run.communicate(timeout=60)[1].decode()
            psutil.wait_procs(children, timeout=1)
            assert not any(map(is_alive, children))
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)
    return run.returncode, messages


def test_signals_leave_no_traceback_and_no_process(tmp_path):
    cases = [
        (os.killpg, signal.SIGINT, 0),
        (os.killpg, signal.SIGHUP, 3),
        (os.kill, signal.SIGTERM, 3),
        (os.kill, signal.SIGKILL, 3),
    ]
    with ThreadPoolExecutor(2) as threads:
        *caught, killed = threads.map(lambda case: stop_a_run(tmp_path / f"{case[1]}.csv", *case), cases)
    assert [status for status, _ in caught] == [130, 129, 143]
    for _, messages in caught:
        assert not [line for line in messages.splitlines() if line.strip() and "sampling rate" not in line]
    assert "Traceback" not in killed[1]
