"""How a message names a count, and an option: as a flag, a keyword or a study's key, by who is asking."""

import contextlib
import enum
import re
from collections.abc import Iterator
from contextvars import ContextVar

from q1sym.base.numbers import NUMBER


class Spelling(enum.Enum):
    """Each has its sign between an option's name and its value."""

    FLAGS = " "
    KEYWORDS = "="
    KEYS = " = "


_IN_FORCE = ContextVar("spelling", default=Spelling.KEYWORDS)
_UNQUOTED = re.compile(rf"{NUMBER}|[A-Z]+")
"""A number, or a word that stands for the user's own value."""


@contextlib.contextmanager
def spelled_as(spelling: Spelling) -> Iterator[None]:
    """Let the messages that are made meanwhile spell options so."""
    token = _IN_FORCE.set(spelling)
    try:
        yield
    finally:
        _IN_FORCE.reset(token)


def counted(count: int, noun: str) -> str:
    """A count with its noun, which takes an s.

    >>> counted(1, "fault"), counted(2, "logical operator")
    ('1 fault', '2 logical operators')
    """
    return f"{count} {noun}{'' if count == 1 else 's'}"


def duration_text(seconds: float) -> str:
    """A rough time in a fitting unit.

    >>> duration_text(0.5), duration_text(7000), duration_text(1e9)
    ('0.5 seconds', '120 minutes', '32 years')
    """
    units = ((365 * 86400, "years"), (86400, "days"), (3600, "hours"), (60, "minutes"))
    size, name = next((unit for unit in units if seconds >= 2 * unit[0]), (1, "seconds"))
    return f"{float(f'{seconds / size:.2g}'):g} {name}"


def flag(name: str) -> str:
    """An option's spelling on the command line."""
    return "-p" if name == "p" else "--" + name.replace("_", "-")


def option(name: str, value: object = None) -> str:
    """An option, with its value if one is given, as a part of a message.

    >>> option("method", "series"), option("drop_readout", 7)
    ('method="series"', 'drop_readout=7')
    >>> with spelled_as(Spelling.FLAGS):
    ...     option("drop_readout", 7)
    '--drop-readout 7'
    """
    spelling = _IN_FORCE.get()
    is_flag = spelling is Spelling.FLAGS
    spelled = flag(name) if is_flag else name
    if value is None:
        return spelled
    is_bare = is_flag or _UNQUOTED.fullmatch(str(value))
    return spelled + spelling.value + (str(value) if is_bare else f'"{value}"')
