"""A history as one stage, whose condition is that it shows some given results."""

from collections.abc import Mapping
from dataclasses import replace

from q1sym.build.branches.conditions import showing
from q1sym.circuit.circuit import Circuit, judged_in, wanting
from q1sym.protocol.circuit_stage import CircuitStage, Condition, parts_of
from q1sym.protocol.stage import History


def history_showing(name: str, graph: Circuit, history: History, wanted: Mapping[int, bool]) -> CircuitStage:
    """The wanted results may be tied to random ones that choose the history, so all are asked for at once."""
    choice, results = "; ".join(history.choices), dict[int, bool]()
    start = end = 0
    for _, part in parts_of(history.stage):
        start, end = end, end + len(part.own.recorders)
        results |= {
            start + result: value for result, value in (part.condition.results if part.condition else ())
        }
    agrees = [results.setdefault(start + result, value) == value for result, value in wanted.items()]
    whole = CircuitStage(name, replace(graph, observables=(), triggers=()))
    if not graph.is_clifford:  # Its sum is over values, so any result can be a check.
        checks = tuple(wanting(1 << result, value) for result, value in results.items())
        whole = replace(whole, own=replace(whole.own, checks=judged_in(graph, graph.checks)))
        share = history.share * all(agrees)
        return replace(whole, condition=Condition(choice, checks, judged_in(graph, graph.triggers), share))
    flips = [(trigger, True) for trigger in graph.triggers]
    return showing(whole, choice, results, flips, all(agrees) and history.share > 0)
