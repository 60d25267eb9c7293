"""What options add to a circuit as it is written: flags, and a wanted outcome."""

import re
from collections.abc import Mapping
from typing import Any

import stim

from q1sym.base.errors import InputError, quoted, whole_numbers
from q1sym.base.settings import read_settings
from q1sym.build.options import names
from q1sym.formats.instructions import ANNOTATIONS, Instruction
from q1sym.formats.program import Repeat, size_of

FLAG_TAG = "--flags"
"""Marks the measurements of flags after branches, each of which is one and the same on every way."""
_FLAG = re.compile(r"([^:]+)(?::([xz]))?", re.IGNORECASE)


def flag_readout(before: Repeat, own: Repeat, flags: Any) -> list[Instruction]:
    """What measures the flags after a file's `own` instructions. Beside other detectors, each is one too."""
    entries = names("flags", flags)
    if not entries:
        return []
    size, bases = size_of(Repeat(1, [before, own])), dict[int, str]()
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
    written = [item for item, _ in own.counted()]
    line = 1 + max((item.line for item in written), default=0)
    timed = [item.name for item in written if item.name == "TICK" or item.name not in ANNOTATIONS]
    is_in_a_step = "TICK" in timed and timed[-1] != "TICK"
    added = [Instruction("TICK", "", (), [[]], line)] if is_in_a_step else []
    for qubit, name in bases.items():
        added.append(Instruction(name, FLAG_TAG if before.body else "", (), [[stim.GateTarget(qubit)]], line))
        if size.detectors:
            added.append(Instruction("DETECTOR", "", (), [[stim.target_rec(-1)]], line))
    return added


def read_outcome(outcome: Any, results: int) -> dict[int, bool]:
    """The wanted values by place in the record, from "m0=1,m3=0" or from the last results' bits.

    There are none if the record is too short to show them all.
    """
    wanted = {}
    if isinstance(outcome, str) and re.fullmatch(r"[01]+", outcome.strip()):
        bits = outcome.strip()
        wanted = {place: bit == "1" for place, bit in enumerate(bits, results - len(bits))}
    elif isinstance(outcome, Mapping) or "=" in str(outcome):
        for name, value in read_settings("outcome", outcome).items():
            place = re.fullmatch(r"m?([0-9]{1,9})", name)
            if not place or int(place[1]) in wanted or str(value) not in ("0", "1"):
                raise unfit_outcome(outcome, results)
            wanted[int(place[1])] = str(value) == "1"
    return wanted if all(0 <= place < results for place in wanted) else {}


def unfit_outcome(outcome: Any, results: int) -> InputError:
    """The error for an outcome that no run can show."""
    return InputError(
        f"outcome is {quoted(outcome)}, but must give 0 or 1 to some of the {results} results. Write "
        "the last ones' bits as text, like 01, or name them from m0, like m0=0,m2=1."
    )
