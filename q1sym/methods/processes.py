"""Worker processes on this machine. They leave Ctrl-C to their parent, and never outlive it."""

import atexit
import contextlib
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

_SINGLE_THREADED = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_NEVER_REPLACED = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""A worker keeps its sampler. loky would take a large one for a leak, and start the worker again."""
_IDLE_SECONDS = 10
_WATCH_SECONDS = 0.2


@dataclass
class _Pool:
    """Workers that the tasks of all threads share, and that wait a while for the next task."""

    executor: Any = None
    tasks: int = 0
    lock: threading.Lock = field(default_factory=threading.Lock)


_pools: dict[tuple[int, int], _Pool] = {}
"""By process id, since a forked child cannot use its parent's, and by size."""
atexit.register(_pools.clear)  # An executor must go while the modules that it needs are still there.


def usable_count(asked: int | None) -> int:
    """How many processes may sample. By default there is one for each core."""
    if asked == 1 or multiprocessing.current_process().daemon:  # A daemon may have no children.
        return 1
    import loky

    return asked or int(loky.cpu_count())


@contextlib.contextmanager
def pool(count: int) -> Iterator[Executor]:
    """Running workers. They are killed if their last task fails or is interrupted."""
    shared = _pools.setdefault((os.getpid(), count), _Pool())
    keep_workers = False
    with shared.lock:
        shared.tasks += 1
    try:
        # Signals interrupt only the main thread, so none can leave a worker half started.
        with ThreadPoolExecutor(1) as starter:
            starter.submit(_start, shared, count).result()
        yield shared.executor
        keep_workers = multiprocessing.parent_process() is None  # A child would wait for them as it exits.
    finally:
        with shared.lock:
            shared.tasks -= 1
            if shared.executor and not shared.tasks and not keep_workers:
                executor, shared.executor = shared.executor, None
                executor.shutdown(kill_workers=True)


def _start(shared: _Pool, count: int) -> None:
    """Start any workers that are missing."""
    import loky

    warnings.filterwarnings("ignore", "A worker stopped while", module="loky")  # Idle ones are replaced.
    with shared.lock:
        if shared.executor is None:
            _block_terminal_signals()
            shared.executor = loky.ProcessPoolExecutor(
                count,
                timeout=_IDLE_SECONDS,
                initializer=_serve,
                initargs=(os.getpid(),),
                env=_SINGLE_THREADED | _NEVER_REPLACED,
            )
        _block_terminal_signals()
        shared.executor.submit(int)


def _block_terminal_signals() -> None:
    """Block Ctrl-C and hang-ups in this thread, and so in the processes that it starts."""
    if hasattr(signal, "pthread_sigmask"):
        from multiprocessing import resource_tracker

        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
        resource_tracker.ensure_running()  # Starting a tracker, as a new executor does too, unblocks Ctrl-C.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _serve(parent: int) -> None:
    """Prepare a new worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_WATCH_SECONDS)
    os._exit(1)
