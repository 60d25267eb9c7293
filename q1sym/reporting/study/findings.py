"""What a study found, and the names that tell apart the answers about one protocol."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar, cast

from q1sym.base.records.notes import reworded, warnings_among
from q1sym.base.records.results import EstimateRecord, ResultRecord, TableRecord, notes_of
from q1sym.circuit.circuit import Circuit
from q1sym.questions.asking.subject import Subject
from q1sym.render.data import Record, records
from q1sym.reporting.study.meaning import Meaning
from q1sym.reporting.study.planning import Analysis
from q1sym.reporting.study.reading import Study
from q1sym.reporting.study.settings import EFFORT, Settings, Spelled, differing_keys, picked

_Thing = TypeVar("_Thing")
_Key = TypeVar("_Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Finding:
    """The results of one request. `curve` holds further values for plots, and `slider` for formulas.

    `circuits` are those that an improvement compares, under "before" and "after".
    """

    request: Analysis
    settings: Settings
    meaning: Meaning | None
    results: Sequence[ResultRecord]
    curve: Sequence[EstimateRecord]
    slider: Sequence[EstimateRecord]
    circuits: Mapping[str, Circuit] = field(default_factory=dict)

    @property
    def protocol(self) -> str:
        """The name of the protocol."""
        return self.request.protocol

    @property
    def side_by_side(self) -> TableRecord | None:
        """The table of an improvement's values before and after."""
        return cast(TableRecord, self.results[0]) if self.request.command == "improve" else None

    @property
    def estimates(self) -> list[EstimateRecord]:
        """The results that are numbers, unless they stand `side_by_side`."""
        if self.side_by_side:
            return []
        return [result for result in self.results if isinstance(result, EstimateRecord)]

    def is_for_comparison(self, result: ResultRecord) -> bool:
        """Whether it stands beside the circuit's own: a row of the model, or of an improvement."""
        is_modelled = result.method == "model" and any(one.method != "model" for one in self.estimates)
        return is_modelled or self.side_by_side is not None

    def meaning_of(self, quantity: str) -> Meaning | None:
        """What one of the quantities means. Those beside a rate, such as a block's success, are no rate."""
        is_beside_a_rate = self.request.command == "rate" and not quantity.startswith("rate")
        return None if is_beside_a_rate or quantity == "infidelity" else self.meaning


class Section(NamedTuple):
    """The answers of the analyses that share a title. `gaps` says why some of their questions have none."""

    title: str
    texts: list[str]
    answers: list[Finding]
    gaps: list[str]


class Findings(NamedTuple):
    """A study, its protocols as subjects with their exact counts, and what was found."""

    study: Study
    subjects: Mapping[str, Subject]
    facts: Mapping[str, Sequence[EstimateRecord]]
    sections: Sequence[Section]
    warnings: Sequence[str]

    @property
    def answers(self) -> list[Finding]:
        """The answers of all sections."""
        return [answer for section in self.sections for answer in section.answers]

    def notes(self) -> list[str]:
        """Every distinct note."""
        of_results = notes_of(result for answer in self.answers for result in answer.results)
        return [*of_results, *(gap for section in self.sections for gap in section.gaps), *self.warnings]

    def records(self, every_option: bool = False) -> list[Record]:
        """Every result once, with its protocol, its meaning, and the `options` that tell it apart.

        With `every_option`, it has what claims need: all options in force, `warnings` and `for_comparison`.
        """
        rows = [{"protocol": name, **row} for name, facts in self.facts.items() for row in records(facts)]
        for answer, options in distinctions(self.answers).items():
            if every_option:
                options = {**picked(answer.settings, answer.settings.values), **options}
            rows += _records(answer, options, for_claims=every_option)
        return list({repr(row): row for row in rows}.values())


def _records(answer: Finding, options: Spelled, for_claims: bool) -> Iterator[Record]:
    for result in answer.results:
        added: Record = {}
        if meaning := answer.meaning_of(result.quantity):
            added["meaning"] = meaning.key
        if options:
            added["options"] = options
        if for_claims:
            added["for_comparison"] = answer.is_for_comparison(result)
            added["warnings"] = tuple(
                reworded(note, f"{answer.protocol}: {note}") for note in warnings_among(result.notes)
            )
        for number, row in enumerate(records([result]), 1):
            rank = {"rank": number} if result.quantity == "design" else {}
            yield {"protocol": answer.protocol, **row, **rank, **added}


def grouped(things: Iterable[_Thing], key: Callable[[_Thing], _Key]) -> dict[_Key, list[_Thing]]:
    """The things by their keys, in the order in which they come."""
    groups: dict[_Key, list[_Thing]] = {}
    for thing in things:
        groups.setdefault(key(thing), []).append(thing)
    return groups


def differing_among(answers: Iterable[Finding]) -> list[str]:
    """The keys of the options in which the answers differ."""
    return differing_keys([answer.settings for answer in answers])


def distinctions(answers: Sequence[Finding]) -> dict[Finding, Spelled]:
    """For each answer, the options that tell it from the others about its protocol. Most need none."""
    found: dict[Finding, Spelled] = {answer: {} for answer in answers}
    for of_protocol in grouped(answers, lambda answer: answer.protocol).values():
        keys = [key for key in differing_among(of_protocol) if key not in EFFORT]
        for of_command in grouped(of_protocol, lambda answer: answer.request.command).values():
            needed = differing_among(of_command)
            for answer in of_command:
                # Against other commands, only the analysis that departs from its protocol is named.
                departs = [key for key in answer.settings.stated if _is_set_by_analysis(answer, key)]
                found[answer] = picked(answer.settings, [key for key in keys if key in needed + departs])

    def question(answer: Finding) -> Hashable:
        request = answer.request
        return (
            answer.protocol,
            request.command,
            answer.results[0].method,
            repr((found[answer], request.swept)),
        )

    for rivals in grouped(answers, question).values():
        keys = [key for key in differing_among(rivals) if key in EFFORT]
        if keys and ("order" in keys or _disagree(rivals)):
            for answer in rivals:
                found[answer] = {**found[answer], **picked(answer.settings, keys)}
    return found


def _is_set_by_analysis(answer: Finding, key: str) -> bool:
    return key.partition(".")[0] in answer.request.analysis


def _disagree(answers: Sequence[Finding]) -> bool:
    """Whether two of the answers hold different results for one quantity at one point."""

    def place(result: ResultRecord) -> str:
        point = result.point if isinstance(result, EstimateRecord) else None
        return repr((result.quantity, result.labels, point))

    seen: dict[tuple[type, str], list[Record]] = {}
    for answer in answers:
        for result in answer.results:
            rows = records([result])
            if rows and seen.setdefault((type(result), place(result)), rows) != rows:
                return True
    return False
