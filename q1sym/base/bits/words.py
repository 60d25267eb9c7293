"""Many bit vectors at once, as rows of 64-bit numpy words."""

import functools
import random
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from q1sym.base.bits import gf2
from q1sym.base.bits.sparse import SHORT_BITS, Packed, positions, unpack

Words = NDArray[np.uint64]
Array = NDArray[Any]


def to_words(vectors: Iterable[int], width: int) -> Words:
    """One row for each vector of `width` bits."""
    count = max(1, (width + 63) // 64)
    data = b"".join(vector.to_bytes(8 * count, "little") for vector in vectors)
    return np.frombuffer(data, "<u8").reshape(-1, count).copy()


def to_bits(rows: Words, width: int) -> NDArray[np.uint8]:
    """The first `width` bits of each row."""
    as_bytes = np.ascontiguousarray(rows, "<u8").view(np.uint8)
    return np.unpackbits(as_bytes, axis=1, count=width, bitorder="little")


def from_bits(bits: Array) -> Words:
    """Rows of zeros and ones as rows of words."""
    as_bytes = np.zeros((len(bits), 8 * max(1, (bits.shape[1] + 63) // 64)), np.uint8)
    as_bytes[:, : (bits.shape[1] + 7) // 8] = np.packbits(bits, axis=1, bitorder="little")
    return as_bytes.view("<u8")


def span_array(vectors: Sequence[int], start: int = 0) -> Array:
    """`start` XOR every combination of vectors of at most 63 bits, at the index whose bits pick it."""
    combinations = np.empty(1 << len(vectors), np.int64)
    combinations[0] = start
    for bit, vector in enumerate(vectors):
        np.bitwise_xor(combinations[: 1 << bit], vector, out=combinations[1 << bit : 2 << bit])
    return combinations


class LinearMap:
    """A linear map on rows of words, applied a byte at a time through look-up tables."""

    def __init__(self, images: Words) -> None:
        padded = np.zeros((-(-len(images) // 8) * 8, images.shape[1]), np.uint64)
        padded[: len(images)] = images
        self._tables = np.zeros((len(padded) // 8, 256, images.shape[1]), np.uint64)
        for bit in range(8):
            self._tables[:, 1 << bit : 2 << bit] = self._tables[:, : 1 << bit] ^ padded[bit::8, None]

    def __call__(self, rows: Words) -> Words:
        as_bytes = np.ascontiguousarray(rows, "<u8").view(np.uint8)
        result = np.zeros((len(rows), self._tables.shape[2]), np.uint64)
        for index, table in enumerate(self._tables):
            result ^= table.take(as_bytes[:, index], axis=0)
        return result


def selector(chosen: Sequence[int], width: int) -> LinearMap:
    """The map that keeps the chosen bits out of `width`, in the order given."""
    places = {bit: 1 << place for place, bit in enumerate(chosen)}
    return LinearMap(to_words((places.get(bit, 0) for bit in range(max(1, width))), len(chosen)))


@functools.lru_cache(maxsize=16)
def _random_images(width: int, words: int) -> list[int]:
    source = random.Random(width)
    images: list[int] = []
    basis = gf2.Basis()
    while len(images) < width:
        image = source.getrandbits(64 * words)
        if len(images) >= 64 * words or basis.add(image):  # So vectors that fit never collide.
            images.append(image)
    return images


@functools.lru_cache(maxsize=16)
def fingerprinter(width: int, words: int = 1) -> LinearMap:
    """A fixed random linear map to `words` words: it sends a non-zero vector to zero once in 2^(64 words)."""
    return LinearMap(to_words(_random_images(width, words), 64 * words))


def fingerprints(vectors: Sequence[Packed], width: int, words: int = 1) -> Words:
    """Short linear stand-ins for long vectors."""
    if width <= SHORT_BITS:
        return fingerprinter(width, words)(to_words(map(unpack, vectors), width))
    images = _random_images(width, words)

    def fingerprint(vector: Packed) -> int:
        return functools.reduce(int.__xor__, (images[position] for position in positions(vector)), 0)

    return to_words(map(fingerprint, vectors), 64 * words)


def matches(sorted_keys: Array, keys: Array) -> tuple[Array, Array]:
    """Where each key's run starts in `sorted_keys`, and how long it is."""
    start = np.searchsorted(sorted_keys, keys, "left")
    return start, np.searchsorted(sorted_keys, keys, "right") - start


def ranges(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Every member of every range, with the index of the range that it came from."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]
