"""The X side of a Steane round with noisy gates, against the reference interpreter."""

import numpy as np
import pytest
import stim

import q1sym as q
from tests.helpers import related
from tests.reference.answers import Answers, key
from tests.reference.generator import gate
from tests.reference.protocol import Block, Detector, Kind, Noise, Operation, Protocol, Stage


def reset(qubit, basis="Z"):
    return Operation(Kind.RESET, "R" + basis.strip("Z"), (qubit,), basis)


def x_side():
    """For the code ZZ: the ancilla gives results 0 and 1, and the data 2 and 3."""
    zero = Stage("zero", 2, circuit=Block([reset(0), reset(1)]), outputs=(0, 1))
    plus = Stage("plus", 2, circuit=Block([reset(0, "X"), reset(1), gate("CX", 0, 1)]), outputs=(0, 1))
    reads = [Operation(Kind.MEASURE, "M", (qubit,), "Z", result=at) for at, qubit in enumerate((2, 3, 0, 1))]
    syndromes = [Detector(0b0011, postselected=False), Detector(0b1100, postselected=False)]
    circuit = Block([gate("CX", 0, 2), gate("CX", 1, 3), *reads], syndromes, observables=[0b0100])
    return Stage("round", 4, (zero, plus), circuit)


def only_the_data_fires(seen):
    return ~seen[:, 0] & seen[:, 1] if seen.shape[1] else np.zeros(len(seen), bool)


@pytest.mark.parametrize("decoder", ["likeliest", "lookup", "discard", only_the_data_fires])
def test_a_decoded_round_agrees_with_the_reference(decoder):
    truth = Answers(Protocol(x_side(), Noise(p=0.02), decoder=decoder)).logical()[key("logical")]
    result = q.logical(
        stim.Circuit("R 0 1"),
        plus=stim.Circuit("RX 0\nR 1\nCX 0 1"),
        code=["ZZ"],
        round="steane",
        decoder=decoder,
        p="0.02",
        digits=12,
    )
    (found,) = related(result, "logical_x")
    assert truth.low - 1e-10 <= float(found) <= truth.high + 1e-10
    assert truth.high < 1.2 * truth.low
