"""Which cells are mathematics, for the formats that typeset."""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from q1sym.base.algebra.biases import collected
from q1sym.base.records.digits import Shown
from q1sym.base.records.results import Cell
from q1sym.render.grid import cell_text
from q1sym.render.markup import Math, joined, phrase
from q1sym.render.mathematics import formula_math, number_math, number_source


def typeset(cell: Cell) -> Cell:
    """A number or a formula as Math, and a mapping as a phrase. Any other cell stays as it is."""
    match cell:
        case Shown():
            return number_math(cell)
        case Fraction():
            return Math(number_source(cell_text(cell)))
        case sympy.Expr():
            return formula_math(collected(cell))
        case Mapping() if cell:
            return joined(", ", [phrase(f"{key}: ", value) for key, value in cell.items()])
    return cell
