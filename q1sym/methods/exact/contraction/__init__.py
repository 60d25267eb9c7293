"""Exact answers for any circuit, rotations included, by contracting its Pauli paths along a tree.

`plan` turns a graph into a `Plan`, which serves every value of the rates. `values`, `coefficients`,
`polynomials` and `derivatives` run it. docs/contraction.md explains the method.
"""

from q1sym.circuit.paths import NotFixedError
from q1sym.methods.exact.contraction.evaluation import Distribution, Values, values
from q1sym.methods.exact.contraction.formulas import (
    Coefficients,
    Formulas,
    coefficients,
    has_polynomials,
    polynomials,
)
from q1sym.methods.exact.contraction.planning import noiseless_values, plan
from q1sym.methods.exact.contraction.plans import Plan
from q1sym.methods.exact.contraction.running import Resources
from q1sym.methods.exact.contraction.slopes import Slope, derivatives

__all__ = [
    "Coefficients",
    "Distribution",
    "Formulas",
    "NotFixedError",
    "Plan",
    "Resources",
    "Slope",
    "Values",
    "coefficients",
    "derivatives",
    "has_polynomials",
    "noiseless_values",
    "plan",
    "polynomials",
    "values",
]
