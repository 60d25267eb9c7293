"""Progress of long work, on standard error. Quick work shows none."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

ShowShare = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

_QUIET_SECONDS_ON_A_TERMINAL = 1
_QUIET_SECONDS_IN_A_LOG = 10


@contextlib.contextmanager
def progress(title: str) -> Iterator[ShowShare]:
    """A bar that appears once the work has run for a while, and is cleared at its end."""
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    quiet_seconds = _QUIET_SECONDS_ON_A_TERMINAL if on_terminal else _QUIET_SECONDS_IN_A_LOG
    due = time.monotonic() + quiet_seconds
    bar: Any = None

    def show(share: float) -> None:
        nonlocal bar, due
        if time.monotonic() < due:
            return
        due = time.monotonic() + (0.1 if on_terminal else quiet_seconds)
        if bar is None:
            from tqdm import tqdm

            bar = tqdm(desc=title, total=1, leave=False, bar_format="{l_bar}{bar}|")
        bar.n = min(max(share, 0.0), 0.99)
        bar.refresh()

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
