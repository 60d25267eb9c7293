"""Estimates as curves."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from q1sym.base.errors import one_of
from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.records.results import Cell, EstimateRecord
from q1sym.render.grid import cell_text, words

_AXIS_NAMES = {
    "logical": "logical error rate",
    "residual": "residual error per qubit",
    "residual_x": "residual X error per qubit",
    "residual_z": "residual Z error per qubit",
    "two_qubit_gates": "two-qubit gates per state",
    "surface_per_round": "logical error rate per round",
}


def mark_of(x: float, estimate: EstimateRecord) -> Mark:
    """An estimate as a point of a curve."""
    low, high = (None if end is None else float(end) for end in (estimate.low, estimate.high))
    return Mark(x, float(estimate), low, high, estimate.reliable, estimate.bound)


def _coordinates(estimate: EstimateRecord) -> dict[str, Cell]:
    return {**estimate.point, **estimate.labels}


def _varying(estimates: Sequence[EstimateRecord]) -> list[str]:
    """The symbols and labels that do not have one value throughout, p first."""
    every = [*map(_coordinates, estimates)]
    names = dict.fromkeys(["p", *(name for own in every for name in own)])
    return [name for name in names if len({repr(own[name]) for own in every if name in own}) > 1]


def axis_of(estimates: Sequence[EstimateRecord], wanted: str | None = None) -> str:
    """The name that a plot runs across: the wanted one, or the first number that varies."""
    every = [*map(_coordinates, estimates)]
    numeric = dict.fromkeys(name for own in every for name in own if type(own[name]) in (int, Fraction))
    if wanted is None:
        return next((name for name in _varying(estimates) if name in numeric), "p")
    return one_of("the plot's axis", wanted.strip().replace("-", "_"), numeric or ["p"])


def chart_of(estimates: Iterable[tuple[str, EstimateRecord]], across: str | None = None) -> Chart:
    """Estimates, each under its subject's name. Whatever else varies tells their curves apart."""
    listed = list(estimates)
    across = axis_of([estimate for _, estimate in listed], across)
    quantities = sorted({estimate.quantity for _, estimate in listed})
    by_subject: dict[str, list[EstimateRecord]] = {}
    for subject, estimate in listed:
        by_subject.setdefault(subject, []).append(estimate)
    curves: dict[tuple[str, str], list[Mark]] = {}
    for subject, own in by_subject.items():
        others = [name for name in _varying(own) if name != across]
        for estimate in own:
            at = _coordinates(estimate)
            if across in at and estimate.value is not None:
                quantity = words(estimate.quantity) if len(quantities) > 1 else ""
                settings = (f"{words(name)} = {cell_text(at[name])}" for name in others if name in at)
                name = ", ".join(filter(None, [subject, quantity, *settings]))
                curves.setdefault((name, estimate.method), []).append(mark_of(float(at[across]), estimate))
    x_label = "physical error rate p" if across == "p" else words(across)
    families = {quantity.partition("_")[0] for quantity in quantities}
    measured = quantities[0] if len(quantities) == 1 else families.pop() if len(families) == 1 else "value"
    return Chart(
        x_label,
        _AXIS_NAMES.get(measured, words(measured)),
        [Curve(*key, marks) for key, marks in curves.items()],
    )
