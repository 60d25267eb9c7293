"""Estimates as curves."""

from collections.abc import Iterable

from q1sym.render.grid import words
from q1sym.results.charts import Chart, Curve, Mark
from q1sym.results.records import Estimate


def _mark(x: float, estimate: Estimate) -> Mark:
    low, high = (None if end is None else float(end) for end in (estimate.low, estimate.high))
    return Mark(x, float(estimate), low, high, estimate.reliable, estimate.bound)


def chart_of(estimates: Iterable[tuple[str, Estimate]], across: str = "p") -> Chart:
    """Estimates, each under its subject's name, against p or against one of their labels."""
    listed = list(estimates)
    quantities = sorted({estimate.quantity for _, estimate in listed})
    curves: dict[tuple[str, str], list[Mark]] = {}
    for subject, estimate in listed:
        x = {**estimate.point, **estimate.labels}.get(across)
        if x is not None and estimate.value is not None:
            quantity = words(estimate.quantity) if len(quantities) > 1 else ""
            name = ", ".join(filter(None, [subject, quantity]))
            curves.setdefault((name, estimate.method), []).append(_mark(float(x), estimate))
    x_label = "physical error rate p" if across == "p" else words(across)
    families = {quantity.partition("_")[0] for quantity in quantities}
    y_label = (
        words(quantities[0]) if len(quantities) == 1 else families.pop() if len(families) == 1 else "value"
    )
    return Chart(x_label, y_label, [Curve(*key, marks) for key, marks in curves.items()])
