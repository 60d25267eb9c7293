"""What an accepted state costs. An attempt stops after the time step in which a check first fails."""

import functools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.factory import mean_attempts
from q1sym.protocol.queries.loops import rounds_of
from q1sym.protocol.queries.query import Number, Quantity, Success
from q1sym.protocol.queries.renewal import Attempts
from q1sym.protocol.queries.tries import Tries
from q1sym.protocol.stage import Checkpoint, Stage
from q1sym.protocol.timeline import Cost

COSTS = Cost._fields


class _Stretch(NamedTuple):
    """The work between two checkpoints, which is done only if the one `after` which it starts is passed."""

    after: Checkpoint | None
    work: Cost


def _stretches(stage: Stage) -> Iterator[_Stretch]:
    work = stage.timeline().work()
    checkpoints = stage.checkpoints()
    for start, end in zip([None, *checkpoints], [*checkpoints, None]):
        steps = [step for step in work if (not start or step > start.step) and (not end or step <= end.step)]
        if steps:
            yield _Stretch(start, Cost(*map(sum, zip(*(work[step] for step in steps)))))


def _attempts(protocol: Protocol, success: Success) -> Mapping[Stage, Attempts]:
    """The mean attempts at each stage for one accepted state."""
    if protocol.factory_size is not None and protocol.product.inputs:
        of_run = mean_attempts(protocol, success)
        products = of_run[protocol.product].supplied * success(protocol.product)
        return {
            stage: Attempts(own.made / products, own.supplied / products) for stage, own in of_run.items()
        }
    needed: dict[Stage, Number] = {protocol.product: 1}
    tries, attempts = Tries(protocol.stages, success), {}
    for stage in reversed(protocol.stages):
        made = needed[stage] / tries.passes[stage]
        attempts[stage] = Attempts(made, made * tries.supplied[stage])
        for supplier, count in stage.suppliers.items():
            needed[supplier] = needed.get(supplier, 0) + count * made * tries.delivered[supplier]
    return attempts


def work_per_state(protocol: Protocol) -> list[Quantity]:
    """The gates, measurements, time steps and qubit time steps of all attempts, per accepted state."""
    stretches = {stage: [one for way in stage.ways for one in _stretches(way)] for stage in protocol.stages}
    parts = [after.part for listed in stretches.values() for after, _ in listed if after]
    rounds = {stage: rounds_of(stage) for stage in protocol.stages}
    parts += [passing for listed in rounds.values() for passing, _ in listed]

    def per_attempt(stage: Stage, index: int, success: Success) -> Number:
        once = sum(
            work[index] * success(after.part) ** after.copies if after else work[index]
            for after, work in stretches[stage]
        )
        return sum((work[index] * (1 / success(passing) - 1) for passing, work in rounds[stage]), once)

    def total(index: int, success: Success) -> Number:
        attempts = _attempts(protocol, success)
        return sum(attempts[stage].supplied * per_attempt(stage, index, success) for stage in protocol.stages)

    stages = list(dict.fromkeys([*protocol.stages, *parts]))
    return [
        Quantity.of_successes(name, stages, functools.partial(total, index), headline=True, is_chance=False)
        for index, name in enumerate(COSTS)
    ]


def attempts_per_state(protocol: Protocol) -> list[Quantity]:
    """The attempts at each stage, per accepted state."""

    def made(success: Success) -> Mapping[Stage, Number]:
        return {stage: attempts.made for stage, attempts in _attempts(protocol, success).items()}

    return list(Quantity.for_each_stage("attempts", protocol.stages, made, is_chance=False).values())


def one_pass(protocol: Protocol) -> dict[str, int]:
    """The qubits and the depth without retries, on the widest and on the longest way.

    Inputs are made side by side, and qubits are used again.
    """
    qubits: dict[Stage, int] = {}
    depth: dict[Stage, int] = {}
    for stage in protocol.stages:
        timelines = [way.timeline() for way in stage.ways]
        of_inputs = sum(qubits[supplier] for supplier in stage.inputs)
        qubits[stage] = max(of_inputs, *(timeline.qubits for timeline in timelines))
        ready = max((depth[supplier] for supplier in stage.inputs), default=0)
        depth[stage] = ready + max(timeline.duration for timeline in timelines)
    return {"qubits": qubits[protocol.product], "depth": depth[protocol.product]}
