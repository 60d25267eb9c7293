"""A protocol: a graph of stages, whose last one makes the product."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import networkx as nx

from q1sym.base.errors import whole_number
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.codes.sides import Side
from q1sym.circuit.fault_table import FaultTable
from q1sym.circuit.noise.disturbances import Kinds, effective
from q1sym.circuit.noise.models import Noise
from q1sym.protocol.stage import FlatStage, Stage

MAX_FACTORY_SIZE = 10**12


def read_factory_size(size: object) -> int | None:
    """A user's factory size, or None for an unbounded factory."""
    remedy = "Leave it out for an unbounded factory."
    return None if size is None else whole_number("factory size", size, 1, MAX_FACTORY_SIZE, remedy)


def in_order_of_supply(ends: Iterable[Stage]) -> list[Stage]:
    """These stages and all that they need, each after its suppliers."""
    found: dict[Stage, None] = {}
    waiting = list(ends)[::-1]
    while waiting:
        missing = [supplier for supplier in waiting[-1].suppliers if supplier not in found]
        if missing:
            waiting += reversed(missing)
        else:
            found[waiting.pop()] = None
    return list(found)


@dataclass(frozen=True, eq=False)
class Protocol:
    """A factory of `factory_size` starts with what so many products need without noise. None is no bound."""

    name: str
    product: Stage
    factory_size: int | None = None

    @functools.cached_property
    def dag(self) -> nx.DiGraph:
        """An edge leads from each stage to each that takes in its output, and says how many `copies`."""
        dag = nx.DiGraph()
        for stage in in_order_of_supply([self.product]):
            dag.add_node(stage)
            dag.add_edges_from((supplier, stage, {"copies": n}) for supplier, n in stage.suppliers.items())
        return dag

    @property
    def stages(self) -> list[Stage]:
        """Every stage, after those that supply it."""
        return list(self.dag)

    @property
    def is_clifford(self) -> bool:
        """Whether every fault stays a Pauli, so that there is a fault table."""
        return self.product.is_clifford

    def disturbance_kinds(self, noise: Noise) -> Kinds:
        """The kinds of noise that are no Pauli noise, in its circuits or in the model. This is cheap."""
        return effective(self.product.disturbance_kinds | noise.disturbance_kinds)

    def keeps_paulis(self, noise: Noise) -> bool:
        """Whether every fault is a Pauli and stays one, so that fault tables say all."""
        return self.is_clifford and not self.disturbance_kinds(noise)

    @property
    def is_chain(self) -> bool:
        """Whether each stage has at most one supplier."""
        return all(degree <= 1 for _, degree in self.dag.in_degree)

    @functools.cached_property
    def copies(self) -> Mapping[Stage, int]:
        """How many attempts at each stage one product needs without noise."""
        needed = Counter({self.product: 1})
        for stage in reversed(self.stages):
            for supplier, _, count in self.dag.in_edges(stage, data="copies"):
                needed[supplier] += count * needed[stage]
        return {stage: needed[stage] for stage in self.stages}

    @functools.cached_property
    def first_attempts(self) -> Mapping[Stage, int]:
        """How many attempts at stages without inputs go into one attempt at each stage, without noise."""
        counts: dict[Stage, int] = {}
        for stage in self.stages:
            counts[stage] = sum(counts[supplier] for supplier in stage.inputs) or 1
        return counts

    @property
    def flat(self) -> Stage:
        """One attempt at the product, with nothing regrouped."""
        return FlatStage(self.product) if self.product.inputs else self.product

    @property
    def graph(self) -> Circuit:
        """The graph of that attempt."""
        return self.product.graph

    def table(self, noise: Noise, *families: Sequence[Parity]) -> FaultTable:
        """The fault table of that attempt's checks, and of some more parities."""
        return FaultTable(self.graph, noise, self.graph.checks, *families)

    def sides(self, whole: bool = False) -> tuple[Side, ...]:
        """The kinds of error on the product that are weighed apart."""
        return self.product.sides(whole)

    @property
    def has_branches(self) -> bool:
        """Whether results choose what is run."""
        return self.product.history_count > 1

    @property
    def has_tries(self) -> bool:
        """Whether some stage may give up."""
        return any(stage.tries for stage in self.stages)

    @property
    def has_empty_requests(self) -> bool:
        """Whether some stage may wait for a state in vain. The product's own tries have no such effect."""
        return any(stage.tries for stage in self.stages[:-1])

    def _check_owners(self, stage: Stage) -> list[Stage]:
        of_inputs = [owner for supplier in stage.inputs for owner in self._check_owners(supplier)]
        return of_inputs + [stage] * (len(stage.graph.checks) - len(of_inputs))

    @functools.cached_property
    def check_stages(self) -> Sequence[Stage]:
        """The stage that each of the graph's checks rejects."""
        return self._check_owners(self.product)
