"""The failure that a user's options describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from q1sym.base.errors import InputError
from q1sym.base.numbers import exact_number, require_probability
from q1sym.base.spelling import option
from q1sym.circuit.codes.gauge import first_clash
from q1sym.circuit.fault_table import require_clifford
from q1sym.circuit.noise.disturbances import require_pauli
from q1sym.decoders.decoder import Decoder, shows_a_syndrome
from q1sym.formats.files.codes import Code, read_code
from q1sym.questions.asking.options import Options, refuse_given
from q1sym.questions.asking.request import read_effort
from q1sym.questions.asking.subject import Subject
from q1sym.questions.failures.decoding import read_decoder
from q1sym.questions.failures.failure import Failure
from q1sym.questions.fidelity.yardsticks import yardstick_of


def read_rows(subject: Subject, code: Any) -> Code:
    """The stabilizers that `--code` names."""
    if isinstance(code, str) and code == "own":
        if not subject.factory:
            raise InputError(
                f"{option('code', 'own')} names a Q1 code's stabilizers, but {subject.protocol.name} is not "
                "a Q1 code. Give a file of its stabilizers or check matrices."
            )
        return read_code(subject.q1.factory.code.stabilizers, subject.graph.outputs)._replace(negative=None)
    return read_code(code, subject.graph.outputs)


def read_failure(subject: Subject, options: Options) -> Failure:
    """The failure that the options describe."""
    failure = _of_the_output(subject, options, Failure(**decoder_fields(subject, options)))
    require_syndrome(subject, failure)
    return failure


def require_syndrome(subject: Subject, failure: Failure) -> None:
    """Refuse a decoder that is left nothing to see."""
    sees_more = failure.code or subject.protocol.has_branches
    if failure.has_decoder and not (sees_more or shows_a_syndrome(subject.graph)):
        raise InputError(
            f"the decoder has nothing to see: every detector of {subject.protocol.name} is post-selected, "
            f"or there is none. Leave some to it, as with {option('postselect', 'none')}, or leave "
            f"{option('decoder')} out."
        )


def decoder_fields(subject: Subject, options: Options) -> dict[str, Any]:
    """The fields of a Failure that say how it is decoded."""
    decoder = read_decoder(options["decoder"], read_effort(options)) if "decoder" in options else None
    if not (isinstance(decoder, Decoder) and decoder.reads_rates):
        refuse_given(
            options, ["decoder_p"], "is for a decoder that reads the rates, such as pymatching. Leave it out."
        )
    if isinstance(decoder, Decoder):
        if not decoder.can_be_saved:
            refuse_given(
                options, ["save"], "cannot tell when a decoder of your own has changed. Leave it out."
            )
        decoder.require_fit(file.graph for file in subject.every_file)
    rate = None
    if "decoder_p" in options:
        rate = require_probability("decoder p", exact_number("decoder p", options["decoder_p"]))
        if not rate or "p" not in subject.symbols:
            raise InputError(
                f"{option('decoder_p')} must exceed 0, and needs noise in p. Leave it out, or give "
                f"{option('scale')}."
            )
    return {"decoder": decoder, "decoder_p": rate}


def _of_the_output(subject: Subject, options: Options, failure: Failure) -> Failure:
    if "code" in options:
        yardstick = yardstick_of(subject.protocol)
        yardstick.paulis(yardstick.applied(subject.protocol.product))  # Refuses at once what leaves no state.
        refuse_given(
            options, ["random_observables"], f"does not apply to {option('code')}. Leave one of them out."
        )
        code = read_rows(subject, options["code"])
        if "subsystem" not in options and (clash := first_clash(code.rows)):
            raise InputError(
                f"{clash}, but stabilizers must commute. Check both or, if the rows are gauge generators, "
                f"add {option('subsystem')}."
            )
        return replace(failure, code=code.rows, yardstick=yardstick, negative_rows=code.negative)
    refuse_given(
        options, ["subsystem"], f"says what a code's rows are. Add {option('code', 'FILE')}, or leave it out."
    )
    may_be_random = "random_observables" in options
    if may_be_random:
        require_clifford(subject.graph)
        require_pauli(subject.protocol.disturbance_kinds(subject.noise), option("random_observables"))
    numbers = _observable_numbers(subject, may_be_random)
    return replace(
        failure,
        observables=numbers,
        is_undecoded=subject.is_undecoded and _leaves_a_syndrome(subject),
        is_all_checked=not subject.is_undecoded,
        may_be_random=may_be_random,
    )


def _leaves_a_syndrome(subject: Subject) -> bool:
    circuits = (way.alone.graph for stage in subject.protocol.stages for way in stage.ways)
    if any(map(shows_a_syndrome, circuits)):
        return True
    return any(file.leaves_fixed_parities for file in subject.every_file)


def _observable_numbers(subject: Subject, may_be_random: bool) -> tuple[int, ...]:
    """Those of the last stage: the same on every way, and fixed unless they `may_be_random`."""
    files: Sequence[Any] = subject.every_file[-len(subject.protocol.product.ways) :]
    if len({file.observable_numbers for file in files}) > 1:
        raise InputError(
            f"the paths of {subject.protocol.name} have different observables. Give each the same."
        )
    if not all([files, *(file.graph.observables if may_be_random else file.observables() for file in files)]):
        raise InputError(
            f"{subject.protocol.name} has no observable. Add OBSERVABLE_INCLUDE, or decode its output with "
            f"{option('code', 'FILE')}."
        )
    return tuple(files[0].observable_numbers)
