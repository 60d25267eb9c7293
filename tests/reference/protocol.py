"""A protocol as plain data. The generator makes it, the interpreter runs it, and `files` writes it for q1sym.

A parity is a bit mask of results. Results are numbered along a path, from the start of their stage.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    GATE = auto()
    RESET = auto()
    MEASURE = auto()
    CHANNEL = auto()
    TICK = auto()
    BARRIER = auto()
    LOOP = auto()


@dataclass(frozen=True)
class Operation:
    """`name` is Stim's. `basis` has a letter for each qubit of a reset or a measurement."""

    kind: Kind
    name: str
    qubits: tuple = ()
    basis: str = ""
    arguments: tuple = ()
    result: int | None = None
    """The number of the result that it records: a measurement's, or a channel's herald."""
    condition: tuple = ()
    """Pairs of a result's number and the value that it must have for this to run."""
    noiseless: bool = False
    is_flag: bool = False
    """Whether the file leaves this measurement, and its detector, to the option `flags`."""
    misreads: tuple = ()
    """Pairs of the chances to misread a 0 and a 1. They act in turn, after the flips in `arguments`."""
    lost_reads: str = "0"
    until: tuple = ()
    """For a loop: all that stands before it is repeated, until this result has this value."""

    @property
    def is_herald(self):
        return self.kind is Kind.CHANNEL and self.result is not None

    @property
    def is_free(self):
        """Whether it is a Pauli under a condition."""
        return bool(self.condition) and self.name in ("X", "Y", "Z")

    @property
    def takes_time(self):
        return self.kind in (Kind.GATE, Kind.RESET, Kind.MEASURE) and not self.is_free

    def runs_after(self, results):
        return all(results >> number & 1 == value for number, value in self.condition)


TICK = Operation(Kind.TICK, "TICK")


@dataclass
class Detector:
    parity: int
    postselected: bool = True


@dataclass(eq=False)
class Block:
    """A stage's circuit, or a branch. A path is a tuple of blocks, each a branch of the one before it."""

    operations: list = field(default_factory=list)
    detectors: list = field(default_factory=list)
    observables: list = field(default_factory=list)
    when: dict = field(default_factory=dict)
    """For a branch: whether each of these detectors, numbered along the path, must fire."""
    branches: list = field(default_factory=list)

    def paths(self, before=()):
        yield (path := (*before, self))
        for branch in self.branches:
            yield from branch.paths(path)


@dataclass(eq=False)
class Stage:
    name: str
    width: int
    inputs: tuple = ()
    circuit: Block = field(default_factory=Block)
    outputs: tuple = ()
    tries: int | None = None
    late: bool = False
    omits_detectors: bool = False
    """Whether its file leaves its checks to be inferred."""
    adds_model: bool = False
    """Whether the noise model acts beside the stage's own channels."""

    @property
    def input_width(self):
        return sum(len(supplier.outputs) for supplier in self.inputs)

    @property
    def blocks(self):
        return [path[-1] for path in self.circuit.paths()]

    @property
    def operations(self):
        return [operation for block in self.blocks for operation in block.operations]

    @property
    def has_loop(self):
        return any(operation.kind is Kind.LOOP for operation in self.operations)

    @property
    def flag(self):
        return next((operation for operation in self.operations if operation.is_flag), None)

    @property
    def has_own_noise(self):
        return any(operation.kind is Kind.CHANNEL and operation.arguments for operation in self.operations)

    @property
    def has_model_noise(self):
        return self.adds_model or not self.has_own_noise

    @property
    def is_clifford(self):
        names = {operation.name for stage in self.with_suppliers() for operation in stage.operations}
        return not names & {"T", "T_DAG"}

    @property
    def seen_bits(self):
        """The most bits that a decoder sees of it and its inputs. Each doubles the interpreter's time."""
        own = max(
            sum(not detector.postselected for detector in detectors_of(path))
            + sum(operation.is_herald for operation in operations_of(path))
            for path in self.circuit.paths()
        )
        return own + sum(supplier.seen_bits for supplier in self.inputs)

    def with_suppliers(self):
        """Every stage that this one needs, each once and before its consumers, and then this one."""
        needed = [stage for supplier in self.inputs for stage in supplier.with_suppliers()]
        return [*dict.fromkeys(needed), self]


@dataclass
class Noise:
    """Settings have a noise file's keys. A rate is a multiple of `p`, or such a multiple for each Pauli."""

    p: float
    settings: dict = field(default_factory=dict)
    qubits: dict = field(default_factory=dict)
    pairs: dict = field(default_factory=dict)
    durations: dict = field(default_factory=dict)
    own_durations: dict = field(default_factory=dict)
    """Those of single qubits and of pairs, by the set of their qubits."""
    has_true_damping: bool = False
    is_si1000: bool = False
    leaked_gates: str | None = None
    lost_reads: str | None = None
    twirl: bool = False


class Round(NamedTuple):
    """A Steane round, whose |0> is a protocol's product."""

    code: tuple
    """Every member of its stabilizer group, with the identity first."""
    plus: Stage
    decoder: str | None


@dataclass
class Protocol:
    product: Stage
    noise: Noise
    code: tuple = ()
    """Every member of its stabilizer group, with the identity first."""
    decoder: object = None
    """A decoder's name, or a function."""
    factory_size: int | None = None
    outcome: dict = field(default_factory=dict)
    """The values that `rate` is asked for, by the number of their result."""
    is_qasm: bool = False
    round: Round | None = None

    @property
    def stages(self):
        return self.product.with_suppliers()


def operations_of(path):
    return [operation for block in path for operation in block.operations]


def detectors_of(path):
    return [detector for block in path for detector in block.detectors]


def value(parity, results):
    return (parity & results).bit_count() % 2


def members(parity):
    return [number for number in range(parity.bit_length()) if parity >> number & 1]


def controls_of(operations):
    """The mask of the results that their conditions name."""
    return sum({1 << number for operation in operations for number, _ in operation.condition})
