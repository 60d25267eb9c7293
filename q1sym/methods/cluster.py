"""A Dask cluster as an executor."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor

from q1sym.base.errors import InputError, quoted

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def cluster(scheduler: str) -> Iterator[tuple[Executor, int]]:
    """A Dask cluster's executor, and its number of threads."""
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
        executor = client.get_executor(pure=False)
        try:
            yield executor, sum(client.nthreads().values())
        finally:
            executor.shutdown(wait=False)  # Cancels the tasks in flight.
