"""What the sum over Pauli paths knows of a small factor. A new kind of factor is one subclass."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import sympy

from q1sym.base.algebra.rings import Convert


class Numbers(NamedTuple):
    """One kind of number, such as balls, series or polynomials. Combine them with + - and * only.

    `of` takes a table's shares and the number 1, and `cosine_and_sine` its angle.
    """

    of: Convert
    cosine_and_sine: Callable[[sympy.Expr], tuple[Any, Any]]

    @property
    def one(self) -> Any:
        """The number 1."""
        return self.of(sympy.S.One)


class FactorTable(abc.ABC):
    """A number for each value of a few bits. Tables must be hashable, and equal ones are worked out once."""

    @abc.abstractmethod
    def entries(self, numbers: Numbers) -> Sequence[Any]:
        """The entry at each index."""

    @property
    def shares(self) -> Sequence[sympy.Expr]:
        """The table is a mix of stabilizer operations with these shares, and the identity takes the rest.

        A share may be negative, and need not be linear in a rate. Formulas are sized by the shares.
        """
        return ()

    def slopes(self, numbers: Numbers) -> Sequence[Any]:
        """For a table with shares, the derivative of each entry in the logarithm of the table's rate."""
        raise NotImplementedError

    def counted(self, marker: sympy.Expr) -> "FactorTable":
        """For a table with shares, the same with a factor `marker` on each rate or angle of a fault."""
        raise NotImplementedError

    @property
    def source(self) -> object:
        """The channel or the disturbance that a table with shares stands for."""
        return self

    @property
    def angle(self) -> sympy.Expr | None:
        """In half turns. Its cosine or sine is a factor of the entries whose lowest bit is set."""
        return None

    @property
    def signs(self) -> Sequence[int] | None:
        """The entries, if each is 1, -1 or 0."""
        return None


class NoiseTable(FactorTable):
    """Noise after a component. Its index has a bit for each Pauli that it `reads`, then for each move."""

    @property
    @abc.abstractmethod
    def reads(self) -> Sequence[int]:
        """Faults, as masks. Each one's bit says whether it anticommutes with the path after the noise."""

    @property
    def moves(self) -> Sequence[int]:
        """Faults, as masks. Each one's bit says whether the path before the noise is multiplied by it.

        That can only be if one of the `reads` is set.
        """
        return ()
