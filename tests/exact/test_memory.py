"""Every route and decoder stays within --max-memory, or is refused before it starts."""

import tracemalloc

import pytest
import stim

import q1sym as q
from q1sym.base.memory import Memory
from q1sym.circuit.fault_table import FaultTable
from q1sym.exact.direct.signs import factors_of
from q1sym.exact.direct.trellis import trellis_sum
from q1sym.exact.route import Room
from q1sym.questions.asking.subject import read_subject
from tests.helpers import INPUTS, surface_memory

CAT = stim.Circuit("H 0\n" + "".join(f"CX {qubit} {qubit + 1}\n" for qubit in range(21)))
DECODED = {"postselect": "none", "method": "exact"}


@pytest.fixture
def peak_gigabytes():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1] / 2**30
    tracemalloc.stop()


@pytest.mark.parametrize(
    ("question", "subject", "options", "gigabytes"),
    [
        (q.logical, surface_memory(3, 3), DECODED | {"decoder": "likeliest"}, 0.2),
        (q.logical, surface_memory(3, 3), DECODED | {"decoder": "lookup"}, 0.2),
        (q.logical, surface_memory(3, 3), DECODED | {"decoder": "likeliest", "curve": True}, 1),
        (q.logical, INPUTS / "pairs10.stim", DECODED | {"decoder": "lookup", "p": "1e-3"}, 0.01),
        (q.residual, CAT, {"p": "1e-3", "method": "exact"}, 0.02),
    ],
    ids=["likeliest", "convolution", "curve", "lookup", "cosets"],
)
def test_a_table_that_does_not_fit_is_refused_unmade(peak_gigabytes, question, subject, options, gigabytes):
    with pytest.raises(q.LimitError, match=f"GB, but max_memory is {gigabytes}"):
        question(subject, **options, max_memory=gigabytes)
    assert peak_gigabytes() < 0.1


def test_a_trellis_that_does_not_fit_is_refused():
    subject = read_subject(surface_memory(5, 2), {})
    factors = factors_of(FaultTable(subject.graph, subject.noise, subject.graph.checks).sites)
    with pytest.raises(q.LimitError, match="GB"):
        trellis_sum(factors, len(subject.graph.checks), None, Room(Memory(2**20)))


@pytest.mark.slow
def test_lookup_with_ten_observables_needs_little_memory(peak_gigabytes):
    ask = DECODED | {"decoder": "lookup", "p": "1e-3", "max_memory": 0.2, "digits": 10}
    one_pair = stim.Circuit("M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    expected = 1 - (1 - float(q.logical(one_pair, **ask))) ** 10
    assert float(q.logical(INPUTS / "pairs10.stim", **ask)) == pytest.approx(expected)
    assert peak_gigabytes() < 0.2
