"""Decoders that take a detector error model: PyMatching, and any of sinter's."""

import abc
import hashlib
import importlib.util
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import stim

from q1sym.base.bits import gf2
from q1sym.base.bits.words import Array, LinearMap, Words, from_bits, to_bits, to_words
from q1sym.base.errors import InputError
from q1sym.decoders.decoder import Decoder, Guesser, Problem
from q1sym.decoders.error_models import ErrorModels

Predict = Callable[[Array], Array]
"""From packed detection events to packed flips of the observables."""

_MODELS_KEPT = 4096
_DIGEST_LENGTH = 16


def require_module(decoder: str, module: str, remedy: str = "Install q1sym with its decoders extra.") -> None:
    """Refuse a decoder whose library is missing."""
    if not importlib.util.find_spec(module):
        raise InputError(f"the decoder {decoder} needs {module}. {remedy}")


class ModelDecoder(Decoder):
    """A decoder that is compiled for a detector error model."""

    reads_coordinates = False

    @abc.abstractmethod
    def compile(self, model: stim.DetectorErrorModel) -> Predict:
        """The decoder for one model."""

    def judge(self, problem: Problem) -> Guesser:
        return _ByModel(problem, self)


class _ByModel(Guesser):
    def __init__(self, problem: Problem, decoder: ModelDecoder) -> None:
        super().__init__(problem)
        self._decoder, self._models = decoder, ErrorModels(problem)
        self._compiled: dict[bytes, tuple[Predict, LinearMap | None]] = {}
        self._explains_all = False

    @property
    def variant(self) -> str:
        models = self._models
        variant = "+shifted" if models.has_shifts else ""
        if layout := models.layout_text(self._decoder.reads_coordinates):
            variant += "+" + hashlib.sha256(layout.encode()).hexdigest()[:_DIGEST_LENGTH]
        return variant

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_compiled": {}, "_last": None}

    def _guess(self, heralds: Array, syndromes: Array) -> Array:
        """Exact sums also ask about syndromes that cannot occur, on which a decoder may fail."""
        if heralds.tobytes() not in self._compiled:
            if len(self._compiled) >= _MODELS_KEPT:
                self._compiled.clear()
            model = self._models.given(heralds.tolist())
            impossibility = None if self._explains_all else _impossibility(model)
            self._explains_all |= not impossibility and not heralds.any()  # Heralds only add errors.
            self._compiled[heralds.tobytes()] = self._decoder.compile(model), impossibility
        predict, impossibility = self._compiled[heralds.tobytes()]
        on_events, on_observables = self._models.shifts(heralds.tolist())
        events: Array = self._models.events(syndromes) ^ on_events
        count = len(self.problem.observables)
        rows: Any = slice(None)
        if impossibility:
            rows = ~impossibility(from_bits(np.unpackbits(events, axis=1, bitorder="little"))).any(axis=1)
        guesses = np.zeros((len(events), count), np.uint8)
        if events[rows].size:
            guesses[rows] = np.unpackbits(predict(events[rows]), axis=1, count=count, bitorder="little")
        return guesses ^ on_observables

    def guesses(self, syndromes: Words) -> Words:
        bits = to_bits(syndromes, len(self.problem.syndrome))
        try:
            if not self.problem.heralds:
                return from_bits(self._guess(np.zeros(0, np.uint8), bits))
            patterns, labels = np.unique(self._models.heralds(bits), axis=0, return_inverse=True)
            guesses = np.zeros((len(bits), len(self.problem.observables)), np.uint8)
            alike = np.split(np.argsort(labels.ravel()), np.cumsum(np.bincount(labels.ravel()))[:-1])
            for pattern, rows in zip(patterns, alike):
                guesses[rows] = self._guess(pattern, bits[rows])
            return from_bits(guesses)
        except InputError:
            raise
        except (ImportError, NotImplementedError, ValueError) as error:
            cause = " ".join(str(error).split())[:300]
            raise InputError(f"the decoder {self._decoder.name} cannot run here: {cause}") from None


def _impossibility(model: stim.DetectorErrorModel) -> LinearMap | None:
    """A map that is not 0 on the detection events that no errors cause, if there are such."""
    fired = gf2.Basis()
    for error in model.flattened():
        if error.type == "error" and len(fired) < model.num_detectors:
            detectors = [
                1 << target.val for target in error.targets_copy() if target.is_relative_detector_id()
            ]
            fired.add(gf2.combine(detectors, (1 << len(detectors)) - 1))
    relations = gf2.dependencies(gf2.transpose(fired.vectors, model.num_detectors))
    return (
        LinearMap(to_words(gf2.transpose(relations, model.num_detectors), len(relations)))
        if relations
        else None
    )


class Matching(ModelDecoder):
    """PyMatching, as sinter runs it."""

    name = "pymatching"
    description = "a matching of least weight, by PyMatching, which breaks ties in its own fixed way"

    def compile(self, model: stim.DetectorErrorModel) -> Predict:
        import pymatching

        matching = pymatching.Matching.from_detector_error_model(model)
        return lambda events: matching.decode_batch(
            events, bit_packed_shots=True, bit_packed_predictions=True
        )


@dataclass(frozen=True)
class SinterDecoder(ModelDecoder):
    """A `sinter.Decoder`."""

    name: str
    decoder: Any
    can_be_saved: bool = True
    reads_coordinates: bool = False

    description = "a sinter decoder, which breaks ties in its own way"

    def compile(self, model: stim.DetectorErrorModel) -> Predict:
        try:
            compiled = self.decoder.compile_decoder_for_dem(dem=model)
        except NotImplementedError:
            return lambda events: self._through_files(model, events)
        return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)

    def _through_files(self, model: stim.DetectorErrorModel, events: Array) -> Array:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            model.to_file(folder / "model.dem")
            events.tofile(folder / "events.b8")
            self.decoder.decode_via_files(
                num_shots=len(events),
                num_dets=model.num_detectors,
                num_obs=model.num_observables,
                dem_path=folder / "model.dem",
                dets_b8_in_path=folder / "events.b8",
                obs_predictions_b8_out_path=folder / "guesses.b8",
                tmp_dir=folder,
            )
            return np.fromfile(folder / "guesses.b8", np.uint8).reshape(len(events), -1)
