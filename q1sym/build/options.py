"""How a user asks for a circuit to be read."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from q1sym.base.errors import InputError, one_of, quoted


@dataclass(frozen=True)
class FileOptions:
    """The keys of a stage, or the keywords of a question, as the user gave them."""

    postselect: Any = None
    qubits: Any = None
    drop_readout: Any = None
    flags: Any = None
    outcome: Any = None
    scale: Any = None
    file_noise: str | None = None
    ignore_tags: bool = False
    noisy_rotations: bool = False
    native: Any = None
    noiseless: Any = None
    timing: str | None = None
    leaked_gates: str | None = None
    lost_reads: int | str | None = None
    twirl: bool = False

    @property
    def is_late(self) -> bool:
        """Whether an operation without a step takes the last that it can."""
        return one_of("timing", self.timing or "early", ("early", "late")) == "late"


def names(option: str, given: Any) -> tuple[str, ...]:
    """The entries of a list, or of text with commas."""
    if given is None:
        return ()
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(entry, str) or hasattr(entry, "__index__") for entry in entries):
        raise InputError(f"{option} is {quoted(given)}, but must be text or a list. Write it like a,b.")
    return tuple(name.strip() for entry in entries for name in str(entry).split(",") if name.strip())
