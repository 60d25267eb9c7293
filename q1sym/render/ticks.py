"""An axis' scale, and its ticks as people write numbers."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_FEW_DECADES = 2.2


def spans(values: Sequence[float], ratio: float) -> bool:
    """Whether positive values differ by so much that a logarithmic axis suits them."""
    return bool(values) and min(values) > 0 and max(values) > ratio * min(values)


def tick_text(value: float, is_plain: bool) -> str:
    r"""A decimal or, unless it `is_plain`, a power of ten.

    >>> tick_text(0.6, True), tick_text(1e-9, False), tick_text(2.5e-4, False)
    ('0.6', '$10^{-9}$', '$2.5{\\times}10^{-4}$')
    """
    if is_plain or not value:
        decimal = f"{round(value, 12) + 0.0:.10g}"
        return f"${decimal}$" if decimal.startswith("-") else decimal  # Mathematics is slow to draw.
    mantissa, exponent = f"{value:.9e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return ("$" if mantissa == "1" else rf"${mantissa}{{\times}}") + f"10^{{{int(exponent)}}}$"


def mark_ticks(axis: "Axis", values: Sequence[float]) -> None:
    """Label an axis with decimals where those are short, and with powers of ten where they are not."""
    from matplotlib import ticker

    sizes = [abs(value) for value in values if value] or [1.0]
    is_logarithmic = axis.get_scale() == "log"
    is_plain = (min(sizes) if is_logarithmic else max(sizes)) >= 1e-3 and max(sizes) < 1e5
    if is_logarithmic:
        decades = math.log10(max(sizes)) - math.log10(min(sizes))
        if decades < _FEW_DECADES:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if is_plain or decades < 1.2 else (1, 3)))
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        are_counts = all(float(value).is_integer() for value in values)
        axis.set_major_locator(
            ticker.MaxNLocator(5 if is_plain else 4, steps=[1, 2, 5, 10], integer=are_counts)
        )
    axis.set_major_formatter(ticker.FuncFormatter(functools.partial(_formatted, is_plain)))


def _formatted(is_plain: bool, value: float, _: object) -> str:
    return tick_text(value, is_plain)
