"""A library's decoder gets the model that sinter would give it."""

import itertools
import math

import numpy as np
import pytest
import sinter
import stim

import q1sym as q
from tests.helpers import INPUTS, memory, rounds_to

HYPEREDGE = stim.Circuit("""
    X_ERROR(0.1) 0 1 2 3
    E(0.05) X0 X1 X2 X3
    M 0 1 2 3
    DETECTOR rec[-4]
    DETECTOR rec[-3]
    DETECTOR rec[-2]
    DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]
    OBSERVABLE_INCLUDE(0) rec[-1]""")


class Spy(sinter.Decoder):
    """It keeps the models that it is given, and decodes by matching."""

    def __init__(self):
        self.models = []

    def compile_decoder_for_dem(self, *, dem):
        self.models.append(dem)
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)


def given_model(subject, **options):
    spy = Spy()
    q.logical(subject, decoder=spy, method="sample", shots=100, seed=1, workers=1, **options)
    return spy.models[0]


def errors_of(model):
    """The chance of each error, with its separators. Equal ones are merged."""
    chances = {}
    for error in model.flattened():
        if error.type == "error":
            parts = frozenset(frozenset(map(str, group)) for group in error.target_groups())
            (new,), old = error.args_copy(), chances.get(parts, 0)
            chances[parts] = old + new - 2 * old * new
    return chances


def enumerated_failure(model, quiet=()):
    """The rate at which sinter's PyMatching fails, over all sets of errors that pass."""
    chances = [error.args_copy()[0] for error in model.flattened() if error.type == "error"]
    sets = np.array(list(itertools.product([False, True], repeat=len(chances))))
    events, flips, _ = model.compile_sampler().sample(len(sets), recorded_errors_to_replay=sets)
    weights = np.where(sets, chances, 1 - np.array(chances)).prod(axis=1) * ~events[:, [*quiet]].any(axis=1)
    is_wrong = (sinter.predict_observables(dem=model, dets=events, decoder="pymatching") != flips).any(axis=1)
    return math.fsum(weights[is_wrong]) / math.fsum(weights)


@pytest.mark.parametrize("postselect", ["none", "3,9-11"])
@pytest.mark.parametrize("as_subject", [lambda circuit, _: circuit, lambda _, model: model])
def test_detectors_keep_their_order_and_coordinates_and_errors_their_parts(postselect, as_subject):
    circuit = memory("surface_code:rotated_memory_x", 3, 3, 0.01)
    model = circuit.detector_error_model(decompose_errors=True)
    given = given_model(as_subject(circuit, model), postselect=postselect)
    assert given.get_detector_coordinates() == circuit.get_detector_coordinates()
    assert errors_of(given) == pytest.approx(errors_of(model), rel=1e-12)


def test_the_detectors_of_stages_follow_each_other():
    first = q.Stage(
        "first",
        "RX 0\nCX 0 1\nM 1\nCX 0 2\nM 2\nDETECTOR(1, 2) rec[-1] rec[-2]",
        qubits=[0],
        postselect="all",
    )
    text = (
        "M 0 1 2\nSHIFT_COORDS(10)\nDETECTOR(3) rec[-3]\nDETECTOR(4) rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    last = q.Stage("last", text, [first, first], postselect=[1])
    given = given_model(last, p="0.01")
    assert given.get_detector_coordinates() == {0: [1, 2], 1: [1, 2], 2: [13], 3: [14]}


def test_a_branch_keeps_the_origin_of_coordinates():
    again = q.Branch({"D0": 1}, "M 1\nDETECTOR(2) rec[-1]", postselect="none")
    text = "SHIFT_COORDS(5)\nM 0 1\nDETECTOR(1) rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    spy = Spy()
    q.logical(q.Stage("flagged", text, branches=[again]), decoder=spy, p="0.01")
    assert {0: [6], 1: [7]} in [model.get_detector_coordinates() for model in spy.models]


@pytest.mark.parametrize("decoder", ["pymatching", sinter.BUILT_IN_DECODERS["pymatching"]])
def test_errors_that_cannot_be_split_are_decoded_as_sinter_does(decoder):
    with pytest.raises(ValueError, match="decompose"):
        HYPEREDGE.detector_error_model(decompose_errors=True)
    expected = enumerated_failure(HYPEREDGE.detector_error_model())
    assert float(q.logical(HYPEREDGE, decoder=decoder, digits=12)) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("split", ["D0 D1 ^ D2 L0", "D0 D1 D2 L0", "D0 D1 D3 ^ D3 D2 L0"])
@pytest.mark.parametrize("quiet", [(), (1,)])
def test_an_error_model_is_decoded_with_its_own_separators(split, quiet):
    edges = "error(0.1) D0\nerror(0.02) D1\nerror(0.1) D2 D3\nerror(0.1) D3\nerror(0.2) D3 L1\n"
    model = stim.DetectorErrorModel(f"{edges}error(0.3) {split}")
    found = q.logical(model, decoder="pymatching", postselect=quiet or "none", digits=12)
    assert float(found) == pytest.approx(enumerated_failure(model, quiet), rel=1e-10)


def test_counts_are_not_shared_between_models_that_differ_only_in_their_separators(tmp_path):
    options = {"decoder": "pymatching", "method": "sample", "shots": 100, "save": tmp_path / "counts.csv"}
    for split in ("D0 D1 L0", "D0 L0 ^ D1"):
        q.logical(f"error(0.1) D0\nerror(0.1) D1\nerror(0.2) {split}", workers=1, **options)
    assert len(sinter.read_stats_from_csv_files(options["save"])) == 2


def test_chromobius_decodes_the_colour_code():
    chromobius = pytest.importorskip("chromobius")
    for decoder in ("chromobius", chromobius.sinter_decoders()["chromobius"]):
        found = q.logical(INPUTS / "colour.stim", postselect="none", decoder=decoder, digits=8)
        assert rounds_to(found.value, "0.0414863")
