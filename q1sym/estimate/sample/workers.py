"""Where batches run: in this process, on this machine's cores, or on a Dask cluster."""

import contextlib
import hashlib
import itertools
import pickle
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import NamedTuple

import numpy as np

from q1sym.base.errors import InputError
from q1sym.base.spelling import option
from q1sym.estimate.sample.drawing.samplers import Counts, Sampler
from q1sym.estimate.sample.drawing.stations import Meter
from q1sym.methods import processes
from q1sym.methods.cluster import cluster

_SMALL_PAYLOAD_BYTES = 10**6
_SAMPLERS_KEPT = 4
_loaded: dict[bytes, Sampler] = {}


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


Results = Iterator[tuple[Batch, Done]]


def run_batch(sampler: Sampler, batch: Batch) -> Done:
    """Run a batch here."""
    start = time.perf_counter()
    stream = np.random.SeedSequence([batch.seed, int(batch.strong_id[:16], 16)], spawn_key=[batch.number])
    meter = Meter(np.random.default_rng(stream))
    return Done(sampler(batch.shots, meter), meter, time.perf_counter() - start)


def run_remotely(batch: Batch, digest: bytes, payload: bytes | None) -> Done | None:
    """Run a batch on a worker, or return None to ask for the pickled sampler that has this digest."""
    sampler = _loaded.get(digest)
    if sampler is None:
        if payload is None:
            return None
        if len(_loaded) >= _SAMPLERS_KEPT:
            _loaded.clear()
        sampler = _loaded[digest] = pickle.loads(payload)
    return run_batch(sampler, batch)


def run_here(sampler: Sampler, batches: Iterator[Batch]) -> Results:
    """The batches' results, each computed when it is asked for."""
    return ((batch, run_batch(sampler, batch)) for batch in batches)


@contextlib.contextmanager
def spread(
    sampler: Sampler, batches: Iterator[Batch], workers: int | None, scheduler: str | None
) -> Iterator[Results]:
    """The batches' results in their own order, from a cluster or from as many processes as can be had."""
    try:
        if scheduler:
            with cluster(scheduler) as (executor, threads):
                yield _in_order(executor, 2 * threads, sampler, batches)
        elif (count := processes.usable_count(workers)) > 1:
            with processes.pool(count) as executor:
                yield _in_order(executor, 2 * count, sampler, batches)
        else:
            yield run_here(sampler, batches)
    except BrokenExecutor:
        lost = "the cluster was lost" if scheduler else "the workers were lost"
        raise InputError(
            f"{lost}. Any counts that {option('save')} has written are kept: run again to resume."
        ) from None


def _in_order(executor: Executor, window: int, sampler: Sampler, batches: Iterator[Batch]) -> Results:
    """The batches' results in their own order, with `window` of them in flight."""
    import cloudpickle  # It also takes a user's decoder that is a lambda, or lives in a script.

    payload = cloudpickle.dumps(sampler)
    digest = hashlib.sha256(payload).digest()
    offered: bytes | None = payload
    flying: deque[tuple[Batch, Future[Done | None]]] = deque()
    while True:
        for batch in itertools.islice(batches, window - len(flying)):
            flying.append((batch, executor.submit(run_remotely, batch, digest, offered)))
        if len(payload) > _SMALL_PAYLOAD_BYTES:
            offered = None  # From now on, a worker that lacks it must ask.
        batch, future = flying.popleft()
        done = future.result()
        while done is None:
            done = executor.submit(run_remotely, batch, digest, payload).result()
        yield batch, done
