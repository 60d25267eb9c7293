"""The memory that tables may take."""

from typing import Any, NamedTuple

from q1sym.base.errors import InputError, LimitError
from q1sym.base.numbers import exact_number
from q1sym.base.spelling import option

_GIGABYTE = 2**30
_LEAST_GIGABYTES, _MOST_GIGABYTES = 0.001, 10**6


class Memory(NamedTuple):
    """A `limit` in bytes, of which some may be `taken`."""

    limit: int = 3 * _GIGABYTE
    taken: int = 0

    @classmethod
    def of_gigabytes(cls, given: Any) -> "Memory":
        """What --max-memory allows. None is the default."""
        if given is None:
            return cls()
        gigabytes = exact_number("max memory", given)
        if not _LEAST_GIGABYTES <= float(gigabytes) <= _MOST_GIGABYTES:
            raise InputError(
                f"max memory is {given}, but must be {_LEAST_GIGABYTES} to {_MOST_GIGABYTES} gigabytes. "
                "Write it like 2.5."
            )
        return cls(int(gigabytes * _GIGABYTE))

    @property
    def free(self) -> int:
        """The bytes that are left."""
        return self.limit - self.taken

    def take(self, size: float, what: str) -> "Memory":
        """The memory once so many more bytes are taken. Raises LimitError if they are not there."""
        if size > self.free:
            needed = min(self.taken + size, 2**1000) / _GIGABYTE
            raise LimitError(
                f"{what} would take about {needed:.3g} GB, but {option('max_memory')} is "
                f"{self.limit / _GIGABYTE:.3g}."
            )
        return self._replace(taken=self.taken + int(size))


DEFAULT_MEMORY = Memory()
