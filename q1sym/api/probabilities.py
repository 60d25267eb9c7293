"""The public functions that take a method. A test holds their keywords equal to the flags."""

from collections.abc import Iterable
from typing import Any

from q1sym.api.arguments import (
    CircuitSource,
    Code,
    Count,
    Decoder,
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
from q1sym.questions.asking.options import stated
from q1sym.questions.solving.results import Estimate


@for_python
def rate(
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
    method: str | None = None,
    digits: Count | None = None,
    order: Count | None = None,
    expand: bool = False,
    budget: bool = False,
    outcome: Settings | None = None,
    shots: Count | float | None = None,
    relative_error: Number | None = None,
    seed: Count | None = None,
    workers: Count | None = None,
    save: File | None = None,
    scheduler: str | None = None,
    max_memory: Number | None = None,
) -> Any:
    """How often the preparation succeeds: a factory's rate, or a circuit's acceptance.

    The subject is a Factory, a Q1Code, a Stage, a `stim.Circuit`, a graph or a path. Without `p` the result
    is a Formula; with one value an Estimate; with several a Table. `method` is "exact", "series", "sample"
    or "model", the paper's, which gives a Q1 code's formula. `q1sym rate --help` explains every keyword.

    >>> rate(length=64, method="exact", p="1e-3")
    rate = 0.709979 (exact, p = 0.001)
    """
    return ask("rate", subject, stated("rate", locals()))


@for_python
def residual(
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
    method: str | None = None,
    digits: Count | None = None,
    order: Count | None = None,
    expand: bool = False,
    by_qubit: bool = False,
    shots: Count | float | None = None,
    relative_error: Number | None = None,
    seed: Count | None = None,
    workers: Count | None = None,
    save: File | None = None,
    scheduler: str | None = None,
    max_memory: Number | None = None,
) -> Any:
    """The mean least weight of an accepted state's error, per qubit. `.x` and `.z` are its two sides.

    Subjects, methods and results are as for `rate`.

    >>> residual(length=16, method="exact", p="1e-3").z
    residual z = 3.58302e-4 (exact, p = 0.001)
    """
    return ask("residual", subject, stated("residual", locals()))


@for_python
def logical(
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
    method: str | None = None,
    code: Code | None = None,
    subsystem: bool = False,
    decoder: Decoder | None = None,
    decoder_p: Number | None = None,
    random_observables: bool = False,
    round: str | None = None,
    plus: CircuitSource | Stages | None = None,
    list: bool = False,
    budget: bool = False,
    curve: bool = False,
    digits: Count | None = None,
    order: Count | None = None,
    expand: bool = False,
    shots: Count | float | None = None,
    relative_error: Number | None = None,
    seed: Count | None = None,
    workers: Count | None = None,
    save: File | None = None,
    scheduler: str | None = None,
    max_memory: Number | None = None,
) -> Any:
    """The failure rate of one Steane round of a Q1 code, by any method, with `.x` and `.z`.

    For any other protocol, or with `code`, it is conditional on acceptance, by "exact", "rare", "series" or
    "sample": an observable flips, or decoding by the code's stabilizers fails. A `decoder` is a name, a
    `sinter.Decoder`, or a function from rows of syndrome bits to rows of flips. `round="steane"` gives the
    failure of a round with any preparation of a CSS code.

    >>> logical(length=256).at("1e-3", digits=3)
    logical = 7.74e-12 (model, p = 0.001)
    """
    return ask("logical", subject, stated("logical", locals()))


@for_python
def threshold(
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
    set: Settings | None = None,
    method: str | None = None,
    code: Code | None = None,
    subsystem: bool = False,
    decoder: Decoder | None = None,
    decoder_p: Number | None = None,
    random_observables: bool = False,
    round: str | None = None,
    plus: CircuitSource | Stages | None = None,
    target: Number | None = None,
    digits: Count | None = None,
    order: Count | None = None,
    shots: Count | float | None = None,
    relative_error: Number | None = None,
    seed: Count | None = None,
    workers: Count | None = None,
    save: File | None = None,
    scheduler: str | None = None,
    max_memory: Number | None = None,
) -> Estimate:
    """The p at which the logical rate equals p, or `target`. The other keywords are those of `logical`.

    If the two cross more than once, the first rising crossing is the result, and the others are related.

    >>> threshold(length=16, method="model", digits=3)
    threshold = 0.00132 (model)
    """
    return ask("threshold", subject, stated("threshold", locals()))


@for_python
def cost(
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
    method: str | None = None,
    digits: Count | None = None,
    order: Count | None = None,
    expand: bool = False,
    shots: Count | float | None = None,
    relative_error: Number | None = None,
    seed: Count | None = None,
    workers: Count | None = None,
    save: File | None = None,
    scheduler: str | None = None,
    max_memory: Number | None = None,
) -> Any:
    """The two-qubit gates per accepted state. Related results hold the other costs.

    Those are `measurements`, `steps`, `qubit_steps` and each stage's `attempts` per accepted state, and
    `qubits` and `depth` for one pass without retries. Subjects, methods and results are as for `rate`.

    >>> cost(length=16, p=0)
    two qubit gates = 64.0000 (exact, p = 0)
    """
    return ask("cost", subject, stated("cost", locals()))
