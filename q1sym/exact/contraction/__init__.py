"""Exact answers for any circuit, rotations included, by contracting its Pauli paths along a tree.

`plan` turns a graph into a `Plan`, which serves every value of the rates. `values`, `coefficients`,
`polynomials` and `derivatives` run it. docs/contraction.md explains the method.
"""

from q1sym.circuit.network.network import NotFixedError
from q1sym.exact.contraction.evaluation import Distribution, Totals, values
from q1sym.exact.contraction.formulas import (
    Coefficients,
    WholeFormulas,
    coefficients,
    has_polynomials,
    polynomials,
)
from q1sym.exact.contraction.noiseless import is_quiet, noiseless_values
from q1sym.exact.contraction.planning import plan
from q1sym.exact.contraction.plans import Plan
from q1sym.exact.contraction.running import Resources
from q1sym.exact.contraction.slopes import Slope, derivatives

__all__ = [
    "Coefficients",
    "Distribution",
    "NotFixedError",
    "Plan",
    "Resources",
    "Slope",
    "Totals",
    "WholeFormulas",
    "coefficients",
    "derivatives",
    "has_polynomials",
    "is_quiet",
    "noiseless_values",
    "plan",
    "polynomials",
    "values",
]
