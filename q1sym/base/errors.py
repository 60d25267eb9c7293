"""The two errors that users meet, and the checks that most input shares."""

import contextlib
import difflib
import operator
from collections.abc import Iterable, Iterator
from typing import Any


class InputError(ValueError):
    """Input that is wrong. The message gives the value, the rule and the remedy."""


class LimitError(InputError):
    """A valid request that is too large. The message names what will work."""


@contextlib.contextmanager
def about(what: str) -> Iterator[None]:
    """Say in an error's message which part of the input it concerns."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{what}: {error}") from None


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of more than 60 digits"
    text = repr(value)
    return text if len(text) <= 70 else text[:67] + "..."


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is among the choices; else refuse it and suggest the nearest."""
    known = list(choices)
    if isinstance(value, str) and value in known:
        return value
    near = difflib.get_close_matches(str(value)[:70].lower(), known, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    raise InputError(f"{name} {quoted(value)} is not known.{hint} Choose from: {', '.join(known)}.")


def whole_number(name: str, value: Any, least: int, most: int, remedy: str = "") -> int:
    """Return `value` as an int in `least..most`. Text such as "1e6" is read exactly."""
    number = _as_integer(value)
    if number is None or not least <= number <= most:
        shown = quoted(value if number is None else number)
        message = f"{name} is {shown}, but must be a whole number in {least}..{most}."
        raise InputError(f"{message} {remedy}".strip())
    return number


def _as_integer(value: Any) -> int | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, str | float):
        from decimal import Decimal, InvalidOperation

        try:
            number = Decimal(str(value).strip())
        except InvalidOperation:
            return None
        fits = number.is_finite() and abs(number.adjusted()) < 60
        return int(number) if fits and number == int(number) else None
    try:
        return operator.index(value)
    except TypeError:
        return None


def whole_numbers(name: str, value: Any, most: int, longest: int = 10**6) -> tuple[int, ...]:
    """Read up to `longest` numbers in `0..most`, from a sequence or from text such as "0-5,7"."""
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    numbers: list[int] = []
    for item in value if isinstance(value, Iterable) else [value]:
        ends = item.split("-", 1) if isinstance(item, str) and "-" in item[1:] else [item, item]
        first, last = (whole_number(f"an entry of {name}", end, 0, most) for end in ends)
        if last < first:
            raise InputError(f"{name} holds the range {item}, which runs backwards. Write {last}-{first}.")
        if len(numbers) + last - first >= longest:
            raise LimitError(f"{name} holds over {longest} numbers. Name fewer.")
        numbers.extend(range(first, last + 1))
    return tuple(numbers)
