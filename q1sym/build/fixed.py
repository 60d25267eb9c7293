"""The parities of a file's results that are fixed without noise, from which its checks are inferred."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from q1sym.base.bits import gf2
from q1sym.base.errors import InputError
from q1sym.circuit.circuit import Circuit, Parity
from q1sym.circuit.parities import fixed_products, recorded

UNTRACKED_SIGN = (
    "an input's random result gives the sign of {}, and signs are not handed on beside non-Clifford gates or "
    "a selection on a random result. Correct that sign in the input's circuit."
)


class FixedProducts(NamedTuple):
    """Generators of some parities' fixed products, and of all that are fixed `but_for_signs` from inputs."""

    generators: Sequence[Parity]
    but_for_signs: Sequence[Parity] = ()


FindFixed = Callable[[Circuit, Sequence[Parity]], FixedProducts]


def by_fault_table(graph: Circuit, parities: Sequence[Parity]) -> FixedProducts:
    """For a Clifford graph, to which signs are handed on."""
    return FixedProducts(fixed_products(graph, parities))


@dataclass(frozen=True)
class FixedResults:
    """What `find` says of a graph. It looks at all the results once, when first asked."""

    graph: Circuit
    find: FindFixed

    @functools.cached_property
    def _every(self) -> FixedProducts:
        return self.find(self.graph, recorded(self.graph))

    def among(self, parities: Sequence[Parity]) -> Sequence[Parity]:
        """Generators of the fixed products of some parities."""
        return self.find(self.graph, parities).generators if parities else ()

    def beyond(self, *known: Parity) -> tuple[Parity, ...]:
        """Independent fixed parities, each ending early, that leave these and the observables free."""
        taken = gf2.Basis(parity.results for parity in (*self.graph.observables, *known))
        found = tuple(parity for parity in self._every.generators if taken.add(parity.results))
        if any(parity.results not in taken for parity in self._every.but_for_signs):
            raise InputError(UNTRACKED_SIGN.format("a parity that would be a check"))
        return found
