"""`export`: the noisy circuit, for Stim."""

from typing import Any

import stim

from q1sym.circuit.channels import Channel
from q1sym.formats.writer import stim_text
from q1sym.questions.options import Options, question
from q1sym.questions.subject import Subject


def export_text(source: Any, options: Options) -> str:
    """The circuit's text, with every digit."""
    subject = Subject(source, options)
    if not subject.values.rates:
        subject = subject.written or subject
    point, graph = subject.values.one_point(subject.symbols, "export"), subject.graph

    def channels(node: int) -> list[Channel]:
        component = graph.components[node]
        return [one for one in (component.channel, subject.noise.channel(component.operation)) if one]

    return stim_text(graph, channels, point, graph.observables)


@question
def export(source: Any, options: Options) -> stim.Circuit:
    """One noisy attempt as a `stim.Circuit`. Its detectors are the checks, and tags hold the exact rates.

    >>> export(length=16, p="1e-3").num_detectors
    11
    """
    return stim.Circuit(export_text(source, options))
