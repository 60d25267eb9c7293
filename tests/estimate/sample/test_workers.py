import subprocess
import sys
import threading
import time

import pytest
import stim

import q1sym as q
from tests.helpers import agrees

ASK = {"length": 64, "p": "1e-2", "method": "sample", "seed": 5}


def test_one_seed_gives_one_result_whatever_the_workers_and_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        f"import q1sym as q\nprint(q.rate(**{ASK}, shots=1_000_000, workers=2).value)"
    )
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True).strip() == str(
        q.rate(**ASK, shots=1_000_000, workers=1).value
    )
    assert (
        q.rate(**ASK, relative_error=0.008, workers=3).details
        == q.rate(**ASK, relative_error=0.008, workers=1).details
    )
    assert q.rate(**ASK, shots=10_000).value != q.rate(**{**ASK, "seed": 6}, shots=10_000).value


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_result(tmp_path):
    import distributed

    path = tmp_path / "counts.csv"
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        start = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--no-nanny",
            "--no-dashboard",
            "--nthreads",
            "1",
            "--host",
            "127.0.0.1",
        ]
        workers = [subprocess.Popen(start, stderr=subprocess.DEVNULL, cwd=tmp_path) for _ in range(2)]

        def kill_one():
            while not path.exists() or path.read_text().count("\n") < 4:
                time.sleep(0.02)
            workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_one, daemon=True).start()
            result = q.rate(**ASK, shots=600_000, scheduler=cluster.scheduler_address, save=path)
            assert workers[0].poll() is not None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert (
        result.value
        == q.rate(**ASK, shots=600_000, workers=1).value
        == q.rate(**ASK, shots=1, save=path).value
    )


def test_an_address_that_is_none_is_refused():
    with pytest.raises(q.InputError, match="no Dask scheduler"):
        q.rate(**ASK, scheduler="nonsense://")


def test_workers_tell_two_decoders_of_one_name_apart():
    circuit = stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    ask = {"postselect": "none", "method": "sample", "seed": 1, "workers": 2, "shots": 2 * 10**7}
    assert q.logical(circuit, decoder=lambda fired: fired, **ask).value == 0
    assert agrees(q.logical(circuit, decoder=lambda fired: fired & False, **ask), 0.1)
