"""The earlier place of the advice, which every answer now gets by itself."""

from typing import Any


def with_advice_on_position(subject: Any, options: Any, answered: Any) -> Any:
    """The answer as it is."""
    return answered
