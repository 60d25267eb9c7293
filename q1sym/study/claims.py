"""Claims: published numbers, each held against a result of the study."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from q1sym.base.errors import InputError, quoted
from q1sym.base.numbers import exact_number
from q1sym.questions.options import Options
from q1sym.results.digits import Shown, number_text
from q1sym.results.records import Record
from q1sym.results.types import Table, number

CLOSE = Fraction(5, 4)
RULE = (
    "A claim is confirmed if our value rounds to the published one or lies on the claimed side of it. "
    "It is close if the two differ by at most a quarter."
)
_FIGURES = 3


def _same(wanted: Any, found: Any) -> bool:
    try:
        return exact_number("", wanted) == exact_number("", found)
    except InputError:
        return bool(wanted == found)


def _pick(selector: Any, rows: Sequence[Record]) -> tuple[Fraction, Record]:
    """The first result that has all the selector's fields. Its `field` (default: value) is the number.

    A plain number stands for itself.
    """
    if not isinstance(selector, dict):
        return exact_number("a claim's value", selector), {}
    wanted = {"factory_size": None, **selector} if "field" not in selector else dict(selector)
    field = wanted.pop("field", "value")
    for row in rows:
        if (
            isinstance(field, str)
            and row.get(field) is not None
            and all(_same(value, row.get(key)) for key, value in wanted.items())
        ):
            return exact_number(field, row[field]), row
    raise InputError(
        f"a claim picks {quoted(dict(selector))}, but no result of the study matches. Add its analysis."
    )


def _rounded(value: Fraction, figures: int) -> str:
    text = number_text(number(value), figures)
    return format(Decimal(text), "f") if 1 <= value < 10**5 else text


def _verdict(claim: Options, ours: Fraction) -> tuple[Shown, str]:
    (kind,) = claim.keys() & {"about", "below", "above"}
    published = exact_number(kind, claim[kind])
    place = Decimal(str(claim[kind]).partition("/")[0]).as_tuple().exponent
    holds = {
        "below": ours <= published,
        "above": ours >= published,
        "about": 2 * abs(ours - published) <= Fraction(10) ** int(place),
    }
    shown = Shown(str(claim[kind]).lower(), {"about": "", "below": "<=", "above": ">="}[kind])
    if holds[kind] or min(ours, published) <= 0:
        return shown, "confirmed" if holds[kind] else "refuted"
    ratio = max(ours / published, published / ours)
    return (
        shown,
        "close"
        if ratio <= CLOSE
        else f"refuted: {_rounded(ratio, 2)} times {'higher' if ours > published else 'lower'}",
    )


def judge(claims: Sequence[Options], rows: Sequence[Record]) -> Table:
    """Each claim with our value, its method and a verdict."""
    judged = []
    for claim in claims:
        picked = [_pick(claim[key], rows) for key in ("value", "over") if key in claim]
        if len(picked) > 1 and not picked[1][0]:
            raise InputError(
                f"the claim {quoted(claim['text'])} divides by a result that is 0. Pick another."
            )
        ours = picked[0][0] / (picked[1][0] if len(picked) > 1 else 1)
        published, verdict = _verdict(claim, ours)
        methods = dict.fromkeys(row["method"] for _, row in picked if row)
        figures = (
            1
            if "extrapolated" in methods
            else _FIGURES - 1
            if methods.keys() - {"model", "exact", "series"}
            else _FIGURES
        )
        shown = Shown(str(ours) if ours.denominator == 1 else _rounded(ours, figures))
        judged.append(
            {
                "claim": claim["text"],
                "published": published,
                "ours": shown,
                "by": ", ".join(methods),
                "verdict": verdict,
            }
        )
    return Table(quantity="claim", method="comparison", rows=tuple(judged), title="Claims", notes=(RULE,))
