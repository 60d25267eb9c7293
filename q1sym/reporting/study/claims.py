"""Claims: published numbers, each held against a result of the study."""

import enum
import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction
from typing import Any

from q1sym.base.numbers import exact_number
from q1sym.base.records.digits import Caveat, Shown, sampled, supported_digits
from q1sym.base.records.notes import reworded, warning
from q1sym.base.records.results import TableRecord, number
from q1sym.questions.asking.options import Options
from q1sym.render.data import Record, records
from q1sym.reporting.study.evidence import End, Evidence, UndecidedError, evidence_for

CLOSE = Fraction(5, 4)
RULE = (
    "A claim is confirmed if all of our interval rounds to the published value or lies on the claimed side "
    "of it. If none of it does, the claim is close when the two surely differ by at most a quarter, and "
    "else refuted. Any other claim is undecided, as is one that rests on an unreliable result or does not "
    "pick exactly one. A sample's interval is its 95% interval."
)
_FIGURES = 3
_SIGNS = {"about": Caveat.NONE, "below": Caveat.AT_MOST, "above": Caveat.AT_LEAST}


class Verdict(enum.Enum):
    """From the worst for a claim to the best."""

    REFUTED = "refuted"
    UNDECIDED = "undecided"
    CLOSE = "close"
    CONFIRMED = "confirmed"


class Ruling(str):
    """A verdict in words, with its reason."""

    verdict: Verdict


def _ruling(verdict: Verdict, reason: object = "") -> Ruling:
    ruling = Ruling(f"{verdict.value}: {reason}" if reason else verdict.value)
    ruling.verdict = verdict
    return ruling


def named_numbers(numbers: Sequence[Options], rows: Sequence[Record]) -> TableRecord:
    """Each number that the study names. One that picks no single result has no value, and a warning."""
    found, notes = [], []
    for wanted in numbers:
        row = {"name": wanted["name"], "text": wanted.get("text", wanted["name"]), "ours": None, "by": ""}
        try:
            ours = evidence_for(wanted, rows)
            row |= {"ours": shown_evidence(ours, wanted["digits"]), "by": ", ".join(ours.methods)}
            notes += [reworded(note, f"In the number {wanted['name']}, {note}") for note in ours.warnings]
        except UndecidedError as reason:
            notes.append(warning(f"the number {wanted['name']} has no value: {reason}."))
        found.append(row)
    return TableRecord(quantity="number", method="comparison", rows=tuple(found), notes=tuple(notes))


def judge(claims: Sequence[Options], rows: Sequence[Record]) -> TableRecord:
    """Each claim with our value, its method and a verdict."""
    judged = tuple(_judged(claim, rows) for claim in claims)
    return TableRecord(quantity="claim", method="comparison", rows=judged, title="Claims", notes=(RULE,))


def claim_records(claims: TableRecord) -> list[Record]:
    """Judged claims or named numbers as records, in which our value has its interval and its caveat."""
    caveats: dict[Caveat, Record] = {
        Caveat.AT_MOST: {"bound": "upper"},
        Caveat.AT_LEAST: {"bound": "lower"},
        Caveat.UNRELIABLE: {"reliable": False},
    }
    found = []
    for row, record in zip(claims.rows, records([claims])):
        ours = row["ours"] or Shown("")
        interval = dict(zip(("low", "high"), ours.interval or ()))
        found.append({"protocol": None, **record, **interval, **caveats.get(ours.prefix, {})})
    return found


def _judged(claim: Options, rows: Sequence[Record]) -> dict[str, Any]:
    (kind,) = claim.keys() & _SIGNS.keys()
    written = str(claim[kind]).strip().lower()
    published = exact_number(kind, written)
    row = {"claim": claim["text"], "published": Shown(written, _SIGNS[kind])}
    try:
        ours = evidence_for(claim, rows)
    except UndecidedError as reason:
        return {**row, "ours": None, "by": "", "verdict": _ruling(Verdict.UNDECIDED, reason)}
    verdict = _verdict(ours, published, *_claimed_range(kind, written))
    shown = shown_evidence(ours, max(_FIGURES, _figures_of(written)))
    return {**row, "ours": shown, "by": ", ".join(ours.methods), "verdict": verdict}


def _figures_of(written: str) -> int:
    """Those of a decimal, without the zeros at its end. A fraction has none."""
    return 0 if "/" in written else len(_written_decimal(written).normalize().as_tuple().digits)


def _written_decimal(written: str) -> Decimal:
    return Decimal(written.replace("\N{MINUS SIGN}", "-"))


def _claimed_range(kind: str, written: str) -> tuple[End, End]:
    """The values that make the claim true. `about` allows half a unit in the last place that is written."""
    published = exact_number(kind, written)
    if kind == "below":
        return -math.inf, published
    if kind == "above":
        return published, math.inf
    if "/" in written:
        place = _decimal(published, _FIGURES).adjusted() - _FIGURES + 1
    else:
        place = int(_written_decimal(written).as_tuple().exponent)
    half_unit = Fraction(10) ** place / 2
    return published - half_unit, published + half_unit


def _verdict(ours: Evidence, published: Fraction, least: End, most: End) -> Ruling:
    if not ours.reliable:
        return _ruling(Verdict.UNDECIDED, "our value is unreliable")
    if least <= ours.low and ours.high <= most:
        return _ruling(Verdict.CONFIRMED)
    is_close = published > 0 and published / CLOSE <= ours.low and ours.high <= published * CLOSE
    if ours.high < least or most < ours.low:
        return _ruling(Verdict.CLOSE) if is_close else _ruling(Verdict.REFUTED, _factor(ours, published))
    if ours.bound:
        return _ruling(
            Verdict.UNDECIDED, f"we have only {'an upper' if ours.bound == 'upper' else 'a lower'} bound"
        )
    if ours.figures:
        return _ruling(Verdict.UNDECIDED, "our digits do not settle it")
    return _ruling(
        Verdict.UNDECIDED, f"our interval allows it to be confirmed or {'close' if is_close else 'refuted'}"
    )


def _factor(ours: Evidence, published: Fraction) -> str:
    """The factor between our value and the published one, as far as that is known."""
    if published <= 0 or ours.high <= 0:
        return ""
    if ours.low > published:
        direction, least = "higher", ours.low / published
        most = math.inf if ours.high == math.inf else ours.high / published
    else:
        direction, least = "lower", published / ours.high
        most = published / ours.low if ours.low > 0 else math.inf
    if most == math.inf:
        factor = f"at least {_rounded(least, 2, ROUND_FLOOR)}"
    elif _rounded(least, 2) == _rounded(most, 2):
        factor = _rounded(least, 2)
    else:
        factor = f"{_rounded(least, 2, ROUND_FLOOR)} to {_rounded(most, 2, ROUND_CEILING)}"
    return f"{factor} times {direction}"


def shown_evidence(ours: Evidence, figures: int = _FIGURES) -> Shown:
    """Our value with its caveat, and with only the figures that are right."""
    if not ours.reliable:
        return Shown(_rounded(ours.value, 1), Caveat.UNRELIABLE)
    if ours.bound == "upper":
        return Shown(_bound_text(ours.high, ROUND_CEILING), Caveat.AT_MOST)
    if ours.bound == "lower":
        return Shown(_bound_text(ours.low, ROUND_FLOOR), Caveat.AT_LEAST)
    if ours.low == ours.high and ours.value.denominator == 1:
        return Shown(str(ours.value))
    if ours.figures:
        return Shown(_rounded(ours.value, min(ours.figures, figures)))
    value, low, high = (number(end, figures) for end in (ours.value, ours.low, ours.high))
    if supported_digits(value, low, high, figures) == figures:
        return Shown(_rounded(ours.value, figures))
    shown = sampled(value, low, high, figures)
    if shown.interval and 1 <= ours.value < 10**5:  # A factor reads better without an exponent.
        middle, bottom, top = (format(Decimal(text), "f") for text in (shown.value, *shown.interval))
        return Shown(middle, interval=(bottom, top))
    return shown


def _bound_text(end: End, rounding: str) -> str:
    return str(end) if end == int(end) else _rounded(end, 2, rounding)


def _decimal(value: End, figures: int, rounding: str = ROUND_HALF_EVEN) -> Decimal:
    return Context(figures, rounding).divide(*value.as_integer_ratio())


def _rounded(value: End, figures: int, rounding: str = ROUND_HALF_EVEN) -> str:
    """The value to so many significant figures, with any zeros at their end."""
    if not value:
        return "0"
    rounded = _decimal(value, figures, rounding)
    rounded = rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - figures + 1))
    return format(rounded, "f" if -4 < rounded.adjusted() < 5 else "e").replace("e+", "e")
