"""Loops that repeat a round until it passes. A graph holds one round, whose exit is among its checks.

So the chance of an event in a real run is that in the graph, given that every exit passes.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from q1sym.base.errors import InputError
from q1sym.protocol.circuit_stage import CircuitStage, Loop
from q1sym.protocol.protocol import Protocol
from q1sym.protocol.queries.query import Event, Number, Quantity, Query, Success
from q1sym.protocol.stage import FlatStage, Stage
from q1sym.protocol.timeline import Cost


def loops_of(stage: Stage) -> tuple[Loop, ...]:
    """A stage's own loops. They lie on all its ways."""
    way = stage.ways[0]
    return way.loops if isinstance(way, CircuitStage) else ()


@functools.lru_cache(maxsize=256)
def _passing(stage: CircuitStage, loops: tuple[Loop, ...]) -> Stage:
    """What succeeds if one round of each of these loops passes."""
    exits = [parity for loop in loops for parity in loop.exits]
    return replace(stage, condition=None, loops=()).with_checks(exits)


def _exits(stage: Stage) -> Iterator[Stage]:
    """Stages whose successes multiply to the chance that the loops in an attempt end at once."""
    if isinstance(stage, FlatStage):
        yield from _exits(stage.whole)
        for supplier in stage.whole.inputs:
            yield from _exits(FlatStage(supplier))
    elif isinstance(way := stage.ways[0], CircuitStage) and way.loops:
        own = {parity for loop in way.loops for parity in loop.exits}
        checks_no_more = not way.condition and own.issuperset(way.own.checks)
        yield stage if checks_no_more else _passing(way, way.loops)


def with_loops_ended(query: Query) -> Query:
    """A query of successes, in which no round of a loop rejects an attempt."""
    exits = {event: list(_exits(event.stage)) for event in query.events}

    def given_exits(event: Event) -> Quantity:
        def ratio(success: Success) -> Number:
            return success(event.stage) / math.prod(map(success, exits[event]))

        return Quantity.of_successes("success", [event.stage, *exits[event]], ratio)

    return query.substituted(given_exits) if any(exits.values()) else query


def rounds_of(stage: Stage) -> Sequence[tuple[Stage, Cost]]:
    """For each of a stage's loops, what succeeds if a round passes, and the work of one more round."""
    return [(_passing(stage.ways[0], (loop,)), loop.work) for loop in loops_of(stage)]


def has_loops(protocol: Protocol) -> bool:
    """Whether any stage has one."""
    return any(map(loops_of, protocol.stages))


def require_no_loops(protocol: Protocol, what: str) -> None:
    """Refuse what would take a round that is repeated for an attempt that is rejected."""
    if has_loops(protocol):
        raise InputError(
            f"{protocol.name} has a while loop, but {what} knows only attempts that pass or are rejected. "
            "For those, leave the loop out and keep its first try."
        )
