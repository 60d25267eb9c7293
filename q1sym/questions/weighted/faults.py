"""`faults` for a circuit that is not Clifford."""

import functools
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import replace

import sympy

from q1sym.base.errors import InputError, whole_number
from q1sym.base.records.results import Cell, Row
from q1sym.base.spelling import option
from q1sym.circuit.circuit import Circuit
from q1sym.circuit.noise.channels import channel
from q1sym.circuit.scores import Score, any_flip
from q1sym.exact.sets.singles import SingleFaults, taken
from q1sym.protocol.queries.witness import Fault
from q1sym.questions.asking.subject import Subject
from q1sym.questions.describe import component_row, fault_row
from q1sym.questions.fidelity.infidelity import Infidelity
from q1sym.questions.fidelity.yardsticks import BY_COPY


class WeightedFaults:
    """The harm that a fault does is a flipped observable or, if there is none, the output's infidelity."""

    def __init__(self, subject: Subject) -> None:
        if subject.protocol.has_branches:
            raise InputError(
                f"{subject.protocol.name} has branches, and non-Clifford gates or a test of a random result, "
                f"so its faults have no table of their own. Use rate or logical, with {option('budget')}."
            )
        self._subject, self._graph = subject, subject.graph
        self._harm: Score = any_flip(subject.graph.observables)
        self._of_state = bool(subject.graph.outputs) and not subject.graph.observables
        if self._of_state:
            (event,) = Infidelity(BY_COPY, may_check=False).posed(subject, None)[1].events
            self._graph, self._harm = event.stage.graph, (event.scored.score if event.scored else self._harm)

    @property
    def note(self) -> str:
        """What the columns mean."""
        harm = "the output's infidelity" if self._of_state else "the logical rate"
        return (
            "Beside non-Clifford gates a fault is rejected only with some chance. Rough is what a component "
            f"adds to the share of discards, and smooth what each fault adds to {harm}, to first order."
        )

    def _singles(self, graph: Circuit) -> tuple[SingleFaults, SingleFaults]:
        accepted = SingleFaults(graph, self._subject.noise, taken(()))
        if accepted.faultless == 0:
            raise InputError(f"no run of {self._subject.protocol.name} without noise is accepted.")
        return accepted, SingleFaults(graph, self._subject.noise, self._harm)

    def _judged(self) -> Iterator[tuple[int, sympy.Expr, dict[str, Cell]]]:
        """Each channel's node, its rough chance and its smooth faults."""
        accepted, harmed = self._singles(self._graph)
        of_accepted, of_harmed = _by_place(accepted), _by_place(harmed)

        @functools.cache
        def changes(acceptance: sympy.Expr, harm: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
            kept = acceptance / accepted.faultless
            added = (harm - kept * harmed.faultless) / accepted.faultless
            return sympy.expand(sympy.radsimp(1 - kept)), sympy.expand(sympy.radsimp(added))

        for place in self._subject.graph.placed_channels(self._subject.noise):
            node, own = place
            acceptances = of_accepted.get(place, [accepted.faultless] * len(own.faults))
            harms = of_harmed.get(place, [harmed.faultless] * len(own.faults))
            judged = list(zip(own.faults, map(changes, acceptances, harms)))
            name = self._graph.components[node].operation.fault_name
            rough = sympy.Add(*(rate * lost for (_, rate), (lost, _) in judged))
            yield node, rough, {name(mask): rate * added for (mask, rate), (_, added) in judged if added != 0}

    def rows(self, lists_each: bool) -> Iterator[Row]:
        """A row for each component, or for each class of those that are alike."""
        first_rows: dict[Hashable, Row] = {}
        counts: Counter[Hashable] = Counter()
        for node, rough, smooth in self._judged():
            row, chances = component_row(self._subject, node), {"rough": rough, "smooth": smooth}
            if lists_each:
                yield {**row, **chances}
                continue
            where = {key: row[key] for key in ("stage", "component") if row.get(key)}
            kind = *where.items(), rough, *smooth.items()
            first_line = self._graph.components[node].line
            first_rows.setdefault(kind, {**where, "first_line": first_line, "count": 0, **chances})
            counts[kind] += 1
        yield from ({**row, "count": counts[kind]} for kind, row in first_rows.items())

    def one_fault(self, text: str) -> Row:
        """The chance that a run with just one fault is accepted, and that it is accepted and harmed."""
        given, _, name = text.partition(":")
        components, last = list(self._graph.components), len(self._subject.graph.components) - 1
        node = whole_number(
            "the fault's component", given, 0, last, f"See the numbers with {option('list')}."
        )
        mask = components[node].operation.fault_named(name, components[node].result is not None)
        certain = channel([(mask, sympy.S.One)])
        components[node] = components[node]._replace(channel=certain)
        singles = self._singles(replace(self._graph, components=tuple(components)))
        accepted, harmed = (_by_place(one).get((node, certain), [one.faultless])[0] for one in singles)
        noiseless = SingleFaults(self._subject.graph, self._subject.noise, taken(())).faultless
        unit = noiseless / singles[0].faultless  # A noiseless copy beside it may be rejected too.
        chances = {"accepted": accepted, "accepted_and_harmed": harmed}
        exact = {key: sympy.expand(sympy.radsimp(unit * chance)) for key, chance in chances.items()}
        return {**fault_row(self._subject, Fault(node, mask)), **exact}


def _by_place(singles: SingleFaults) -> dict[Hashable, list[sympy.Expr]]:
    return {(site.node, site.channel): means for site, means in singles}
