"""A study as the list of its questions. All that can be checked is checked here, before any work."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from q1sym.api.sweeps import combinations
from q1sym.base.errors import InputError, about, one_of, quoted
from q1sym.base.files import require_distinct
from q1sym.base.numbers import Point
from q1sym.base.records.notes import warning
from q1sym.base.records.results import Labels
from q1sym.polar.calibration import model_holds
from q1sym.questions.asking.options import CODE, FILE, NOISE, Options, given
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.improving.original import read_original
from q1sym.questions.solving import catalogue
from q1sym.reporting.study.options import applicable, for_protocol, merged
from q1sym.reporting.study.reading import ANALYSES, Study

TITLES = {
    "rate": "Preparation rate",
    "residual": "Residual errors",
    "logical": "Logical error rate",
    "threshold": "Threshold",
    "cost": "Cost",
    "faults": "Fault classes",
    "lemmas": "Lemmas",
    "tolerance": "Fault tolerance",
    "design": "Designs",
    "improve": "An improved circuit",
    "surface": "Surface code",
}
_WITHOUT_SUBJECT = ("design", "lemmas", "surface")
_BESIDE_A_TWIRL = ("rate", "residual", "logical", "threshold")
_ALONE = {"round": False}
_DECODING = ("decoder", "code")
"""They decide what a protocol post-selects, also for the commands that decode nothing."""
_DEFAULT_SIZES = [1, 2, 4, 8, 16, 64, 256, 1024]


@dataclass(frozen=True, eq=False)
class Analysis:
    """One question: an analysis of one protocol, by one method and at one value of all that is swept.

    `labels` holds a swept length, and a factory size that is swept or that the analysis sets. They label
    every result. `swept` holds the values of swept symbols, and `decoding` the decoder and code in force.
    """

    protocol: str
    command: str
    options: Options
    analysis: Options
    subject: Subject | None
    labels: Labels
    swept: Point
    decoding: Options


class Agenda(NamedTuple):
    """`warnings` name the keys of the study that have no effect."""

    study: Study
    subjects: Mapping[str, Subject]
    analyses: Sequence[Options]
    requests: Sequence[Analysis]
    warnings: Sequence[str]

    def files(self, *keys: str) -> dict[Path, str]:
        """The files that these options name, each with its option."""
        every = [*self.study.protocols.values(), *(request.options for request in self.requests)]
        return {options[key]: key for options in every for key in keys if isinstance(options.get(key), Path)}

    def inputs(self) -> dict[Path, str]:
        """The files that the study reads, each with what it is."""
        subjects = [
            *self.subjects.values(),
            *(request.subject for request in self.requests if request.subject),
        ]
        circuits = {path: "circuit" for subject in subjects for path in subject.sources}
        others = self.files("code", "noise_model", "zz_gadget", "xx_gadget")
        return {self.study.path: "study", **circuits, **others}


def title_of(analysis: Options) -> str:
    """The title of the analysis's section."""
    is_swept = len(analysis.get("factory_size") or ()) > 1
    default = TITLES[analysis["command"]] + (" against factory size" if is_swept else "")
    return analysis.get("title", default)


def plan_study(study: Study) -> Agenda:
    """Check the protocols, and list the questions in order."""
    known: dict[str, Subject] = {}
    subjects = {}
    for name in study.protocols:
        with about(f"protocol {quoted(name)}"):
            subjects[name] = _subject(combinations(for_protocol(study, name, _ALONE))[0].options, known)
    analyses = study.analyses or _default_analyses(study, subjects)
    requests, warnings = [], []
    for analysis in analyses:
        asked = list(_requests(study, analysis, subjects, known))
        requests += asked
        warnings += _unused_keys(analysis, asked)
    warnings += _unused_values(study, requests)
    if study.names_a_scheduler:
        warnings.append("The study's scheduler is ignored. Only `report --scheduler` sends work elsewhere.")
    plan = Agenda(study, subjects, analyses, requests, warnings)
    _require_separate_outputs(plan)
    return plan


def _subject(options: Options, known: dict[str, Subject]) -> Subject:
    """The subject of these options. `known` saves reading a circuit again for each question."""
    defining = given(options, (*CODE, *FILE, *NOISE, *_DECODING, "round", "plus", "outcome"))
    if repr(defining) not in known:
        known[repr(defining)] = read_subject(None, defining)
    return known[repr(defining)]


def _protocols_of(analysis: Options, subjects: Mapping[str, Subject]) -> list[str]:
    if "protocols" in analysis:
        return analysis["protocols"]
    if analysis["command"] in _WITHOUT_SUBJECT:
        return [analysis.get("name", TITLES[analysis["command"]])]
    code_keys = given(analysis, CODE).keys()

    def takes_them(subject: Subject) -> bool:
        if analysis["command"] == "improve":
            return not subject.factory
        regroups = bool(subject.protocol.product.inputs)
        return bool(subject.factory) or not (code_keys - {"factory_size"} if regroups else code_keys)

    return [name for name, subject in subjects.items() if takes_them(subject)]


def _requests(
    study: Study, analysis: Options, subjects: Mapping[str, Subject], known: dict[str, Subject]
) -> Iterator[Analysis]:
    command = analysis["command"]
    names = dict.fromkeys(method.name for method in catalogue.METHODS)
    methods = [one_of("method", method, names) for method in analysis.get("methods", ())]
    by_method = [{"method": method} for method in methods] or [{}]
    for name, choice in itertools.product(_protocols_of(analysis, subjects), by_method):
        with about(f"{command} of {quoted(name)}"):
            every = for_protocol(study, name, {**analysis, **choice})
            decoding = given(every, _DECODING)
            for combined, labels, swept in combinations(given(every, ANALYSES[command])):
                subject = None if command in _WITHOUT_SUBJECT else _subject({**decoding, **combined}, known)
                options = applicable(command, combined, methods, subject)
                if subject and command == "improve":
                    read_original(subject, options)
                if analysis.get("factory_size"):
                    labels = {**labels, "factory_size": options["factory_size"]}
                shown = {} if command == "design" else labels
                request = Analysis(name, command, options, analysis, subject, shown, swept, decoding)
                yield request
                if _wants_twirl_beside(study, request):
                    try:
                        twirled = _subject({**decoding, **combined, "twirl": True}, known)
                    except InputError:  # Its small rotations are meant: a detector is even without them.
                        continue
                    options = applicable(command, {**combined, "twirl": True}, methods, twirled)
                    yield replace(request, options=options, subject=twirled)


def _wants_twirl_beside(study: Study, request: Analysis) -> bool:
    """A value stands beside its twirl, unless the study says which of the two it wants."""
    layers = study.shared, study.protocols.get(request.protocol, {}), request.analysis
    if request.command not in _BESIDE_A_TWIRL or any("twirl" in layer for layer in layers):
        return False
    return request.subject is not None and request.subject.has_twirl


def _unused_keys(analysis: Options, requests: Sequence[Analysis]) -> list[str]:
    where = f"in {quoted(title_of(analysis))},"
    if not requests:
        return [warning(f"{where} no protocol takes the keys of an analysis, so it was not run.")]
    axes = {"p", "distance", *(name for request in requests for name in (*request.labels, *request.swept))}
    with about(where.removesuffix(",")):
        one_of("across", analysis.get("across", "p"), sorted(axes))
    used = {key for request in requests for key in request.options}
    stated = given(merged(analysis), ANALYSES[analysis["command"]])
    return [
        warning(f"{where} {key} has no effect: no method there takes it.")
        for key in stated
        if key not in used
    ]


def _unused_values(study: Study, requests: Sequence[Analysis]) -> list[str]:
    used = {symbol for request in requests for symbol in request.options.get("set", {})}
    return [
        warning(f"set gives a value to {quoted(symbol)}, which is no symbol of any analysis.")
        for symbol in merged(study.shared).get("set", {})
        if symbol not in used
    ]


def _require_separate_outputs(plan: Agenda) -> None:
    """Refuse an output that would replace an input, saved counts or another witness."""
    inputs = [(f"the {role}", path) for path, role in plan.inputs().items()]
    saves = [("save", path) for path in plan.files("save")]
    for save in saves:  # Analyses may share a file of counts.
        require_distinct([save], inputs)
    witnesses = [
        (f"export_witness of {quoted(request.protocol)}", request.options["export_witness"])
        for request in plan.requests
        if "export_witness" in request.options
    ]
    require_distinct(witnesses, inputs + saves)


def _leaves_a_state(subject: Subject) -> bool:
    return bool(subject.graph.outputs) and subject.protocol.keeps_paulis(subject.noise)


def _default_analyses(study: Study, subjects: Mapping[str, Subject]) -> list[Options]:
    def can_fail(name: str) -> bool:
        subject = subjects[name]
        if "code" in merged(study.protocols[name]):
            return True
        if subject.factory:  # Its only formula is the model's.
            return subject.wants_values or model_holds(subject.noise, subject.factory)
        return bool(subject.graph.observables)

    sweeps = [
        {"command": "rate", "protocols": [name], "factory_size": _DEFAULT_SIZES, "p": subject.values.rates[0]}
        for name, subject in subjects.items()
        if subject.factory and subject.values.rates and len(subject.factory.schedule) > 1
    ]
    analyses: list[Options] = [
        {
            "command": "faults",
            "protocols": [name for name, one in subjects.items() if one.protocol.keeps_paulis(one.noise)],
            "p": [],
        },
        {"command": "rate", "protocols": list(subjects)},
        *sweeps,
        {"command": "residual", "protocols": [name for name in subjects if _leaves_a_state(subjects[name])]},
        {"command": "logical", "protocols": list(filter(can_fail, subjects))},
    ]
    return [analysis for analysis in analyses if analysis["protocols"]]
