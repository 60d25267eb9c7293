"""The search's own score, against the exact rates that it stands for."""

import math

import pytest

from q1sym.questions.asking.subject import read_subject
from q1sym.questions.improving.assessments import Examiner
from q1sym.questions.improving.original import read_original
from q1sym.questions.improving.surveying import landscape_of
from q1sym.rewiring.search import Search
from tests.helpers import INPUTS, ROOT

VERIFIED = ROOT / "reports" / "steane" / "verified.stim"
FLAGGED = VERIFIED.read_text() + "H 8\nCX 8 9 8 0 8 2 8 4 8 6 8 9\nH 8\nM 8 9"
DEVICE = {
    "t1": 1e10,
    "t2": 5e9,
    "duration": {"reset": 400, "gate1": 25, "gate2": 60, "measure": 800},
    "qubit": [{"index": 4, "t1": 3e9}],
    "pair": [{"qubits": [0, 4], "gate2": {"XI": "3*p", "YZ": "p"}}],
}


def scored(circuit, code, **options):
    options = {"circuit": circuit, "code": code, "p": "1e-7", **options}
    examiner = Examiner(read_original(read_subject(None, options), options))
    return Search(landscape_of(examiner, 0), seed=0).origin, examiner.before


@pytest.mark.parametrize("circuit", [VERIFIED, FLAGGED], ids=["verified", "flagged"])
@pytest.mark.parametrize(
    "noise", [{}, {"noise": "idle=p"}, {"noise": "bias=7,measure=5*p"}, {"noise_model": DEVICE}]
)
def test_sets_of_up_to_two_faults_are_summed_exactly(circuit, noise):
    measures, exact = scored(circuit, INPUTS / "hamming.txt", **noise)
    assert measures.loss == pytest.approx(exact.logical.high, rel=1e-3, abs=0)
    assert measures.discards == pytest.approx(-math.log(exact.rate.high), rel=1e-2)
    assert (measures.gates, measures.qubits, measures.depth) == tuple(exact.sizes.values())


def test_sets_of_three_are_summed_to_a_tenth(circuits):
    measures, exact = scored(circuits / "mqt_color488_d5_zero_ft.stim", circuits / "color488_d5_code.txt")
    assert measures.loss == pytest.approx(exact.logical.high, rel=0.1, abs=0)
