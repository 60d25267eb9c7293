"""What is prepared, and the factory that prepares it."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from q1sym.base.errors import InputError, one_of, quoted, whole_number
from q1sym.circuit.paulis import pauli_mask
from q1sym.polar.codes import Q1Code
from q1sym.polar.gadgets import BUILT_IN, KINDS, Gadget, GadgetFile, Gadgets
from q1sym.protocol.protocol import read_factory_size

STATES = ("zero", "plus")


class Recipe(NamedTuple):
    """What each level measures: a bit of 1 means ZZ and 0 means XX. The first `skipped` levels do nothing."""

    bits: tuple[int, ...]
    skipped: int = 0
    gadgets: Gadgets = BUILT_IN

    @property
    def length(self) -> int:
        """The number of data qubits."""
        return 1 << len(self.bits)

    @property
    def z_frozen(self) -> int:
        """The paper's i(n): how many positions are frozen in Z."""
        return 1 + sum(bit << index for index, bit in enumerate(self.bits))

    def through(self, level: int) -> "Recipe":
        """The recipe of the shorter state that exists after `level`."""
        return Recipe(self.bits[:level], min(self.skipped, level), self.gadgets)

    def gadget_at(self, level: int) -> Gadget:
        """The gadget of a level, counted from 1."""
        return self.gadgets[self.bits[level - 1]]

    def last_step_of(self, level: int) -> int:
        """The step in which a level ends."""
        return sum(self.gadgets[bit].steps for bit in self.bits[:level])


@dataclass(frozen=True, init=False)
class Factory:
    """The preparation of a logical state of a Q1 code.

    Survivors are regrouped after each level in `schedule`: by default every second level and the
    last; "single" is one attempt with no regrouping. `factory_size` is the paper's T, so that T
    times N qubits go in; None is unbounded. `skip_leading_zz` leaves out the ZZ levels at the start,
    which only measure what the resets have fixed. `zz_gadget` and `xx_gadget` replace the paper's
    two-qubit measurements: each is a path or a `stim.Circuit`, with data qubits 0 and 1.

    >>> Factory(Q1Code(32)).schedule
    (2, 4, 5)
    >>> Factory(Q1Code(64)).bits
    (0, 1, 1, 0, 1, 0)
    """

    code: Q1Code
    state: str
    schedule: tuple[int, ...]
    factory_size: int | None
    skip_leading_zz: bool
    zz_gadget: GadgetFile | None
    xx_gadget: GadgetFile | None

    def __init__(
        self,
        code: Q1Code,
        state: str = "zero",
        schedule: str | Iterable[int] | None = None,
        factory_size: int | None = None,
        skip_leading_zz: bool = False,
        zz_gadget: Any = None,
        xx_gadget: Any = None,
    ) -> None:
        if not isinstance(code, Q1Code):
            raise InputError(f"code is {quoted(code)}, but must be a Q1Code. Write it like Q1Code(64).")
        if one_of("state", state, STATES) == "plus" and code.position == 1:
            raise InputError(
                "state plus at position 1 has no Z-frozen position, so it has no such preparation. "
                "Choose a position from 2 on."
            )
        factory_size = read_factory_size(factory_size)
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "state", state)
        object.__setattr__(self, "schedule", _schedule(schedule, code.levels))
        object.__setattr__(self, "factory_size", factory_size)
        object.__setattr__(self, "skip_leading_zz", bool(skip_leading_zz))
        object.__setattr__(self, "zz_gadget", gadget_file(zz_gadget, "ZZ"))
        object.__setattr__(self, "xx_gadget", gadget_file(xx_gadget, "XX"))

    def __str__(self) -> str:
        parts = [f"{self.code}, state {self.state}"]
        if len(self.schedule) == 1:
            parts.append("single attempt")
        else:
            parts.append("schedule " + ",".join(map(str, self.schedule)))
            parts.append(f"factory size {self.factory_size or 'unbounded'}")
        parts += self.gadget_names
        return ", ".join(parts + ["leading ZZ levels skipped"] * self.skip_leading_zz)

    @property
    def bits(self) -> tuple[int, ...]:
        """The paper's b_1 to b_n: 1 for a level that measures ZZ, and 0 for one that measures XX."""
        return bits_of(self.code.position, self.state, self.code.levels)

    @property
    def gadgets(self) -> Gadgets:
        """The gadget of each kind of level, by its bit."""
        xx, zz = self.xx_gadget, self.zz_gadget
        return xx.gadget if xx else BUILT_IN[0], zz.gadget if zz else BUILT_IN[1]

    @property
    def has_own_gadgets(self) -> bool:
        """Whether a measurement differs from the paper's."""
        return self.gadgets != BUILT_IN

    @property
    def gadget_names(self) -> list[str]:
        """Words for each gadget that a user gave."""
        files = zip(KINDS, (self.xx_gadget, self.zz_gadget))
        return [f"{kind} measured by {file.name}" for kind, file in files if file]

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that were read for it."""
        return tuple(path for file in (self.xx_gadget, self.zz_gadget) if file for path in file.sources)

    @property
    def recipe(self) -> Recipe:
        """The measurements that prepare the state."""
        bits = self.bits
        return Recipe(bits, (*bits, 0).index(0) if self.skip_leading_zz else 0, self.gadgets)

    @property
    def blocks(self) -> tuple[tuple[int, int], ...]:
        """The blocks (i, j), each of levels i + 1 to j, between regroupings."""
        return tuple(itertools.pairwise((0, *self.schedule)))

    def block_end(self, level: int) -> int:
        """The last level of the block that holds `level`."""
        return next(end for end in self.schedule if end >= level)


def bits_of(position: int, state: str, levels: int) -> tuple[int, ...]:
    """The binary digits, lowest first, of one less than the number of positions that are frozen in Z."""
    number = position - (1 if state == "zero" else 2)
    return tuple(number >> index & 1 for index in range(levels))


def gadget_file(source: Any, kind: str) -> GadgetFile | None:
    """The user's gadget for ZZ or XX, if there is one. It is read only once."""
    if source is None or (isinstance(source, GadgetFile) and source.gadget.measured == pauli_mask(kind)):
        return source
    from q1sym.polar.gadget_files import read_gadget  # Late: the paper's gadgets need no reader.

    return read_gadget(source, kind)


def _schedule(schedule: Any, levels: int) -> tuple[int, ...]:
    if schedule is None:
        return (*range(2, levels, 2), levels)
    if isinstance(schedule, str):
        schedule = [levels] if schedule.strip() == "single" else schedule.split(",")
    remedy = f"Write rising levels that end at {levels}, or single."
    entries = schedule if isinstance(schedule, Iterable) else [schedule]
    found = tuple(whole_number("a schedule's level", level, 1, levels, remedy) for level in entries)
    if found[-1:] != (levels,) or any(a >= b for a, b in itertools.pairwise(found)):
        raise InputError(f"schedule is {list(found)}, but must rise and end at log2 of the length. {remedy}")
    return found
