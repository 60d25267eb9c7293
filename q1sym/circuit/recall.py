"""Work on a circuit that is found again for an equal circuit, in bounded memory."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")
Function = Callable[..., Result]

_LEAST_SIZE = 100
"""What is charged for even the smallest result."""


def recalled(size_of: Callable[..., int], capacity: int) -> Callable[[Function[Result]], Function[Result]]:
    """Keep the latest results whose sizes add up to `capacity` at most. `size_of` takes the arguments."""

    def decorate(function: Function[Result]) -> Function[Result]:
        kept: dict[Hashable, tuple[Result, int]] = {}
        lock = threading.Lock()

        @functools.wraps(function)
        def recall(*arguments: Any) -> Result:
            size = max(_LEAST_SIZE, size_of(*arguments))
            if size > capacity:
                return function(*arguments)
            with lock:
                known = kept.pop(arguments, None)
            result = known[0] if known else function(*arguments)
            with lock:
                kept[arguments] = result, size
                excess = sum(held for _, held in kept.values()) - capacity
                while excess > 0:
                    _, freed = kept.pop(next(iter(kept)))
                    excess -= freed
            return result

        return recall

    return decorate
