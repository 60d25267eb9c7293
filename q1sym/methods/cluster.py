"""A Dask cluster as an executor."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, InvalidStateError
from typing import Any

from q1sym.base.errors import InputError, quoted
from q1sym.base.spelling import option

_PATIENCE_SECONDS = 10
"""How long a cluster may be without a worker, or its scheduler silent."""
_WATCH_SECONDS = 1
_LOGGERS = ("distributed", "tornado", "asyncio", "concurrent.futures")


@contextlib.contextmanager
def cluster(scheduler: str) -> Iterator[tuple[Executor, int]]:
    """A Dask cluster's executor, and its number of threads. Raises BrokenExecutor if it is lost."""
    try:
        import distributed
    except ImportError:
        raise InputError(f"{option('scheduler')} needs Dask. Install q1sym with its dask extra.") from None
    with _quiet_logs():
        try:
            client = distributed.Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"no Dask scheduler answers at {quoted(scheduler)}. Start one, and give its address like "
                "tcp://HOST:8786."
            ) from None
        with _Watched(client) as executor:
            if not (threads := executor.threads()):
                raise InputError(
                    f"the scheduler at {scheduler} has no workers. Start one with `dask worker`."
                )
            try:
                yield executor, threads
            except (CancelledError, distributed.KilledWorker, distributed.comm.CommClosedError):
                raise BrokenExecutor from None


class _Watched(Executor):
    """Dask waits for ever for a worker. This fails the tasks of a cluster that has had none for a while."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._flying: set[Future] = set()
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def threads(self) -> int:
        """The workers' threads, or 0 if there are none and none come."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            with contextlib.suppress(Exception):  # Dask tells of a lost scheduler in many ways.
                workers = self._client.sync(self._client.scheduler.ncores, callback_timeout=_PATIENCE_SECONDS)
                if workers:
                    return int(sum(workers.values()))
            if time.monotonic() > deadline or self._stopped.wait(_WATCH_SECONDS):
                return 0

    def _watch(self) -> None:
        while not self._stopped.wait(_WATCH_SECONDS):
            if not self.threads():
                for future in self._flying.copy():
                    with contextlib.suppress(InvalidStateError):  # It has just ended.
                        future.set_exception(BrokenExecutor())

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        try:
            future: Future = self._executor.submit(function, *arguments, **keywords)
        except Exception:
            if self._client.status == "running":
                raise
            raise BrokenExecutor from None
        self._flying.add(future)
        future.add_done_callback(self._flying.discard)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """The scheduler drops the tasks of a client that has left."""
        self._stopped.set()
        with contextlib.suppress(OSError, CancelledError):
            self._client.close(timeout=_PATIENCE_SECONDS)


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Dask logs a traceback for each task that it loses. Whatever matters is also raised."""
    with contextlib.ExitStack() as stack:
        names = [name for name in logging.root.manager.loggerDict if name.startswith(_LOGGERS)]
        for logger in map(logging.getLogger, names):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield
