"""An answer as the argument of another question."""

from typing import Any

from q1sym.base.errors import InputError
from q1sym.results.digits import number_text
from q1sym.results.records import Estimate, Result


def as_numbers(argument: Any) -> Any:
    """The argument with each Estimate in it as the number that it prints."""
    if isinstance(argument, dict):
        return {key: as_numbers(value) for key, value in argument.items()}
    if isinstance(argument, list | tuple) and any(isinstance(item, Result) for item in argument):
        return [as_numbers(item) for item in argument]
    if not isinstance(argument, Result):
        return argument
    if not isinstance(argument, Estimate):
        raise InputError(
            f"this {argument.quantity} is a formula or a table, but one value is needed. Pick one."
        )
    if argument.value is None or not argument.reliable:
        raise InputError(f"this {argument.quantity} has no reliable value to ask about. Read its notes.")
    return number_text(argument.value, argument.digits)
