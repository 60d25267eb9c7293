"""Linear algebra over GF(2), with each vector held as the bits of a Python int."""

from collections.abc import Iterable, Iterator, Sequence


def bits(vector: int) -> Iterator[int]:
    """The positions of the ones, lowest first."""
    while vector:
        lowest = vector & -vector
        yield lowest.bit_length() - 1
        vector ^= lowest


def lowest_bit(vector: int) -> int:
    """The position of the lowest one, or -1 if there is none."""
    return (vector & -vector).bit_length() - 1


def combine(vectors: Sequence[int], choice: int) -> int:
    """The XOR of the vectors that the bits of `choice` pick."""
    total = 0
    for index in bits(choice):
        total = total ^ vectors[index] if total else vectors[index]  # Copying a long vector is slow.
    return total


def span(vectors: Iterable[int]) -> list[int]:
    """Every combination, at the index whose bits pick it."""
    combinations = [0]
    for vector in vectors:
        combinations += [vector ^ other for other in combinations]
    return combinations


def transpose(rows: Sequence[int], width: int) -> list[int]:
    """The `width` columns of a matrix."""
    if sum(row.bit_count() for row in rows) <= 4 * len(rows) + 2000:
        columns = [0] * width
        for index, row in enumerate(rows):
            for column in bits(row):
                columns[column] |= 1 << index
        return columns
    import numpy as np  # Late: closed forms never need it.

    size = (width + 7) // 8
    matrix = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8)
    by_byte = np.ascontiguousarray(matrix.reshape(len(rows), size).T)
    return [
        int.from_bytes(np.packbits(by_byte[column // 8] & (1 << column % 8), bitorder="little"), "little")
        for column in range(width)
    ]


class Basis:
    """A growing set of independent vectors, which can write others in terms of them."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.vectors: list[int] = []
        self._pivots: dict[int, tuple[int, int]] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self.vectors)

    def __contains__(self, vector: int) -> bool:
        return not self._reduce(vector)[0]

    def _reduce(self, vector: int) -> tuple[int, int]:
        choice = 0
        while pivot := self._pivots.get(vector.bit_length()):
            vector ^= pivot[0]
            choice ^= pivot[1]
        return vector, choice

    def add(self, vector: int) -> bool:
        """Keep the vector if it is independent, and say whether it was."""
        rest, choice = self._reduce(vector)
        if rest:
            self._pivots[rest.bit_length()] = rest, choice | 1 << len(self.vectors)
            self.vectors.append(vector)
        return bool(rest)

    def coordinates(self, vector: int) -> int:
        """Which of the kept vectors add up to this one, which must lie in their span."""
        rest, choice = self._reduce(vector)
        if rest:
            raise ValueError("the vector lies outside the span")
        return choice


def dependencies(vectors: Iterable[int]) -> list[int]:
    """A basis of the subsets that add up to zero. Each ends as early as it can, and at its own place."""
    basis, kept, found = Basis(), [], []
    for index, vector in enumerate(vectors):
        if basis.add(vector):
            kept.append(1 << index)
        else:
            found.append(1 << index | combine(kept, basis.coordinates(vector)))
    return found


def ending_early(vectors: Iterable[int], order: Sequence[int]) -> list[int]:
    """A basis of the vectors' span in which each ends as early as it can, with the bits taken in `order`."""
    rank = {bit: place for place, bit in enumerate(order)}
    by_end: dict[int, int] = {}
    for vector in vectors:
        ranked = sum(1 << rank[bit] for bit in bits(vector))
        while ranked.bit_length() in by_end:
            ranked ^= by_end[ranked.bit_length()]
        if ranked:
            by_end[ranked.bit_length()] = ranked
    return [sum(1 << order[place] for place in bits(ranked)) for ranked in by_end.values()]
