"""Ask a study's questions."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, one_of, quoted
from q1sym.base.numbers import decimal_text, probabilities
from q1sym.circuit.noise import Noise, read_settings
from q1sym.circuit.timing import TAKES_TIME
from q1sym.questions.designing import design
from q1sym.questions.fault_classes import faults
from q1sym.questions.options import CODE, FILE, NOISE, SAMPLING, Options, given
from q1sym.questions.quantities import logical, rate, residual
from q1sym.questions.subject import Subject, read_noise
from q1sym.questions.surface_code import surface_code
from q1sym.questions.verdict import tolerance
from q1sym.results.records import Record, records, writable
from q1sym.results.types import HEADLINES, SAMPLED, Estimate, Formula, Result
from q1sym.study.reading import ANALYSES, Study

QUESTIONS: Mapping[str, Callable[..., Any]] = {
    **{function.__name__: function for function in (rate, residual, logical, faults, tolerance, design)},
    "surface": lambda **options: surface_code(options),
}
TITLES = {
    "rate": "Preparation rate",
    "residual": "Residual errors",
    "logical": "Logical error rate",
    "faults": "Fault classes",
    "tolerance": "Fault tolerance",
    "design": "Designs",
    "surface": "Surface code",
}
_METHODS = ("model", "exact", "series", *SAMPLED)
_STANDALONE = ("design", "surface")
_CURVE_POINTS = 13
_DEFAULT_SIZES = [1, 2, 4, 8, 16, 64, 256, 1024]


class Finding(NamedTuple):
    """A result about a protocol."""

    protocol: str
    result: Result


@dataclass
class Section:
    """The findings of the analyses that share a title. `curves` are further values, for plots alone."""

    title: str
    texts: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    curves: list[Finding] = field(default_factory=list)


class Outcome(NamedTuple):
    """A study, its protocols as subjects, and what was found."""

    study: Study
    subjects: Mapping[str, Subject]
    facts: list[Finding]
    sections: list[Section]

    def records(self) -> list[Record]:
        """Every result once, with its protocol."""
        findings = [*self.facts, *(finding for section in self.sections for finding in section.findings)]
        rows = ({"protocol": name, **row} for name, result in findings for row in records([result]))
        return list({repr(row): row for row in rows}.values())


def merged(*layers: Options) -> dict[str, Any]:
    """Options in which later layers override earlier ones; noise and values do so key by key."""
    found: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if key in ("noise", "set"):
                own = read_settings(key, value)
                kept = {
                    name: rate
                    for name, rate in found.get(key, {}).items()
                    if not (key == "noise" and "gate" in own and name.startswith("gate"))
                }
                value = kept | own
            found[key] = value
    return {
        key: value
        for key, value in found.items()
        if value != [] and not (key in ("noise", "set") and not value)
    }


@contextlib.contextmanager
def _about(what: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None


def _for_protocol(study: Study, name: str, analysis: Options) -> dict[str, Any]:
    """Shared values of symbols go only to the protocols that have those symbols."""
    options = merged(study.shared, study.protocols.get(name, {}), analysis)
    if "set" in study.shared and "circuit" not in options:
        symbols = (read_noise(options) or Noise()).symbols | {"p"}
        unused = read_settings("set", study.shared["set"]).keys() - symbols
        options["set"] = {key: value for key, value in options.get("set", {}).items() if key not in unused}
    return options


def run_study(study: Study) -> Outcome:
    """Check every protocol, then run the analyses in order."""
    subjects = {}
    for name in study.protocols:
        with _about(f"protocol {quoted(name)}"):
            subjects[name] = Subject(None, given(_for_protocol(study, name, {}), (*CODE, *FILE, *NOISE)))
    analyses = study.analyses or _default_analyses(study, subjects)
    for analysis in analyses:
        for method in analysis.get("methods", ()):
            one_of("method", method, _METHODS)
    sections: dict[str, Section] = {}
    for analysis in analyses:
        command, swept = analysis["command"], len(analysis.get("factory_size", ())) > 1
        title = analysis.get("title", TITLES[command] + " against factory size" * swept)
        section = sections.setdefault(title, Section(title))
        section.texts += [analysis["text"]] if "text" in analysis else []
        every = [name for name in subjects if subjects[name].factory or not analysis.keys() & CODE.keys()]
        for name in analysis.get(
            "protocols", [analysis.get("name", TITLES[command])] if command in _STANDALONE else every
        ):
            with _about(f"{command} of {quoted(name)}"):
                for method in analysis.get("methods", [None]):
                    for size in analysis.get("factory_size", [None]):
                        own = {**analysis, "method": method, "factory_size": size}
                        _ask(section, name, command, _for_protocol(study, name, given(own, own)), analysis)
    facts = [Finding(name, fact) for name, subject in subjects.items() for fact in _facts(subject)]
    return Outcome(study, subjects, facts, list(sections.values()))


def _default_analyses(study: Study, subjects: Mapping[str, Subject]) -> list[Options]:
    codes = [name for name, subject in subjects.items() if subject.factory]
    states = [name for name, subject in subjects.items() if subject.graph.outputs]
    failing = [
        name
        for name, one in subjects.items()
        if one.factory or one.graph.observables or "code" in study.protocols[name]
    ]
    valued = [name for name in codes if subjects[name].values.rates and len(subjects[name].q1.schedule) > 1]
    analyses: list[Options] = [
        {"command": "faults", "protocols": list(subjects)},
        {"command": "rate", "protocols": list(subjects)},
        *(
            {
                "command": "rate",
                "protocols": [name],
                "factory_size": _DEFAULT_SIZES,
                "p": (subjects[name].values.rates or ())[:1],
            }
            for name in valued
        ),
        {"command": "residual", "protocols": states},
        {"command": "logical", "protocols": failing},
    ]
    return [analysis for analysis in analyses if analysis["protocols"]]


def _facts(subject: Subject) -> Iterator[Estimate]:
    if subject.factory:
        yield Estimate(quantity="distance", method="exact", value=subject.factory.code.distance)
    operations = [one for one in subject.graph.components if one.operation.kind in TAKES_TIME]
    qubits = {qubit for one in operations for qubit in one.qubits}
    for quantity, things in (
        ("qubits", qubits),
        ("components", operations),
        ("checks", subject.graph.checks),
    ):
        yield Estimate(quantity=quantity, method="exact", value=len(things))


def _applicable(command: str, options: Options, analysis: Options) -> dict[str, Any]:
    """The options that this command and method take. Shared ones may be meant for others."""
    if options.get("method") in SAMPLED or command == "surface":
        unwanted = {"order", "expand"}
    else:
        unwanted = set(SAMPLING)
        if len(analysis.get("methods", ())) > 1 and options.get("method") != "series":
            unwanted.add("order")
    if command in ("faults", "tolerance") and "p" not in analysis:
        unwanted.add("p")
    return given({"seed": 0, **options}, [key for key in ANALYSES[command] if key not in unwanted])


def _ask(section: Section, name: str, command: str, options: Options, analysis: Options) -> None:
    options = _applicable(command, options, analysis)
    swept = "factory_size" in analysis and command != "design"
    labels = {"factory_size": options["factory_size"]} if swept else {}
    results = writable(QUESTIONS[command](**options))
    if command in HEADLINES and options.get("method") not in SAMPLED and not swept and "p" in options:
        results = _formulas(command, options, analysis) + results
        section.curves += [Finding(name, one) for one in _curve(command, options, results)]
    section.findings += [Finding(name, replace(one, labels={**one.labels, **labels})) for one in results]


def _formulas(command: str, options: Options, analysis: Options) -> list[Result]:
    """The formulas behind some values, where they fit."""
    with contextlib.suppress(InputError):
        if analysis.get("formulas", True):
            plain = {key: value for key, value in options.items() if key not in ("p", "budget", "list")}
            return [
                one
                for one in writable(QUESTIONS[command](**plain))
                if isinstance(one, Formula) and one.quantity != "weight_probability"
            ]
    return []


def _curve(command: str, options: Options, results: list[Result]) -> list[Result]:
    """Values between the study's own or, if it has only one, from a tenth of it to three times it."""
    rates = sorted(set(probabilities(options["p"])) - {0})
    if not rates or len(rates) > _CURVE_POINTS // 2:
        return []
    first, last = (rates[0], rates[-1]) if len(rates) > 1 else (rates[0] / 10, min(3 * rates[0], Fraction(1)))
    method = next(one.method for one in results if isinstance(one, Estimate))
    more = {
        "p": f"{decimal_text(first)}:{decimal_text(last)}:{_CURVE_POINTS}",
        "method": method,
        "budget": None,
        "list": None,
    }
    with contextlib.suppress(InputError):
        return [
            one
            for one in QUESTIONS[command](**given({**options, **more}, options.keys() | {"method"}))
            if isinstance(one, Estimate)
        ]
    return []
