"""Where batches run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import pickle
import signal
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from q1sym.base.errors import InputError, quoted
from q1sym.sampling.samplers import Counts, Sampler
from q1sym.sampling.stages import Meter

_CONNECT_SECONDS = 10
_SINGLE_THREADED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_loaded: dict[str, Sampler] = {}


class Batch(NamedTuple):
    """Some shots of a task, on the random stream of a seed and a number."""

    strong_id: str
    seed: int
    number: int
    shots: int


class Done(NamedTuple):
    """A batch's counts, and what they cost."""

    counts: Counts
    meter: Meter
    seconds: float


def run_batch(sampler: Sampler, batch: Batch) -> Done:
    """Run a batch here."""
    start = time.perf_counter()
    stream = np.random.SeedSequence([batch.seed, int(batch.strong_id[:16], 16)], spawn_key=[batch.number])
    meter = Meter(np.random.default_rng(stream))
    return Done(sampler(batch.shots, meter), meter, time.perf_counter() - start)


def run_remotely(batch: Batch, payload: bytes | None) -> Done | None:
    """Run a batch on a worker, or return None to ask for the pickled sampler."""
    sampler = _loaded.get(batch.strong_id)
    if sampler is None:
        if payload is None:
            return None
        _loaded.clear()
        sampler = _loaded[batch.strong_id] = pickle.loads(payload)
    return run_batch(sampler, batch)


def core_count() -> int:
    """The cores that this process may use."""
    import loky

    return int(loky.cpu_count())


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextlib.contextmanager
def executor(workers: int, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many batches to keep in flight on it."""
    if scheduler is None:
        import loky

        warnings.filterwarnings("ignore", "A worker stopped while", module="loky")  # Idle ones are replaced.
        pool = loky.get_reusable_executor(workers, initializer=_ignore_interrupts, env=_SINGLE_THREADED)
        try:
            yield pool, 2 * workers
        except KeyboardInterrupt:
            pool.shutdown(kill_workers=True)
            raise
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install q1sym with its dask extra.") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(scheduler)}. Start one, and give its address like tcp://HOST:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the scheduler at {scheduler} has no workers. Start one with `dask worker`."
            ) from None
        yield client.get_executor(pure=False), 2 * sum(client.nthreads().values())
