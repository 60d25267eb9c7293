"""The cores, memory and time that an exact sum may use."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from dataclasses import replace

from q1sym.base.errors import InputError, whole_number
from q1sym.base.numbers import exact_number
from q1sym.methods.cluster import cluster
from q1sym.methods.exact.contraction import Resources
from q1sym.methods.method import Effort
from q1sym.methods.sample.processes import usable_count

_SECONDS_FOR_A_WORKER = 3600
_SECONDS_FOR_A_CLUSTER = 100 * 3600
_LEAST_GIGABYTES, _MOST_GIGABYTES = 0.001, 10**6


def resources_for(effort: Effort) -> Resources:
    """What the options allow on this machine."""
    asked = None if effort.workers is None else whole_number("workers", effort.workers, 1, 256)
    workers = usable_count(asked)
    seconds = _SECONDS_FOR_A_CLUSTER if effort.scheduler else workers * _SECONDS_FOR_A_WORKER
    resources = Resources(workers=workers, seconds=seconds)
    if effort.max_memory is None:
        return resources
    gigabytes = exact_number("max memory", effort.max_memory)
    if not _LEAST_GIGABYTES <= float(gigabytes) <= _MOST_GIGABYTES:
        raise InputError(
            f"max memory is {effort.max_memory}, but must be {_LEAST_GIGABYTES} to {_MOST_GIGABYTES} "
            "gigabytes. Write it like 2.5."
        )
    return replace(resources, memory=int(gigabytes * 2**30))


@contextlib.contextmanager
def running(effort: Effort) -> Iterator[Resources]:
    """The same, connected to the cluster if one is named."""
    if not effort.scheduler:
        yield resources_for(effort)
        return
    try:
        with cluster(effort.scheduler) as (executor, _):
            yield replace(resources_for(effort), executor=executor)
    except (BrokenExecutor, CancelledError):
        raise InputError("the cluster's workers were lost. Run it again.") from None
