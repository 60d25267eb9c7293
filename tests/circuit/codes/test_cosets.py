import random

import numpy as np
import pytest

from q1sym.base.bits.words import to_words
from q1sym.circuit.codes import cosets


@pytest.mark.parametrize(("letters", "qubits", "width"), [(1, 13, 9), (3, 7, 8), (1, 21, 8)])
def test_searching_finds_what_the_full_table_holds(monkeypatch, letters, qubits, width):
    source = random.Random(qubits)
    pairs = [(source.getrandbits(width), source.getrandbits(width)) for _ in range(qubits)]
    columns = [[x, z, x ^ z][:letters] for x, z in pairs]
    syndromes = to_words(range(2**width), width)
    weights, counts = cosets.Cosets(columns, width).lightest(syndromes)
    monkeypatch.setattr(cosets, "MAX_DENSE_BITS", 0)
    monkeypatch.setattr(cosets, "_MAX_BALL", 250)
    monkeypatch.setattr(cosets, "_MAX_LOOKUPS", 25)
    search = cosets.Cosets(columns, width)
    found, ways = search.lightest(syndromes)
    assert np.array_equal(found, np.minimum(weights, search.reach + 1))
    assert np.array_equal(ways[found <= search.reach], counts[found <= search.reach])
