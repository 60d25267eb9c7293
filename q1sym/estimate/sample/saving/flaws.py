"""What the counts of every run obey, so that a saved row which is impossible or incomplete is refused.

A count of 0 is not saved. So a missing count shows only where it breaks one of these rules.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

WEIGHT_SCALE = 2**100
"""The weighted sums of a circuit's rare events are saved as whole multiples of 1 over this."""

_SLACK = 1 + 1e-6
_CIRCUIT = re.compile(r"(?:circuit([0-9]{1,9})/)?(.*)", re.DOTALL)
_OUTCOME = re.compile(r"-?[0-9]{1,30}(/[1-9][0-9]{0,30})?")
_DETAIL = re.compile(r"observable[0-9]+|[xz]?@[0-9]+")
_SIGNED = re.compile(r"(w|wf|wwf|many)[0-9]+")
_MOST = 2**400

Meaning = Mapping[str, Any]
Rules = Iterator[tuple[bool, str]]
"""Whether each rule holds, and what is wrong if it does not."""


def flaw_of(counts: Mapping[str, int], meaning: Meaning) -> str | None:
    """Why a task with this meaning cannot have given these counts, if it cannot."""
    return next((flaw for holds, flaw in _rules(counts, meaning) if not holds), None)


def _rules(counts: Mapping[str, int], meaning: Meaning) -> Rules:
    by_circuit: defaultdict[int, Counter[str]] = defaultdict(Counter)
    for key, count in counts.items():
        number, name = _CIRCUIT.findall(key)[0]
        yield count >= 0 or bool(_SIGNED.fullmatch(name)), f"{key} is negative"
        yield abs(count) < _MOST, f"{key} is too large"
        by_circuit[int(number or 0)][name] = count
    circuits = len(meaning["searched"]) if "searched" in meaning else meaning.get("circuits", 1)
    for number in sorted({*range(circuits), *by_circuit}):
        own = by_circuit[number]
        yield own["shots"] > 0, "a count of shots is missing"
        yield own["errors"] + own["discards"] <= own["shots"], "errors and discards exceed the shots"
        if "circuits" in meaning:
            yield own["shots"] == by_circuit[0]["shots"], "its circuits have different shots"
        if "searched" in meaning:
            yield from _weighted_sums(own)
        elif meaning.get("method") == "rare":
            yield from _weighted_rounds(own, 1 + len(meaning["also"]))
        elif "factory_size" in meaning:
            yield from _factory_runs(own, meaning["factory_size"])
        elif meaning.get("command") == "residual" or meaning.keys() & {"scores", "circuits"}:
            yield from _scores(own)
        elif meaning.keys() & {"schedule", "faults"}:
            yield from _stages(own)


def _numbers(counts: Counter[str], names: str) -> set[int]:
    """The numbers that follow any of these names in the keys."""
    matches = (re.match(f"(?:{names})([0-9]{{1,6}})", key) for key in counts)
    return {int(match[1]) for match in matches if match}


def _stages(counts: Counter[str]) -> Rules:
    """Suppliers come first, and then the stage whose attempts are the shots."""
    last = max(_numbers(counts, "attempts|accepted"), default=0)
    stages = [(counts[f"attempts{number}"], counts[f"accepted{number}"]) for number in range(last + 1)]
    for attempts, accepted in stages:
        yield attempts > 0, "a stage's attempts are missing"
        yield accepted <= attempts, "a stage has more accepted than attempted"
    product = counts["shots"], counts["shots"] - counts["discards"]
    yield product in stages, "no stage fits the shots and the discards"
    for _, accepted in stages[: stages.index(product)]:
        yield accepted >= counts["shots"], "a stage accepted fewer states than were used"


def _factory_runs(counts: Counter[str], size: int) -> Rules:
    made = counts["shots"] - counts["discards"]
    yield counts["runs"] * size == counts["shots"], "the runs do not fit the shots"
    yield made**2 <= counts["squares"] * counts["runs"], "the squares are too few for the states made"
    yield counts["squares"] <= made * size, "the squares are too many for the states made"


def _scores(counts: Counter[str]) -> Rules:
    """The errors are the accepted states that any score counts."""
    harmed: Counter[str] = Counter()
    for key, count in counts.items():
        score, is_outcome, outcome = key.partition("=")
        if is_outcome:
            yield bool(_OUTCOME.fullmatch(outcome)), f"{key} names no value"
            harmed[score] += count
    for score, count in harmed.items():
        yield count <= counts["errors"], f"{score} is counted more often than the errors"
        if _DETAIL.fullmatch(score):
            yield count <= counts["detailed"], f"{score} is counted more often than its states"
    yield counts["detailed"] <= counts["shots"] - counts["discards"], "more states are scored than accepted"
    scored = sum(count for score, count in harmed.items() if not _DETAIL.fullmatch(score))
    yield counts["errors"] <= scored, "some errors have no score"


def _weighted_sums(counts: Counter[str]) -> Rules:
    """The terms of each sum are positive. Each shot may have added a rounding."""
    shots = counts["shots"]
    for name in ("plus", "minus", "unresolved"):
        for column in _numbers(counts, name):
            total, squares = counts[f"{name}{column}"], counts[f"{name}{column}squared"]
            least = max(0, total - shots) ** 2 / WEIGHT_SCALE / shots / _SLACK - shots
            most = (total + shots) ** 2 / WEIGHT_SCALE * _SLACK + shots
            yield least <= squares <= most, f"{name}{column} does not fit its squares"


def _weighted_rounds(counts: Counter[str], points: int) -> Rules:
    for column in range(points):
        for name in ("unit", "largest"):
            keys = [key for key in counts if key.startswith(f"{name}{column}:")]
            is_whole = all(re.fullmatch(r"-?[0-9]{1,4}", key.partition(":")[2]) for key in keys)
            yield bool(keys) and is_whole, f"{name}{column} is missing or damaged"
        yield bool(counts[f"w{column}"]) == bool(counts[f"ww{column}"]), "a sum of weights is missing"
        sums = [counts[f"{name}{column}"] for name in ("wf", "wwf", "wwff")]
        yield all(sums) or not sums[-1], "a weighted sum is missing"
        yield bool(sums[-1]) or abs(sums[0]) < counts["shots"] * 2**20, "a sum of squares is missing"
