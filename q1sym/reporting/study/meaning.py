"""What a quantity means. One name, such as `logical`, stands for several things that must not be mixed."""

import enum
from collections.abc import Sequence

from q1sym.base.records.results import ResultRecord
from q1sym.questions.fidelity.yardsticks import yardstick_of
from q1sym.reporting.study.planning import Analysis


class Meaning(enum.Enum):
    """Each value is the meaning in words. `key` is how records and claims spell it."""

    FACTORY_RATE = "states per N qubits put into a factory"
    STAGED_RATE = "share of the first attempts that end in a product"
    ACCEPTANCE = "acceptance of one attempt"
    STEANE_ROUND = "one Steane round"
    IDEAL_DECODING = "ideal decoding"
    DECODED = "decoded syndrome"
    SYNDROME_DISCARDED = "any syndrome discarded"
    OBSERVABLE_FLIP = "observable flip"
    UNDECODED_FLIP = "undecoded observable flip"
    SIDES_APART = "X and Z errors weighed apart"
    WHOLE_ERRORS = "errors weighed whole"

    @property
    def key(self) -> str:
        """The name in lower case."""
        return self.name.lower()


def meaning_of(request: Analysis, results: Sequence[ResultRecord]) -> Meaning | None:
    """What the answer's quantities mean, if their names leave that open."""
    subject, options = request.subject, request.options
    if subject is None:
        return None
    match request.command:
        case "rate":
            if not subject.factory and subject.protocol.product.inputs:
                return Meaning.STAGED_RATE
            return Meaning.FACTORY_RATE if subject.factory else Meaning.ACCEPTANCE
        case "logical" | "threshold":
            return _of_logical(request, results)
        case "residual" | "tolerance" if yardstick_of(subject.protocol).sees_paulis:
            is_whole = options.get("whole") or (not subject.factory and len(subject.protocol.sides()) == 1)
            return Meaning.WHOLE_ERRORS if is_whole else Meaning.SIDES_APART
    return None


def _of_logical(request: Analysis, results: Sequence[ResultRecord]) -> Meaning:
    options = request.options
    if "round" in options or (request.subject and request.subject.factory and "code" not in options):
        return Meaning.STEANE_ROUND
    if "decoder" in options:
        return Meaning.SYNDROME_DISCARDED if options["decoder"] == "discard" else Meaning.DECODED
    if "code" in options:
        return Meaning.IDEAL_DECODING
    is_undecoded = any(result.labels.get("undecoded") for result in results)
    return Meaning.UNDECODED_FLIP if is_undecoded else Meaning.OBSERVABLE_FLIP
