"""The public functions. Each is answered by the function of its name in its module of `questions`.

The command line is built from them, so they import the mathematics only when they are called.
"""

from typing import TYPE_CHECKING, Any, TypeAlias, Unpack, cast

from q1sym.api.commands import COMMANDS, command
from q1sym.questions.asking import options as takes

if TYPE_CHECKING:
    import networkx as nx
    import stim

    from q1sym.api.improvement import Improvement
    from q1sym.api.results import Estimate, Formula, Table
    from q1sym.polar.codes import Q1Code
    from q1sym.polar.factory import Factory

__all__ = ["COMMANDS"]

Source: TypeAlias = "Factory | Q1Code | takes.Stages | takes.CircuitSource"


def _ask(name: str, subject: Source, options: takes.Options) -> Any:
    from q1sym.api.asking import ask

    return ask(name, subject, options)


@command("--length 64 -p 1e-3")
def rate(subject: Source = None, **options: Unpack[takes.RateKeywords]) -> "Formula | Estimate | Table":
    """How often the preparation succeeds.

    The answer is a factory's rate, or a circuit's acceptance: a formula, or its value at each p.
    The rate of a single attempt and each block's success come with it.

    Returns a Formula without `p`, an Estimate for one value, and a Table for several. Its parts
    include `single_attempt_rate`, `block_success` and, for a Q1 code's values, `model`. The
    subject is a Factory, a Q1Code, a Stage, a graph, a path, a circuit's text, a circuit of
    Stim, Qiskit, Cirq or tsim, or an error model.

    >>> rate(length=64, method="exact", p="1e-3")
    rate = 0.709979 (exact, p = 0.001)
    """
    return _ask("rate", subject, options)


@command("--length 16 -p 1e-3")
def residual(
    subject: Source = None, **options: Unpack[takes.ResidualKeywords]
) -> "Formula | Estimate | Table":
    """The error left on an accepted state, per qubit.

    The answer is the mean least weight of the error, with its distribution.

    Returns a Formula without `p`, an Estimate for one value, and a Table for several. For a CSS
    state its parts `x` and `z` are the two sides.

    >>> residual(length=16, method="exact", p="1e-3").z
    residual z = 3.58302e-4 (exact, p = 0.001)
    """
    return _ask("residual", subject, options)


@command("--length 256 -p 1e-3")
def logical(subject: Source = None, **options: Unpack[takes.LogicalKeywords]) -> "Formula | Estimate | Table":
    """The logical error rate: of a Steane round, or of an accepted run of a circuit.

    For a Q1 code the answer is the chance that one round fails. For any other protocol, or with
    a code, it is the chance that an accepted run flips an observable or is decoded wrongly.

    Returns a Formula without `p`, an Estimate for one value, and a Table for several. A round
    has the parts `x` and `z`. A `decoder` may also be a `sinter.Decoder`, or a function from rows
    of syndrome bits to rows of flips.

    >>> logical(length=256).at("1e-3", digits=3)
    logical = 7.74e-12 (model, p = 0.001)
    """
    return _ask("logical", subject, options)


@command("--length 64")
def threshold(subject: Source = None, **options: Unpack[takes.ThresholdKeywords]) -> "Estimate | Table":
    """Each p at which the logical error rate is p, or a target.

    If the two cross more than once, the first rising crossing comes first.

    Returns an Estimate, to which further crossings are related, or a Table for a sweep.

    >>> threshold(length=16, method="model", digits=3)
    threshold = 0.00132 (model)
    """
    return _ask("threshold", subject, options)


@command("--length 64 -p 1e-3")
def cost(subject: Source = None, **options: Unpack[takes.QuantityKeywords]) -> "Formula | Estimate | Table":
    """Gates, measurements, time and attempts per accepted state.

    The answer starts with the two-qubit gates. Qubits and depth are for one pass without retries.

    Returns a Formula without `p`, an Estimate for one value, and a Table for several. Its parts
    are `measurements`, `steps`, `qubit_steps`, each stage's `attempts`, `qubits` and `depth`.

    >>> cost(length=16, p=0)
    two qubit gates = 64.0000 (exact, p = 0)
    """
    return _ask("cost", subject, options)


@command("--length 16")
def faults(subject: Source = None, **options: Unpack[takes.FaultsKeywords]) -> "Table":
    """Each class of component: count, rough probability and smooth channel.

    Rough means that a check fires. For a Q1 code the classes are the paper's, and a second table
    accounts for the model's error.

    Returns a Table, with that second one as its part `model_error`.

    >>> faults(length=4, position=3).rows[-2]["rough"]
    8*p/15
    """
    return _ask("faults", subject, options)


@command("--noise idle=p")
def lemmas(subject: "Factory | Q1Code | None" = None, **options: Unpack[takes.LemmasKeywords]) -> "Table":
    """The paper's Lemmas 1 to 4 and its block success, for every length.

    They are derived from the graphs of the two-qubit measurements, under any Pauli noise.

    Returns a Table with a row for each case of each statement. Of a subject, only the gadgets count.

    >>> [row["formula"] for row in lemmas().rows if (row["lemma"], row["quantity"]) == ("3", "rough")]
    [8*p/15, 4*p/5, 14*p/15]
    """
    return _ask("lemmas", subject, options)


@command("--length 16 --order 3")
def tolerance(subject: Source = None, **options: Unpack[takes.ToleranceKeywords]) -> "Estimate | Table":
    """How many faults the preparation tolerates, and a witness if it fails.

    The answer is the largest t up to the order such that any accepted s <= t faults leave an
    error of weight at most s. The witness is a smallest set of faults that breaks this rule.

    Returns an exact Estimate, with the Table `witness` as its part, or a Table for a sweep.

    >>> tolerance(length=16, order=3).value
    3
    """
    return _ask("tolerance", subject, options)


@command("--target 1e-11 -p 1e-3")
def design(subject: "Factory | Q1Code | None" = None, **options: Unpack[takes.DesignKeywords]) -> "Table":
    """The cheapest Q1 codes and factories that reach a logical error rate.

    The answer lists the designs that meet the target by the paper's model, cheapest first. Cost
    is qubit time steps per accepted pair of ancilla states, by the real checks.

    Returns a Table. Its parts are `pareto` and, if nothing meets the target, `nearest`.

    >>> design(target="1e-3", p="1e-3", max_length=16).rows[0]["length"]
    16
    """
    return _ask("design", subject, options)


@command("--circuit zero.stim --code code.txt -p 1e-3 --out better.stim")
def improve(subject: Source = None, **options: Unpack[takes.ImproveKeywords]) -> "Improvement":
    """A better circuit for the same CSS state.

    It seeks the least logical rate, as logical gives it with the same options, or with a target
    the fewest gates. The new circuit keeps the tolerance, has no more gates or qubits, loses at
    most 1% of the acceptance, and is no worse in a Steane round. The default p is 1e-3.

    Returns a Table of both circuits. Its parts are `before`, `after`, `front`, and the new
    `circuit` for Stim. If nothing better is found, `after` and `circuit` are None.

    >>> ladder = "H 0\\nCX 0 1 1 2 2 3 3 4"
    >>> found = improve(ladder, code=["Z0*Z1", "Z1*Z2", "Z2*Z3", "Z3*Z4"], noise="idle=p", effort=2000)
    >>> found.before.depth.value, found.after.depth.value
    (5, 4)
    """
    from q1sym.api.improvement import Improvement
    from q1sym.polar.codes import Q1Code
    from q1sym.polar.factory import Factory

    if not (isinstance(subject, Factory | Q1Code | None) or options.keys() & {"circuit", "stages"}):
        subject, options = None, {**options, "circuit": cast(Any, subject)}  # It is read again for each find.
    return Improvement.of(_ask("improve", subject, options))


@command("--length 16 -p 1e-3")
def export(subject: Source = None, **options: Unpack[takes.SubjectKeywords]) -> "stim.Circuit":
    """The noisy single-attempt circuit with its detectors, in Stim's format.

    Its detectors are the checks, and its tags hold the exact rates.

    Returns a `stim.Circuit`. Non-Clifford gates are tsim's tags, such as `S[T]`, which Stim ignores.

    >>> export(length=16, p="1e-3").num_detectors
    11
    """
    import stim

    from q1sym.questions.export import exported

    return stim.Circuit(exported(subject, options, rotations_as_tags=True))


@command(example=None)
def graph(subject: Source = None, **options: Unpack[takes.CircuitKeywords]) -> "nx.MultiDiGraph":
    """The networkx graph of one attempt. It is a subject too, also after editing.

    Returns a graph whose nodes are components, checks, observables and outputs, and whose edges
    are qubits' wires and results. A noise model is not part of it: give that with the question.

    >>> graph(length=2).nodes[3]["name"], graph(length=2).nodes[3]["qubits"]
    ('CX', (0, 2))
    """
    from q1sym.questions.asking.subject import read_subject
    from q1sym.questions.export import graph_of

    return graph_of(read_subject(subject, options))
