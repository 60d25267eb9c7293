"""Formulas for post-selected quantum state preparation, derived from the circuit's graph.

>>> import q1sym as q
>>> q.rate(q.Factory(q.Q1Code(256, position=91))).at("1e-3")
rate = 0.267918 (model, p = 0.001)
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from q1sym.api.functions import (
        cost,
        design,
        export,
        faults,
        graph,
        improve,
        lemmas,
        logical,
        rate,
        residual,
        threshold,
        tolerance,
    )
    from q1sym.api.results import Estimate, Formula, Table
    from q1sym.base.algebra.expressions import p
    from q1sym.base.errors import InputError, LimitError
    from q1sym.circuit.noise.models import Noise
    from q1sym.formats.files.stages import Branch, Stage
    from q1sym.polar.codes import Q1Code
    from q1sym.polar.factory import Factory
    from q1sym.reporting.document.publish import report

__version__ = "0.3.0"
__all__ = [
    "Branch",
    "Estimate",
    "Factory",
    "Formula",
    "InputError",
    "LimitError",
    "Noise",
    "Q1Code",
    "Stage",
    "Table",
    "cost",
    "design",
    "export",
    "faults",
    "graph",
    "improve",
    "lemmas",
    "logical",
    "p",
    "rate",
    "report",
    "residual",
    "threshold",
    "tolerance",
]
_HOMES = {
    "api.results": ("Estimate", "Formula", "Table"),
    "base.errors": ("InputError", "LimitError"),
    "base.algebra.expressions": ("p",),
    "circuit.noise.models": ("Noise",),
    "formats.files.stages": ("Branch", "Stage"),
    "polar.codes": ("Q1Code",),
    "polar.factory": ("Factory",),
    "reporting.document.publish": ("report",),
}


def __getattr__(name: str) -> Any:
    """Import a name when it is first used, so that `q1sym --help` loads no mathematics."""
    if name not in __all__:
        raise AttributeError(f"q1sym has no {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "api.functions")
    return getattr(importlib.import_module(f"q1sym.{home}"), name)


def __dir__() -> list[str]:
    return __all__
