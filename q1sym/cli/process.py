"""The command's dealings with the system: its standard output, and the signals that end it."""

import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

from q1sym.base.errors import InputError

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_TO_CLEAN_UP = 2


def write_output(text: str, for_a_program: bool = False) -> None:
    """Print the text. What another program will read is UTF-8, whatever the terminal's encoding."""
    if sys.stdout is None:
        raise InputError("cannot write the output: standard output is closed. Send it to a file or a pipe.")
    try:
        if for_a_program and hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        sys.stdout.write(text)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        drop_output()
        raise InputError(f"cannot write the output: {error.strerror}. Send it somewhere else.") from None


def drop_output() -> None:
    """Discard what could not be written, or Python would try again as it exits."""
    with contextlib.suppress(AttributeError, OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


@contextlib.contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and SIGHUP into a quiet exit, so that drafts and workers are removed."""
    deaf_until = 0.0

    def leave(number: int, _: FrameType | None) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:  # A signal often comes twice: to us, and to our process group.
            deaf_until = time.monotonic() + _SECONDS_TO_CLEAN_UP
            raise SystemExit(128 + number)

    previous = {}
    if threading.current_thread() is threading.main_thread():
        for number in _ENDING_SIGNALS:
            if signal.getsignal(number) not in (signal.SIG_IGN, None):  # As under nohup.
                previous[number] = signal.signal(number, leave)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_IGN if deaf_until else handler)
