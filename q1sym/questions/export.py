"""`export` and `graph`: one attempt for Stim, and for networkx."""

import itertools
from collections.abc import Iterable, Set
from typing import Any

import networkx as nx

from q1sym.base.errors import InputError
from q1sym.base.numbers import Point
from q1sym.build.graphs.writing import Origin, guarded_view_of, view_of
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.device import DeviceNoise
from q1sym.circuit.noise.disturbances import Disturbance, Leak, Loss
from q1sym.circuit.noise.meanings import FAULTLESS, LeakedGates
from q1sym.formats.instructions import LEAKED_GATES, LOST_READS, NOISELESS, TAG_PREFIX, UNCHECKED
from q1sym.formats.stim.layout import plain_layout
from q1sym.formats.stim.tag_symbols import Symbols
from q1sym.formats.stim.writer import channels_of, stim_text
from q1sym.protocol.queries.loops import require_no_loops
from q1sym.questions.asking.options import Options
from q1sym.questions.asking.subject import Subject, read_subject
from q1sym.questions.asking.values import read_noise


def exported(source: Any, options: Options, rotations_as_tags: bool = False) -> str:
    """The text of the circuit that the options name.

    Symbols stay in its tags. Those that are set get a line with their value, so the file reads back as asked.
    """
    subject = read_subject(source, options)
    subject.require_circuit("an export")
    require_no_loops(subject.protocol, "an export")
    asked = read_noise(options)
    if isinstance(asked, DeviceNoise) and asked.device.symbols_of_times:  # No schedule holds for all values.
        return export_text(subject, rotations_as_tags)
    values = subject.values
    symbolic = _with_every_symbol(source, options, subject)
    presets = [file.presets for file in subject.every_file] or [{}]
    settings = {**presets[0], **values.settings}
    point = {**symbolic.implied, **settings, **values.one_point(frozenset(), "export")}
    given = {*values.settings, *(["p"] if values.rates else [])}
    is_one_point = all(own == presets[0] for own in presets) and symbolic.symbols <= point.keys()
    if not (is_one_point and symbolic.noise.symbols <= given and values.settings.keys() <= symbolic.symbols):
        return export_text(subject.written or subject, rotations_as_tags)
    marks = [f"{name}={settings[name]}" for name in sorted(symbolic.symbols & settings.keys())]
    return _marked(marks) + export_text(symbolic, rotations_as_tags, point=point)


def _with_every_symbol(source: Any, options: Options, subject: Subject) -> Subject:
    """The subject as it is before any symbol gets a value."""
    if subject.values.settings or subject.values.rates:
        subject = read_subject(source, {key: options[key] for key in options if key not in ("set", "p")})
    if subject.read_again and any(file.presets for file in subject.every_file):
        return subject.read_again(Symbols(ignores_presets=True))
    return subject


def _marked(marks: Iterable[str]) -> str:
    return "".join(f"I_ERROR[{TAG_PREFIX}{mark}]\n" for mark in marks)


def _meaning_marks(noise: Set[Channel | Disturbance]) -> list[str]:
    """What a reader would otherwise have to be told."""
    marks = {f"{LEAKED_GATES} {LeakedGates.DEPOLARIZE.value}" for one in noise if isinstance(one, Leak)}
    return sorted(marks | {f"{LOST_READS} {one.reads.value}" for one in noise if isinstance(one, Loss)})


def export_text(
    subject: Subject, rotations_as_tags: bool = False, bare: bool = False, point: Point | None = None
) -> str:
    """The circuit's text, with every digit. A `bare` text holds nothing but the graph and its noise."""
    subject.require_one_history("an export")
    point, graph = point or subject.values.one_point(subject.symbols, "export"), subject.graph
    channels = channels_of(graph, subject.noise)
    if bare:
        return stim_text(graph, channels.__getitem__, point, graph.observables)
    # Without these marks, a reader would supply the default noise, or every fixed parity as a check.
    every = set(itertools.chain(*channels))
    marks = [NOISELESS] if every.issubset(FAULTLESS) else []
    marks += _meaning_marks(every)
    if not graph.checks and any(file.undecoded or file.has_detectors for file in subject.files):
        marks.append(UNCHECKED)
    layout = None
    if subject.file:
        layout = plain_layout(graph) if subject.protocol.product.inputs else subject.file.layout()
    text = stim_text(
        graph,
        channels.__getitem__,
        point,
        graph.observables,
        layout=layout,
        rotations_as_tags=rotations_as_tags,
    )
    return _marked(marks) + text


def graph_of(subject: Subject) -> nx.MultiDiGraph:
    """The graph that a user may edit."""
    subject.require_circuit("a graph")
    require_no_loops(subject.protocol, "a graph")
    files = subject.files
    if subject.protocol.has_branches:
        if len(files) > 1:
            raise InputError(
                f"{subject.protocol.name} has branches and several stages, but a graph with guards is one "
                "stage. Take the graph of a stage that has no inputs, and give it to q.Stage."
            )
        return guarded_view_of(files[0], _origin(subject))
    is_inferred = not any(file.has_detectors or file.undecoded for file in files)
    is_timed = len(files) != 1 or files[0].is_timed
    return view_of(subject.graph, is_inferred, is_timed, 0 if subject.factory else 1, _origin(subject))


def _origin(subject: Subject) -> Origin:
    has_model = {bool(file.noise) for file in subject.files}
    has_twirled_gates = subject.own_rates and not any(file.keeps_noise for file in subject.files)
    if has_model == {True, False} or (has_model == {True} and has_twirled_gates):
        return Origin.BY_STAGE
    return Origin.NODES if has_model == {False} and not subject.own_rates else Origin.NODES_OR_MODEL
