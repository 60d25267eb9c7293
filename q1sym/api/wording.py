"""What every public function does with its keywords."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from q1sym.base.errors import one_of

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")


def for_python(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Refuse an unknown keyword with the nearest one, and read a result as its number."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        for name in keywords:
            one_of(f"{function.__name__}'s option", name, known)
        return function(*arguments, **keywords)

    return checked
