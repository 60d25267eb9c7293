"""The public functions that need no method. A test holds their keywords equal to the flags."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import networkx as nx

from q1sym.api.arguments import (
    CircuitSource,
    Count,
    File,
    Names,
    Number,
    Numbers,
    Rates,
    Settings,
    Source,
    Stages,
)
from q1sym.api.commands import ask
from q1sym.api.wording import for_python
from q1sym.polar.codes import Q1Code
from q1sym.polar.factory import Factory
from q1sym.questions.asking.options import stated
from q1sym.questions.asking.subject import read_subject
from q1sym.questions.solving.results import Estimate, Table

if TYPE_CHECKING:
    import stim


@for_python
def faults(
    subject: Source | None = None,
    *,
    length: Numbers | None = None,
    position: Count | None = None,
    state: str | None = None,
    schedule: Numbers | None = None,
    factory_size: Numbers | None = None,
    skip_leading_zz: bool = False,
    circuit: CircuitSource | None = None,
    stages: Stages | None = None,
    scale: Number | None = None,
    file_noise: str | None = None,
    postselect: Numbers | None = None,
    drop_readout: Count | None = None,
    qubits: Numbers | None = None,
    ignore_tags: bool = False,
    native: Names | None = None,
    noiseless: Names | None = None,
    flags: Names | Numbers | None = None,
    timing: str | None = None,
    noise: Rates | None = None,
    noise_model: File | None = None,
    p: Number | Iterable[Number] | None = None,
    set: Settings | None = None,
    digits: Count | None = None,
    block: Numbers | None = None,
    list: bool = False,
    fault: str | None = None,
) -> Table:
    """A Table of the classes of components: count, rough probability and smooth channel.

    For a Q1 code the classes are the paper's, and a related table accounts for the model's error.
    Elsewhere, rough means that a check fires. `list` gives every component with its number, and
    `fault`, like "20:XZ", follows one fault.

    >>> faults(length=4, position=3).rows[-2]["rough"]
    8*p/15
    """
    return ask("faults", subject, stated("faults", locals()))


@for_python
def tolerance(
    subject: Source | None = None,
    *,
    length: Numbers | None = None,
    position: Count | None = None,
    state: str | None = None,
    schedule: Numbers | None = None,
    factory_size: Numbers | None = None,
    skip_leading_zz: bool = False,
    circuit: CircuitSource | None = None,
    stages: Stages | None = None,
    scale: Number | None = None,
    file_noise: str | None = None,
    postselect: Numbers | None = None,
    drop_readout: Count | None = None,
    qubits: Numbers | None = None,
    ignore_tags: bool = False,
    native: Names | None = None,
    noiseless: Names | None = None,
    flags: Names | Numbers | None = None,
    timing: str | None = None,
    noise: Rates | None = None,
    noise_model: File | None = None,
    p: Number | Iterable[Number] | None = None,
    set: Settings | None = None,
    order: Count | None = None,
    whole: bool = False,
    export_witness: File | None = None,
) -> Estimate:
    """The largest t up to `order` such that any accepted s <= t faults leave an error of weight at most s.

    The result is exact. If t is less than the order, a related table "witness" holds a smallest set
    of faults that breaks the rule, and the error that it leaves.

    >>> tolerance(length=16, order=3).value
    3
    """
    return ask("tolerance", subject, stated("tolerance", locals()))


@for_python
def design(
    subject: Factory | Q1Code | None = None,
    *,
    length: Numbers | None = None,
    position: Count | None = None,
    schedule: Numbers | None = None,
    factory_size: Numbers | None = None,
    skip_leading_zz: bool = False,
    noise: Rates | None = None,
    noise_model: File | None = None,
    p: Number | Iterable[Number] | None = None,
    set: Settings | None = None,
    digits: Count | None = None,
    target: Number | None = None,
    max_length: Count | None = None,
    max_qubits: Count | None = None,
    share: Number | None = None,
    regroup_steps: Count | None = None,
) -> Table:
    """A Table of the designs whose logical rate, by the model, meets `target`, cheapest first.

    Cost is qubit time steps per accepted pair of ancilla states, by the real checks. Related tables
    hold the Pareto front and, if nothing meets the target, the nearest design.

    >>> design(target="1e-3", p="1e-3", max_length=16).rows[0]["length"]
    16
    """
    return ask("design", subject, stated("design", locals()))


@for_python
def export(
    subject: Source | None = None,
    *,
    length: Numbers | None = None,
    position: Count | None = None,
    state: str | None = None,
    schedule: Numbers | None = None,
    factory_size: Numbers | None = None,
    skip_leading_zz: bool = False,
    circuit: CircuitSource | None = None,
    stages: Stages | None = None,
    scale: Number | None = None,
    file_noise: str | None = None,
    postselect: Numbers | None = None,
    drop_readout: Count | None = None,
    qubits: Numbers | None = None,
    ignore_tags: bool = False,
    native: Names | None = None,
    noiseless: Names | None = None,
    flags: Names | Numbers | None = None,
    timing: str | None = None,
    noise: Rates | None = None,
    noise_model: File | None = None,
    p: Number | Iterable[Number] | None = None,
    set: Settings | None = None,
) -> "stim.CircuitSource":
    """One noisy attempt as a `stim.Circuit`. Its detectors are the checks, and tags hold the exact rates.

    Non-Clifford gates are tsim's tags, such as `S[T]`, which Stim itself ignores.

    >>> export(length=16, p="1e-3").num_detectors
    11
    """
    options = stated("export", locals())
    import stim

    from q1sym.questions.export import exported

    return stim.Circuit(exported(subject, options, rotations_as_tags=True))


@for_python
def graph(
    subject: Source | None = None,
    *,
    length: Numbers | None = None,
    position: Count | None = None,
    state: str | None = None,
    schedule: Numbers | None = None,
    skip_leading_zz: bool = False,
    circuit: CircuitSource | None = None,
    stages: Stages | None = None,
    scale: Number | None = None,
    postselect: Numbers | None = None,
    drop_readout: Count | None = None,
    qubits: Numbers | None = None,
    ignore_tags: bool = False,
    native: Names | None = None,
    noiseless: Names | None = None,
    flags: Names | Numbers | None = None,
    timing: str | None = None,
) -> nx.MultiDiGraph:
    """The networkx graph of one attempt. It is a subject too, also after editing.

    Its nodes are components, checks, observables and outputs; its edges are qubits' wires and results.
    A noise model is not part of it: give that with the question.

    >>> graph(length=2).nodes[3]["name"], graph(length=2).nodes[3]["qubits"]
    ('CX', (0, 2))
    """
    options = stated("export", locals())
    from q1sym.questions.export import graph_of

    return graph_of(read_subject(subject, options))
