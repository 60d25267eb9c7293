"""`export`: the noisy circuit, for Stim."""

from typing import Any

import stim

from q1sym.api.options import Options, question
from q1sym.api.subject import Subject
from q1sym.circuit.channels import Channel
from q1sym.formats.instructions import NOISELESS, TAG_PREFIX, UNCHECKED
from q1sym.formats.writer import stim_text


def export_text(source: Any, options: Options, rotations_as_tags: bool = False, bare: bool = False) -> str:
    """The circuit's text, with every digit. A `bare` text holds nothing but the graph and its noise."""
    subject = Subject(source, options)
    if not subject.values.rates:
        subject = subject.written or subject
    point, graph = subject.values.one_point(subject.symbols, "export"), subject.graph

    def channels(node: int) -> list[Channel]:
        component = graph.components[node]
        return [
            channel for channel in (component.channel, subject.noise.channel(component.operation)) if channel
        ]

    if bare:
        return stim_text(graph, channels, point, graph.observables)
    # Without these marks, a reader would supply the default noise, or every fixed parity as a check.
    marks = []
    if not any(map(channels, range(len(graph.components)))):
        marks.append(NOISELESS)
    if subject.file and not graph.checks and (subject.file.undecoded or subject.file.has_detectors):
        marks.append(UNCHECKED)
    layout = subject.file.layout() if subject.file else None
    text = stim_text(
        graph, channels, point, graph.observables, layout=layout, rotations_as_tags=rotations_as_tags
    )
    return "".join(f"I_ERROR[{TAG_PREFIX}{mark}]\n" for mark in marks) + text


@question
def export(source: Any, options: Options) -> stim.Circuit:
    """One noisy attempt as a `stim.Circuit`. Its detectors are the checks, and tags hold the exact rates.

    Non-Clifford gates are tsim's tags, such as `S[T]`, which Stim itself ignores.

    >>> export(length=16, p="1e-3").num_detectors
    11
    """
    return stim.Circuit(export_text(source, options, rotations_as_tags=True))
