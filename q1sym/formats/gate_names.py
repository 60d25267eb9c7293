"""One name for each gate, however a circuit or a device spells it."""

import functools

import stim

from q1sym.formats.gates import ROTATION_GATES
from q1sym.formats.qasm.gates import built_in


def _of_stim(name: str) -> stim.GateData | None:
    try:
        return stim.gate_data(name)
    except IndexError:
        return None


@functools.lru_cache(maxsize=1024)
def common_name(written: str) -> str:
    """The name that all spellings of a gate share.

    >>> [common_name(name) for name in ("rz", "u1", "R_Z", "sx", "CNOT", "ecr")]
    ['R_Z', 'R_Z', 'R_Z', 'SQRT_X', 'CX', 'ECR']
    """
    if gate := built_in(written):
        return gate.name
    known = _of_stim(written)
    return str(known.name) if known and known.is_unitary else written.upper()


def is_gate(written: str) -> bool:
    """Whether it is a known gate. In capitals, Stim's meaning comes first: RX is a reset, and rx a gate."""
    known = _of_stim(written)
    if known and (known.is_unitary or written.isupper()):
        return bool(known.is_unitary)
    return bool(built_in(written)) or written.upper() in ROTATION_GATES
