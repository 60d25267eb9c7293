"""`design`: the cheapest codes and factories that reach a logical error rate."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import mpmath

from q1sym.base.errors import InputError, LimitError, whole_number
from q1sym.base.numbers import decimal_text, exact_number, require_probability
from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.base.records.digits import read_digits
from q1sym.base.records.notes import caveat, setting
from q1sym.base.records.results import Cell, EstimateRecord, TableRecord, cell_number
from q1sym.base.spelling import option
from q1sym.circuit.noise.models import Noise
from q1sym.polar.calibration import model_caveats, model_holds
from q1sym.polar.codes import Q1Code, code_length
from q1sym.polar.design import costs, ranking
from q1sym.polar.design.costs import Price, Pricer
from q1sym.polar.design.ranking import RealChecks, Screened
from q1sym.polar.factory import Factory, gadget_file
from q1sym.polar.model.screen import Screen
from q1sym.protocol.protocol import MAX_FACTORY_SIZE
from q1sym.questions.asking.factories import read_factory
from q1sym.questions.asking.options import Options, given
from q1sym.questions.asking.values import GivenValues, read_noise, require_common_rates

DEFAULT_MAX_LENGTH = 1024
MAX_DIGITS = 9
_SCHEDULES_OF_ONE_CODE = 10


class _Search:
    """The options of one search, checked."""

    def __init__(self, source: Any, options: Options) -> None:
        if "target" not in options:
            raise InputError(
                f"design needs a logical error rate to reach. Give one, as in {option('target', '1e-11')}."
            )
        self.target = require_probability("target", exact_number("target", options["target"]))
        self.share = exact_number("share", options.get("share", "0.9"))
        if not 0 < self.share < 1:
            raise InputError(
                f"share is {decimal_text(self.share)}, but must lie between 0 and 1. Write 90% as 0.9."
            )
        self.digits = whole_number(
            "digits", read_digits(options.get("digits")), 1, MAX_DIGITS, "The search runs in floats."
        )
        self.regroup_steps = whole_number("regroup steps", options.get("regroup_steps", 1), 0, 10**6)
        most = options.get("max_qubits")
        self.max_qubits = None if most is None else whole_number("max qubits", most, 1, 10**18)
        values, noise = GivenValues.from_options(options), read_noise(options) or Noise()
        values.require_known(noise.symbols)
        require_common_rates(noise)
        self.noise = noise.at(values.settings)
        if self.noise.idle_wait != 0:
            raise InputError(
                "design ranks by the paper's model, which has no idle_wait. Leave it out, and check the "
                "design that you choose with rate and logical."
            )
        self.point = values.one_point(self.noise.symbols, "design")
        self.noise.check(self.point)
        self.fixed = list(given(options, ("schedule", "factory_size")))
        self.factories = self._candidates(source, options)
        self._screen = Screen(self.noise, self.point)
        self.model = Pricer(functools.cache(self._screen.log_success), self.regroup_steps)

    def _candidates(self, source: Any, options: Options) -> list[Factory]:
        if source is not None and not isinstance(source, Factory | Q1Code):
            raise InputError("design searches Q1 codes, not circuits. Give no subject, or a Q1Code.")
        if source is not None or "position" in options:
            factories = [read_factory(source, options)]
        else:
            longest = code_length(options.get("length", options.get("max_length", DEFAULT_MAX_LENGTH)))
            lengths = (
                [longest] if "length" in options else [2**level for level in range(1, longest.bit_length())]
            )
            if "schedule" in options and len(lengths) > 1:
                raise InputError(
                    f"a schedule fits one length only. Give {option('length')} too, or leave "
                    f"{option('schedule')} out."
                )
            shared = given(options, ("schedule", "factory_size", "skip_leading_zz"))
            shared["zz_gadget"] = gadget_file(options.get("zz_gadget"), "ZZ")
            shared["xx_gadget"] = gadget_file(options.get("xx_gadget"), "XX")
            factories = [
                Factory(Q1Code(length, at), **shared) for length in lengths for at in range(2, length + 1)
            ]
        most = self.max_qubits or math.inf
        fitting = [one for one in factories if costs.qubits(one, one.factory_size or 1) <= most]
        if not fitting:
            least = costs.qubits(factories[0], factories[0].factory_size or 1)
            raise InputError(
                f"max qubits is {self.max_qubits}, but the smallest design needs {least}. Raise it."
            )
        return fitting

    def screened(self) -> list[Screened]:
        def unbounded(factory: Factory) -> Price:
            if "schedule" in self.fixed:
                return self.model.price(replace(factory, factory_size=None))
            return self.model.cheapest_unbounded(factory)

        return [Screened(self._screen.logical(factory), unbounded(factory)) for factory in self.factories]

    def notes(self) -> Iterator[str]:
        at = "".join(f", at p = {decimal_text(value, 12)}" for value in self.point.values())
        yield setting(f"Noise: {self.noise}{at}.")
        yield from (f"{name}." for name in self.factories[0].gadget_names)
        yield from model_caveats(self.noise, self.factories[0])
        if not model_holds(self.noise, self.factories[0]):
            yield caveat("A design may miss the target.", "`logical` gives the circuit's own rate for each.")
        yield f"Costs count both ancilla states. Idle steps for each regrouping: {self.regroup_steps}."
        if "factory_size" not in self.fixed:
            otherwise = ", or else the largest within the qubits" if self.max_qubits else ""
            share = decimal_text(self.share)
            yield f"Each factory is the smallest that reaches {share} of the unbounded rate{otherwise}."

    def factories_for(self, codes: Sequence[Screened], pricer: Pricer) -> list[tuple[Screened, Price]]:
        count = _SCHEDULES_OF_ONE_CODE if len(self.factories) == 1 else 1
        found = []
        for code in codes:
            factory = code.price.factory
            most = self.max_qubits // costs.qubits(factory, 1) if self.max_qubits else MAX_FACTORY_SIZE
            factory = replace(factory, factory_size=self.factories[0].factory_size)
            found += [
                (code, price)
                for price in ranking.best_factories(
                    pricer, factory, self.fixed, float(self.share), most, count
                )
            ]
        return found

    def number(self, value: Any, digits: int | None = None) -> EstimateRecord:
        finite = value is not None and math.isfinite(value)
        return cell_number(mpmath.mpf(str(value)) if finite else None, digits or self.digits)

    def modelled(self, value: Any, digits: int | None = None) -> EstimateRecord:
        """A number that rests on the model's logical rate."""
        return replace(self.number(value, digits), reliable=model_holds(self.noise, self.factories[0]))

    def row(self, code: Screened, price: Price, digits: int | None = None) -> dict[str, Cell]:
        factory = price.factory
        return {
            "length": factory.code.length,
            "position": factory.code.position,
            "schedule": list(factory.schedule),
            "factory_size": factory.factory_size,
            "qubits": factory.factory_size and costs.qubits(factory, factory.factory_size),
            "qubit_steps": self.number(price.qubit_steps, digits),
            "rate_zero": self.number(price.rates[0], digits),
            "rate_plus": self.number(price.rates[1], digits),
            "logical": self.modelled(code.logical),
        }


def design(source: Any, options: Options) -> TableRecord:
    """The designs that meet the target, with the Pareto front and, if none does, the nearest one."""
    search = _Search(source, options)
    codes = search.screened()
    meeting = [code for code in codes if Fraction(*code.logical.as_integer_ratio()) <= search.target]
    chosen = ranking.shortlist(meeting) if meeting else [min(codes, key=lambda code: code.logical)]
    rows, method, judge = _ranked(search, chosen)
    target, front = decimal_text(search.target, 12), _front(search, ranking.pareto_front(codes))
    found = f"By the paper's model, the target {target} is met by {len(meeting)} of the {len(codes)} codes."
    if meeting:
        ranked = f"The {len(chosen)} cheapest are ranked" if chosen[1:] else "The cheapest is judged"
        found, related = f"{found} {ranked} by {judge}.", [front]
    else:
        nearest = TableRecord(quantity="nearest", method=method, rows=rows[:1], title="The nearest design")
        found += " It is unreachable: the nearest design is shown."
        related, rows = [nearest, front], ()
    return TableRecord(
        quantity="design",
        method=method,
        rows=rows,
        title=f"Designs that reach {target}",
        notes=(caveat(found), *search.notes()),
        related=tuple(related),
        chart=front.chart,
    )


def _ranked(search: _Search, codes: Sequence[Screened]) -> tuple[tuple[dict[str, Cell], ...], str, str]:
    """The codes' designs in order of cost, the method that gave the costs, and that method in words."""
    real = RealChecks(search.noise, search.point)
    try:
        ranked = search.factories_for(codes, Pricer(real, search.regroup_steps))
        method = "series" if "series" in real.methods else "exact"
        judge = f"the real checks ({method})"
    except LimitError as limit:
        ranked = search.factories_for(codes, search.model)
        method, judge = "model", f"the model too, because {limit}"

    @functools.cache
    def threshold(code: Q1Code) -> EstimateRecord:
        factory = replace(search.factories[0], code=code, schedule=(code.levels,))
        found = ranking.pseudo_threshold(factory, search.noise, search.point)
        return search.modelled(found, min(search.digits, 3))

    def digits(price: Price) -> int:
        return real.digits(price.factory, search.digits) if method == "series" else search.digits

    # Costs that agree in every digit that is known count as equal.
    ranked.sort(key=lambda one: (float(f"{one[1].qubit_steps:.{digits(one[1]) - 1}e}"), one[0].logical))
    rows = (
        search.row(code, price, digits(price)) | {"pseudo_threshold": threshold(price.factory.code)}
        for code, price in ranked
    )
    return tuple(rows), method, judge


def _front(search: _Search, front: Sequence[Screened]) -> TableRecord:
    by_length: dict[int, list[Mark]] = {}
    for code in front:
        by_length.setdefault(code.price.factory.code.length, []).append(
            Mark(code.price.qubit_steps, float(code.logical))
        )
    curves = [Curve(f"length {length}", "", marks) for length, marks in by_length.items()]
    chart = Chart("qubit time steps per accepted pair (model)", "logical error rate (model)", curves)
    rows = tuple(search.row(code, code.price) for code in front)
    title = "Pareto front of cost and logical rate (paper's model, unbounded factories)"
    return TableRecord(quantity="pareto", method="model", rows=rows, title=title, chart=chart)
