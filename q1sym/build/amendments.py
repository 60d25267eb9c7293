"""What options add to a circuit as it is written: flags, and a wanted outcome."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import stim

from q1sym.base.errors import InputError, quoted, whole_numbers
from q1sym.base.settings import read_settings
from q1sym.build.draft import Draft
from q1sym.formats.instructions import Instruction
from q1sym.formats.program import Program, Repeat, size_of

_FLAG = re.compile(r"([^:]+)(?::([xz]))?", re.IGNORECASE)


def names(option: str, given: Any) -> tuple[str, ...]:
    """The entries of a list, or of text with commas."""
    if given is None:
        return ()
    entries = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(entry, str) or hasattr(entry, "__index__") for entry in entries):
        raise InputError(f"{option} is {quoted(given)}, but must be text or a list. Write it like a,b.")
    return tuple(name.strip() for entry in entries for name in str(entry).split(",") if name.strip())


def with_flags(program: Program, flags: Any) -> Program:
    """The program, and then a measurement of each flag. Beside other detectors, each is one too."""
    entries = names("flags", flags)
    if not entries:
        return program
    size, bases = size_of(program.instructions), dict[int, str]()
    if not size.qubits:
        raise InputError(
            "flags are measured at the end of a file's gates, but there are none. Leave flags out."
        )
    for entry in entries:
        match = _FLAG.fullmatch(entry)
        qubits = whole_numbers("flags", match[1], max(size.qubits)) if match else ()
        if not match or not size.qubits.issuperset(qubits) or bases.keys() & qubits:
            raise InputError(
                f"flags has {quoted(entry)}, but must name qubits of the circuit, each once. Write it like "
                f"4,7:x."
            )
        bases |= dict.fromkeys(qubits, "MX" if (match[2] or "").lower() == "x" else "M")
    line = 1 + max(item.line for item, _ in program.instructions.counted())
    added = [Instruction("TICK", "", (), [[]], line)] if size.ticks and not _ends_a_step(program) else []
    for qubit, name in bases.items():
        added.append(Instruction(name, "", (), [[stim.GateTarget(qubit)]], line))
        if size.detectors:
            added.append(Instruction("DETECTOR", "", (), [[stim.target_rec(-1)]], line))
    return program._replace(instructions=Repeat(1, [program.instructions, *added]))


def _ends_a_step(program: Program) -> bool:
    *_, (last, _) = program.instructions.counted()
    return last.name == "TICK"


def read_outcome(outcome: Any, record: Sequence[int]) -> dict[int, bool]:
    """The wanted values by place in the record, from "m0=1,m3=0" or from the last results' bits."""
    if isinstance(outcome, str) and re.fullmatch(r"[01]+", outcome.strip()):
        bits = outcome.strip()
        entries = {f"m{len(record) - len(bits) + place}": bit for place, bit in enumerate(bits)}
    else:
        entries = (
            read_settings("outcome", outcome) if isinstance(outcome, Mapping) or "=" in str(outcome) else {}
        )
    wanted = {}
    for name, value in entries.items():
        place = re.fullmatch(r"m?([0-9]{1,9})", name)
        if place and int(place[1]) < len(record) and str(value) in ("0", "1"):
            wanted[int(place[1])] = str(value) == "1"
    if not entries or len(wanted) < len(entries):
        raise InputError(
            f"outcome is {quoted(outcome)}, but must give 0 or 1 to some of the {len(record)} results. Write "
            "the last ones' bits as text, like 01, or name them from m0, like m0=0,m2=1."
        )
    return wanted


def leave_unchecked(draft: Draft, results: Collection[int]) -> None:
    """Void the detectors that hold only these results."""
    others = ~sum(1 << result for result in results)
    draft.detectors = [one if one.results & others else one._replace(results=0) for one in draft.detectors]
