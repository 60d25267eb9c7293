"""What `improve` returns."""

from dataclasses import dataclass, fields, replace

import stim

from q1sym.api.results import Estimate, Table
from q1sym.base.errors import InputError
from q1sym.questions.improving.records import AFTER, BEFORE, new_circuit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Improvement(Table):
    """Two circuits side by side. `front` is the table of gates against rate, which `plot` draws."""

    @classmethod
    def of(cls, table: Table) -> "Improvement":
        """The same table, with the parts that only an improvement has."""
        return cls(**{field.name: getattr(table, field.name) for field in fields(table)})

    @property
    def before(self) -> Estimate | None:
        """The original's logical rate, with its other values as parts."""
        return self._values_of(BEFORE)

    @property
    def after(self) -> Estimate | None:
        """The same of the new circuit, or None if nothing better was found."""
        return self._values_of(AFTER)

    @property
    def circuit(self) -> stim.Circuit | None:
        """The new circuit, or None if nothing better was found."""
        text = new_circuit(self)
        return None if text is None else stim.Circuit(text)

    def _values_of(self, circuit: str) -> Estimate | None:
        own = [one for one in self if isinstance(one, Estimate) and one.labels.get("circuit") == circuit]
        rates = [one for one in own if one.quantity == "logical"]
        if rates[1:]:
            raise InputError("this is a sweep, which has a circuit for each value. Read its rows instead.")
        return replace(rates[0], related=tuple(one for one in own if one is not rates[0])) if rates else None
