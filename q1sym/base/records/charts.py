"""What a plot shows."""

from collections.abc import Sequence
from typing import NamedTuple


class Mark(NamedTuple):
    """One point, with its interval, its caveats and a text to print beside it."""

    x: float
    y: float
    low: float | None = None
    high: float | None = None
    reliable: bool = True
    bound: str | None = None
    label: str = ""


class Curve(NamedTuple):
    """Points of one subject by one method. Curves of one subject share a colour."""

    subject: str
    method: str
    marks: Sequence[Mark]


class Chart(NamedTuple):
    """Curves on common axes."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
