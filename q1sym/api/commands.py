"""A public function as a command: its keywords, its help and its flags all follow from its declaration."""

import functools
import inspect
import textwrap
import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, ParamSpec, TypeVar

from q1sym.base.errors import InputError, one_of
from q1sym.base.spelling import option
from q1sym.questions.asking.options import Option, Options, given, options_of

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_WIDTH = 96


class Command(NamedTuple):
    """`description` says what it answers, and `example` holds flags with which to try it."""

    description: str
    example: str
    options: Mapping[str, Option]

    def stated(self, keywords: Options) -> dict[str, Any]:
        """Those of its options that have a value. A switch must be true or false."""
        options = given(keywords, self.options)
        for name, value in options.items():
            if not self.options[name].value and value not in (True, False):
                raise InputError(f"{option(name)} is a switch, so it must be true or false.")
        return options


COMMANDS: dict[str, Command] = {}


class _ShortSignature(inspect.Signature):
    """It lists every keyword, but prints none: `help` would put them all on one line."""

    def __str__(self) -> str:
        return f"(subject=None, **keywords) -> {self.return_annotation}"


def command(
    example: str | None,
) -> Callable[[Callable[_Parameters, _Result]], Callable[_Parameters, _Result]]:
    """Publish a function of `subject` and `**options`. With an example, it is on the command line too.

    The command line shows the docstring up to the paragraph that starts with "Returns".
    """

    def publish(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
        (keywords,) = typing.get_args(function.__annotations__["options"])
        text = inspect.getdoc(function) or ""
        declared = Command(text.partition("\n\nReturns")[0], example or "", options_of(keywords))
        if example:
            COMMANDS[function.__name__] = declared

        @functools.wraps(function)
        def checked(*arguments: Any, **values: Any) -> _Result:
            for name in values:
                one_of(f"{function.__name__}'s option", name, ["subject", *declared.options])
            return function(*arguments, **given(values, ["subject"]), **declared.stated(values))

        prose, prompt, examples = text.partition(">>>")
        checked.__doc__ = f"{prose}{_described(declared.options)}Example:\n\n{prompt}{examples}"
        vars(checked)["__signature__"] = _signature(function, keywords)
        return checked

    return publish


def _described(options: Mapping[str, Option]) -> str:
    groups: dict[str, list[str]] = {}
    for name, declared in options.items():
        entry = f"{name}={declared.value or True}: {declared.help}"
        lines = textwrap.fill(entry, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
        groups.setdefault(declared.group, [f"{declared.group}:"]).append(lines)
    return "".join("\n".join(lines) + "\n\n" for lines in groups.values())


def _signature(function: Callable[..., Any], keywords: type) -> inspect.Signature:
    written = inspect.signature(function)
    parameters = [written.parameters["subject"]]
    for name, annotated in keywords.__annotations__.items():
        kind = annotated.__origin__
        default = False if kind is bool else None
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        )
    return _ShortSignature(parameters, return_annotation=written.return_annotation)
