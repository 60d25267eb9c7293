"""The cores, memory and time that an exact sum may use."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from dataclasses import replace

from q1sym.base.errors import InputError, whole_number
from q1sym.base.memory import Memory
from q1sym.exact.contraction import Resources
from q1sym.methods.cluster import cluster
from q1sym.methods.method import Effort
from q1sym.methods.processes import usable_count

_SECONDS_FOR_A_WORKER = 3600
_SECONDS_FOR_A_CLUSTER = 100 * 3600


def resources_for(effort: Effort, memory: Memory) -> Resources:
    """What the options allow on this machine, in the memory that is free."""
    asked = None if effort.workers is None else whole_number("workers", effort.workers, 1, 256)
    workers = usable_count(asked)
    seconds = _SECONDS_FOR_A_CLUSTER if effort.scheduler else workers * _SECONDS_FOR_A_WORKER
    return Resources(workers=workers, memory=memory.free, seconds=seconds)


@contextlib.contextmanager
def running(effort: Effort, memory: Memory) -> Iterator[Resources]:
    """The same, connected to the cluster if one is named."""
    if not effort.scheduler:
        yield resources_for(effort, memory)
        return
    try:
        with cluster(effort.scheduler) as (executor, _):
            yield replace(resources_for(effort, memory), executor=executor)
    except BrokenExecutor:
        raise InputError("the cluster was lost. Start it, and run again.") from None
