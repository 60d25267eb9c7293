"""Formulas for post-selected quantum state preparation, derived from the circuit's graph.

>>> import q1sym as q
>>> q.rate(q.Factory(q.Q1Code(256, position=91))).at("1e-3")
rate = 0.267918 (model, p = 0.001)
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from q1sym.api.design import design
    from q1sym.api.export import export
    from q1sym.api.faults import faults
    from q1sym.api.quantities import logical, rate, residual
    from q1sym.api.tolerance import tolerance
    from q1sym.base.errors import InputError, LimitError
    from q1sym.base.expressions import p
    from q1sym.circuit.noise import Noise
    from q1sym.polar.codes import Q1Code
    from q1sym.polar.factory import Factory
    from q1sym.reporting.document.publish import report
    from q1sym.results.types import Estimate, Formula, Table

__all__ = [
    "Estimate",
    "Factory",
    "Formula",
    "InputError",
    "LimitError",
    "Noise",
    "Q1Code",
    "Table",
    "design",
    "export",
    "faults",
    "logical",
    "p",
    "rate",
    "report",
    "residual",
    "tolerance",
]
_HOMES = {
    "base.errors": ("InputError", "LimitError"),
    "base.expressions": ("p",),
    "circuit.noise": ("Noise",),
    "reporting.document.publish": ("report",),
    "polar.codes": ("Q1Code",),
    "polar.factory": ("Factory",),
    "api.design": ("design",),
    "api.export": ("export",),
    "api.faults": ("faults",),
    "api.quantities": ("logical", "rate", "residual"),
    "api.tolerance": ("tolerance",),
    "results.types": ("Estimate", "Formula", "Table"),
}


def __getattr__(name: str) -> Any:
    """Import a name when it is first used, so that `q1sym --help` loads no mathematics."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"q1sym.{module}"), name)
    raise AttributeError(f"q1sym has no {name!r}")


def __dir__() -> list[str]:
    return __all__
