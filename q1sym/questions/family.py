"""`rate` with the length as a symbol: the model's rate for a whole family of codes."""

import functools
from dataclasses import dataclass
from typing import Any

import sympy

from q1sym.base.algebra.rings import value_of
from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import Point, decimal_text
from q1sym.base.records.notes import caveat, setting
from q1sym.base.records.results import ResultRecord, with_notes
from q1sym.base.spelling import option
from q1sym.methods.method import Answer, Method, Part, Task, Value, Work, Written
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.polar.model.families import DEFAULT, SHOR, Family, family_rate
from q1sym.polar.model.lemmas import free_symbols
from q1sym.polar.model.stretches import GeneralModel
from q1sym.polar.protocol import FactoryProtocol
from q1sym.questions.asking.factories import read_general_noise
from q1sym.questions.asking.options import Options, given, refuse_given
from q1sym.questions.asking.request import Request
from q1sym.questions.asking.subject import Subject
from q1sym.questions.asking.values import GivenValues
from q1sym.questions.solving.answering import present
from q1sym.questions.solving.evaluator import Evaluator

N = sympy.Symbol("N")
_OF_THE_FACTORY = ("state", "zz_gadget", "xx_gadget")
_TAKEN = ("length", "position", "schedule", "method", "noise", "noise_model", "set", *_OF_THE_FACTORY)
_ONE_LENGTH = "Leave it out, or give a number as the length."


class _FamilySubject(Subject):
    """Its protocol is the family's shortest, and the length is one more symbol."""

    @functools.cached_property
    def symbols(self) -> frozenset[str]:
        return self.noise.symbols | {N.name}


@dataclass(frozen=True)
class _FamilyModel(Method):
    name = "model"

    is_shor: bool
    factory: Factory
    is_single: bool

    def applies(self, task: Task) -> bool:
        return True

    def plan(self, task: Task) -> Work:
        codes, noise = SHOR if self.is_shor else DEFAULT, task.noise
        model = GeneralModel(self.factory.gadgets, noise, [*free_symbols("utv", noise).values()])
        rate = family_rate(codes, self.factory.state, model, N, self.is_single)
        value = functools.partial(_value, codes, rate)
        return Work(lambda: Answer([Part("rate", {}, lambda: Written.complete(rate), value)]))


def _value(codes: Family, rate: sympy.Expr, point: Point, digits: int) -> Value:
    length = point[N.name]
    if length.denominator != 1 or length < 1 or not codes.has(int(length)):
        raise InputError(f"N is {decimal_text(length)}, but the formula is for {codes.description}")
    levels = int(length).bit_length() - 1
    at_length = rate.subs(sympy.log(N), levels * sympy.log(2)).subs(N, int(length)).doit()
    if any((value_of(power.base, point, 6) or 0) < 0 for power in at_length.atoms(sympy.Pow)):
        raise InputError(
            "the noise is too strong for the paper's model: one of its bounds exceeds 1. Lower it."
        )
    return Value(value_of(at_length, point, digits))


def family(source: Any, options: Options) -> ResultRecord:
    """The rate as a formula in N."""
    if source is not None:
        raise InputError(f"{option('length')} is set by the subject that you gave. Leave one of them out.")
    refuse_given(options, sorted(options.keys() - set(_TAKEN)), f"needs one length, not N. {_ONE_LENGTH}")
    for name, known in (("position", "shor"), ("schedule", "single"), ("method", "model")):
        if str(options.get(name, known)).lower() != known:
            raise InputError(
                f"{option(name)} is {quoted(options[name])}, but with the length N it can only be {known}. "
                f"{_ONE_LENGTH}"
            )
    noise, callers_symbols = read_general_noise(options)
    if N.name in noise.symbols:
        raise InputError("N is the length, so it cannot be a symbol of the noise too. Rename that one.")
    if isinstance(options["length"], sympy.Symbol):
        callers_symbols[N] = options["length"]
    codes = SHOR if "position" in options else DEFAULT
    factory = Factory(Q1Code(2**codes.first, codes.position(codes.first)), **given(options, _OF_THE_FACTORY))
    schedule = "single attempt" if "schedule" in options else "schedule 2,4,..., factory size unbounded"
    said = ", ".join([codes.description, f"state {factory.state}", schedule, *factory.gadget_names])
    notes = [caveat(f"{said}."), setting(f"Noise: {noise}.")]
    protocol = FactoryProtocol.of(factory, noise)
    subject = _FamilySubject(protocol, noise, GivenValues(None, {}), notes, callers_symbols)
    method = _FamilyModel(codes is SHOR, factory, "schedule" in options)
    evaluator = Evaluator(subject, Request("rate", method=method.name), method)
    return with_notes(present(subject, evaluator), *notes)
