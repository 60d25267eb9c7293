"""Messages are written for the command line. Here their flags become Python's keywords, or a study's keys."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from q1sym.api.options import COMMANDS, Option
from q1sym.base.errors import InputError, one_of

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

_OPTIONS = {name: option for _, options in COMMANDS.values() for name, option in options.items()}
_OPTIONS |= dict.fromkeys(["out", "inputs"], Option("DIR", ""))
_CHOICES = (
    "model|exact|series|sample|rare|add|replace|none|own|steane|late|discard|likeliest|lookup|pymatching"
)
_VALUE = rf"(?:{_CHOICES}|[A-Z]{{2,}}|\d+(?:\.\d+)?(?:e-?\d+)?|\w+=\w+)\b"
_FLAG = re.compile(rf"(?<![\w'\"/.`-])(?:--(?P<name>[a-z][a-z-]*)|-p\b)(?: (?P<value>{_VALUE}))?")


def with_keywords(text: str, equals: str = "=") -> str:
    """The text with each of our flags as a keyword.

    >>> with_keywords("Use --method series, or leave -p out. Give --drop-readout 7.")
    'Use method="series", or leave p out. Give drop_readout=7.'
    """

    def keyword(flag: re.Match[str]) -> str:
        name, value = (flag["name"] or "p").replace("-", "_"), flag["value"]
        if name not in _OPTIONS:
            return flag[0]
        if not value or not _OPTIONS[name].value:
            return " ".join(filter(None, [name, value]))
        return name + equals + (value if value.isupper() or value[0].isdigit() else f'"{value}"')

    return _FLAG.sub(keyword, text).replace("--no-pdf", f"pdf{equals}False")


@contextlib.contextmanager
def naming_keywords(equals: str = "=") -> Iterator[None]:
    """Let an error name keywords."""
    try:
        yield
    except InputError as error:
        raise type(error)(with_keywords(str(error), equals)) from None


def for_python(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Let a public function's errors name keywords, and refuse an unknown keyword with the nearest one."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        for name in keywords:
            one_of(f"{function.__name__}'s option", name, known)
        with naming_keywords():
            return function(*arguments, **keywords)

    return checked
