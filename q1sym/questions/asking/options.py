"""Every option, once: the command line's flags, the functions' keywords and a study's keys.

Each is a field of a TypedDict, which editors and type checkers read. Nothing heavy is imported here.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, SupportsFloat, TypeAlias, TypedDict, TypeVar, Union

from q1sym.base.errors import InputError
from q1sym.base.spelling import option

if TYPE_CHECKING:
    import networkx as nx
    import sinter

    from q1sym.circuit.noise.models import Noise
    from q1sym.formats.files.stages import Stage
    from q1sym.formats.sources import Written

Options = Mapping[str, Any]

# Wherever a flag's text would do, a keyword takes it too. None leaves a keyword out.
Text: TypeAlias = str | None
Count: TypeAlias = int | Text
Counts: TypeAlias = Iterable[int] | Count
Number: TypeAlias = SupportsFloat | Fraction | Text
Numbers: TypeAlias = Iterable[Number] | Number
Names: TypeAlias = Iterable[str] | Text
File: TypeAlias = str | PathLike[str]
Settings: TypeAlias = Mapping[str, Any] | Sequence[str] | Text
Rates: TypeAlias = Union["Noise", Settings]
CircuitSource: TypeAlias = Union["Written", "nx.DiGraph", None]
GadgetSource: TypeAlias = Union["Written", None]
Stages: TypeAlias = Union["Stage", Sequence["Stage"], File, None]
Decoder: TypeAlias = Union[Text, Callable[[Any], Any], "sinter.Decoder"]

_Keywords = TypeVar("_Keywords", bound=type)


@dataclass(eq=False)
class Option:
    """`value` stands for the value in help; a switch has none. A flag that takes `many` may be repeated."""

    value: str
    help: str
    many: bool = False
    group: str = ""


def options_of(keywords: type) -> dict[str, Option]:
    """The options that a TypedDict declares or inherits."""
    return {name: annotated.__metadata__[0] for name, annotated in keywords.__annotations__.items()}


def group(title: str) -> Callable[[_Keywords], _Keywords]:
    """Show a TypedDict's own options under this title."""

    def titled(keywords: _Keywords) -> _Keywords:
        for declared in options_of(keywords).values():
            declared.group = declared.group or title
        return keywords

    return titled


_Q1, _FILES, _NOISE, _ANSWER = "A Q1 code", "A circuit file, or stages", "Noise", "The answer"


@group(_Q1)
class _GadgetKeywords(TypedDict, total=False):
    zz_gadget: Annotated[
        GadgetSource,
        Option("FILE", "Your own measurement of ZZ, on data qubits 0 and 1 with ancillas after them."),
    ]
    xx_gadget: Annotated[GadgetSource, Option("FILE", "Your own measurement of XX, likewise.")]


@group(_Q1)
class _CodeKeywords(_GadgetKeywords, total=False):
    length: Annotated[
        Counts,
        Option("N", "Code length, a power of two. Several are a sweep, like 16,64. For rate also N itself."),
    ]
    position: Annotated[
        Count,
        Option("I", "Information position, from 1; shor; or best for this noise. Default: by convention."),
    ]
    schedule: Annotated[
        Counts,
        Option("LEVELS", "Levels at which survivors regroup, like 2,4,6, or single. Default: every second."),
    ]
    factory_size: Annotated[
        Counts,
        Option(
            "T",
            "What T states need without noise goes in. Also for stages, and as a list. Default: unbounded.",
        ),
    ]
    skip_leading_zz: Annotated[
        bool, Option("", "Leave out the ZZ levels at the start, and show what that changes.")
    ]


@group(_Q1)
class _FactoryKeywords(_CodeKeywords, total=False):
    state: Annotated[Text, Option("zero|plus", "Logical state. Default: zero.")]


@group(_FILES)
class _FileKeywords(TypedDict, total=False):
    circuit: Annotated[
        CircuitSource,
        Option("FILE", "Stim, OpenQASM, a Crumble link or an error model, in place of a Q1 code."),
    ]
    stages: Annotated[Stages, Option("FILE", "A TOML file of stages, in place of a Q1 code.")]
    scale: Annotated[Number, Option("RATE", "Read this rate of the file as p, and its others in proportion.")]
    file_noise: Annotated[Text, Option("add|replace", "What the model does to a file with noise of its own.")]
    postselect: Annotated[
        Counts,
        Option(
            "LIST",
            "What to post-select: all, none, marked, or like 0-5,7,L1. "
            "Default: all or, with a decoder and no code, marked.",
        ),
    ]
    drop_readout: Annotated[
        Count, Option("COUNT", "Drop so many of the last measurements, a readout of the data.")
    ]
    qubits: Annotated[Counts, Option("LIST", "The output qubits, like 0-6. Default: those left unmeasured.")]
    ignore_tags: Annotated[
        bool, Option("", "Analyse what Stim would run: ignore tags for T gates, rotations, loss and leakage.")
    ]
    noisy_rotations: Annotated[
        bool, Option("", "Take gates that turn by less than 1/8 of a half turn as coherent noise.")
    ]
    native: Annotated[
        Names, Option("GATES", "Defined OpenQASM gates that are one noisy gate each, like ecr.")
    ]
    noiseless: Annotated[
        Names, Option("TAGS", "Operations with one of these tags get no noise from the model.")
    ]
    flags: Annotated[
        Names | Counts, Option("LIST", "Measure these qubits at the end, in Z or X, like 4,7:x.")
    ]
    timing: Annotated[
        Text, Option("early|late", "Without TICKs, each gate runs as early (default) or as late as it can.")
    ]


@group("Noise that is no Pauli channel")
class _MeaningKeywords(TypedDict, total=False):
    leaked_gates: Annotated[
        Text,
        Option(
            "depolarize|skip",
            "A gate with a leaked operand depolarizes the other, as in deltakit-stim, or is skipped, as in "
            "clifft.",
        ),
    ]
    lost_reads: Annotated[Count, Option("0|1|random", "The result of measuring a lost qubit. Default: 0.")]
    twirl: Annotated[
        bool, Option("", "Take small rotations, damping and unequal readout errors as their Pauli twirls.")
    ]


@group(_NOISE)
class _NoiseKeywords(_MeaningKeywords, total=False):
    noise: Annotated[
        Rates,
        Option(
            "KEY=RATE",
            "Like measure=5*p,idle.Z=p/10. Keys: reset, gate, gate1, gate2, measure, idle, idle_measure, "
            "bias, idle_wait, idle_round; leak, loss, crosstalk, detuning, damping, measure.0, measure.1; "
            "a gate's name, like rz.",
            many=True,
        ),
    ]
    noise_model: Annotated[
        File | Mapping[str, Any] | None,
        Option(
            "NAME|FILE",
            "paper (default), si1000, or a device's noise file. Python also takes a mapping of that shape, "
            "or a Qiskit backend or target.",
        ),
    ]
    set: Annotated[
        Settings,
        Option("NAME=VALUE", "Values of a symbol, like g=1e-3, g=1e-4,1e-3 or g=1e-4:1e-2:5.", many=True),
    ]


@group(_NOISE)
class _ValueKeywords(_NoiseKeywords, total=False):
    p: Annotated[
        Numbers,
        Option("VALUES", "Values of p, like 1e-3,3e-4 or 1e-4:1e-2:9. Without it, the formula.", many=True),
    ]


@group("Sampling")
class _SamplingKeywords(TypedDict, total=False):
    shots: Annotated[
        Number, Option("COUNT", "Attempts, factory runs, states or rounds in all, saved ones included.")
    ]
    relative_error: Annotated[
        Number,
        Option("R", "Stop at this relative half-width of the 95% interval. Default: 0.05, under a cap."),
    ]
    seed: Annotated[Count, Option("SEED", "One seed gives one result. Default: a fresh one, which is shown.")]
    workers: Annotated[
        Count, Option("COUNT", "Processes, or threads of an exact sum. Default: one for each core.")
    ]
    save: Annotated[File | None, Option("FILE", "Append counts to this sinter CSV file, and resume from it.")]
    scheduler: Annotated[
        Text, Option("ADDRESS", "Send the batches, or an exact sum's slices, to this Dask scheduler.")
    ]


@group(_ANSWER)
class _DigitsKeyword(TypedDict, total=False):
    digits: Annotated[Count, Option("D", "Significant digits, all of them right. Default: 6.")]


@group(_ANSWER)
class _MethodKeywords(_DigitsKeyword, _SamplingKeywords, total=False):
    method: Annotated[
        Text,
        Option("NAME", "exact, series, sample or model; for a logical rate also rare."),
    ]
    order: Annotated[
        Count, Option("K", "A series' order (default 3); for other formulas, show the terms up to it.")
    ]
    max_memory: Annotated[
        Number,
        Option(
            "GB", "For the tables of an exact sum and its decoder, which are sliced or refused. Default: 3."
        ),
    ]


@group("What counts as a failure")
class _FailureKeywords(TypedDict, total=False):
    code: Annotated[
        File | Iterable[Any] | None,
        Option("FILE", "Decode the output by these stabilizers, read ideally. For a Q1 code: own."),
    ]
    subsystem: Annotated[bool, Option("", "The code's rows are the gauge generators of a subsystem code.")]
    decoder: Annotated[
        Decoder, Option("NAME", "likeliest, lookup, discard, pymatching, or any of sinter's decoders.")
    ]
    decoder_p: Annotated[
        Number, Option("P", "Build the decoder for this p. Default: for each p that is asked.")
    ]
    random_observables: Annotated[
        bool, Option("", "Count the flips of observables that are random without noise, too.")
    ]
    round: Annotated[
        Text, Option("steane", "The failure of one round of error correction with this preparation.")
    ]
    plus: Annotated[
        CircuitSource | Stages,
        Option("FILE", "The circuit or stages of the round's other state. Default: the dual circuit."),
    ]


class CircuitKeywords(_FactoryKeywords, _FileKeywords, _MeaningKeywords, total=False):
    """What names a protocol."""


class SubjectKeywords(CircuitKeywords, _ValueKeywords, total=False):
    """What names a protocol and its noise."""


@group(_ANSWER)
class QuantityKeywords(SubjectKeywords, _MethodKeywords, total=False):
    """What every question takes that has a formula."""

    expand: Annotated[bool, Option("", "Multiply the formula out.")]


@group(_ANSWER)
class RateKeywords(QuantityKeywords, total=False):
    """What `rate` takes."""

    budget: Annotated[bool, Option("", "Add shares of the discards, and derivatives.")]
    outcome: Annotated[
        Settings, Option("BITS", "Accept only these results too, random or not: like 01 or m0=0,m2=1.")
    ]
    by_detector: Annotated[bool, Option("", "Give how often each detector fires, in all attempts.")]


@group(_ANSWER)
class ResidualKeywords(QuantityKeywords, total=False):
    """What `residual` takes."""

    by_qubit: Annotated[bool, Option("", "Add the chance that the error lies on each qubit.")]


@group(_ANSWER)
class LogicalKeywords(QuantityKeywords, _FailureKeywords, total=False):
    """What `logical` takes."""

    list: Annotated[bool, Option("", "List up to 10,000 smallest sets of faults, not 5.")]
    budget: Annotated[
        bool, Option("", "Add each component's share of the logical rate, and of the discards.")
    ]
    curve: Annotated[
        bool, Option("", "Add the logical rate against the discards, if unsure syndromes are rejected.")
    ]


@group(_ANSWER)
class ThresholdKeywords(CircuitKeywords, _NoiseKeywords, _MethodKeywords, _FailureKeywords, total=False):
    """What `threshold` takes."""

    target: Annotated[Number, Option("RATE", "The logical error rate to reach. Default: p itself.")]


@group(_ANSWER)
class FaultsKeywords(SubjectKeywords, _DigitsKeyword, total=False):
    """What `faults` takes."""

    block: Annotated[Counts, Option("I,J", "One block of levels, in place of the schedule's.")]
    list: Annotated[bool, Option("", "List every component, with its number.")]
    fault: Annotated[Text, Option("NUMBER:FAULT", "Follow one fault, like 20:XZ or 31:flip.")]


@group(_ANSWER)
class ToleranceKeywords(SubjectKeywords, total=False):
    """What `tolerance` takes."""

    order: Annotated[Count, Option("T", "The most faults to try. Default: 2.")]
    whole: Annotated[bool, Option("", "Weigh a CSS state's X and Z errors together.")]
    code_blocks: Annotated[
        Iterable[Counts] | Text, Option("LISTS", "Weigh each block of output qubits apart, like 0-3/4-7.")
    ]
    decoder: Annotated[
        Text, Option("NAME", "Weigh what is left after this decoder's correction, such as lookup's.")
    ]
    export_witness: Annotated[
        File | None, Option("FILE", "Write a Stim circuit with just the witness's faults.")
    ]


class LemmasKeywords(_GadgetKeywords, _NoiseKeywords, total=False):
    """What `lemmas` takes."""


@group("The search")
class DesignKeywords(_CodeKeywords, _ValueKeywords, _DigitsKeyword, total=False):
    """What `design` takes."""

    target: Annotated[Number, Option("RATE", "The logical error rate to reach, like 1e-11.")]
    max_length: Annotated[Count, Option("N", "The longest code to try. Default: 1024.")]
    max_qubits: Annotated[Count, Option("COUNT", "The qubits that both factories together may use.")]
    share: Annotated[
        Number, Option("S", "Size factories to reach this share of the unbounded rate. Default: 0.9.")
    ]
    regroup_steps: Annotated[Count, Option("K", "Idle steps charged for each regrouping. Default: 1.")]


@group("The search")
class ImproveKeywords(_FileKeywords, _ValueKeywords, _DigitsKeyword, _FailureKeywords, total=False):
    """What `improve` takes."""

    out: Annotated[
        File | None,
        Option("FILE", "Write the new circuit here: as OpenQASM if it ends in .qasm, else for Stim."),
    ]
    stage: Annotated[Text, Option("NAME", "The stage to improve, if there are several.")]
    target: Annotated[Number, Option("RATE", "Seek the fewest gates that reach this logical rate.")]
    max_gates: Annotated[Count, Option("COUNT", "Two-qubit gates at most. Default: as many as now.")]
    max_qubits: Annotated[Count, Option("COUNT", "Qubits at most. Default: as many as now.")]
    max_depth: Annotated[Count, Option("COUNT", "Time steps at most. Default: any number.")]
    effort: Annotated[Count, Option("MOVES", "Moves to try. Default: 50,000 a gate, up to 3e6.")]
    seed: Annotated[Count, Option("SEED", "One seed gives one result. Default: 0.")]
    workers: Annotated[Count, Option("COUNT", "Cores to use. Default: all.")]
    scheduler: Annotated[Text, Option("ADDRESS", "Send the search to this Dask scheduler.")]
    method: Annotated[
        Text, Option("NAME", "What judges the circuits' logical rates: exact, series, rare or sample.")
    ]
    order: Annotated[Count, Option("K", "The order of a series that judges them.")]
    shots: Annotated[Number, Option("COUNT", "The shots of each sample that judges them.")]
    relative_error: Annotated[Number, Option("R", "The relative half-width at which such a sample stops.")]
    max_memory: Annotated[
        Number, Option("GB", "For the tables of an exact sum that judges them. Default: 3.")
    ]


CODE = options_of(_FactoryKeywords)
FILE = options_of(_FileKeywords)
READING = {name: declared for name, declared in FILE.items() if name not in ("circuit", "stages")}
MEANINGS = options_of(_MeaningKeywords)
NOISE = options_of(_ValueKeywords)
SAMPLING = options_of(_SamplingKeywords)
MEMORY = {"max_memory": options_of(_MethodKeywords)["max_memory"]}
FAILURE = options_of(_FailureKeywords)


def given(options: Options, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that have a value."""
    values = {name: options.get(name) for name in names}
    return {name: value for name, value in values.items() if value is not None and value is not False}


def refuse_given(options: Options, names: Iterable[str], reason: str) -> None:
    """Refuse any of the named options."""
    for name in given(options, names):
        raise InputError(f"{option(name)} {reason}")
