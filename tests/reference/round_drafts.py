"""Gives a generated protocol a Steane round: a code of which it makes the |0>, and an encoder of the |+>."""

import itertools

from tests.reference.interpreter import noiseless
from tests.reference.protocol import Block, Kind, Operation, Round, Stage
from tests.reference.states import anticommute, css_parts, pauli_strings, stabilizers

_DECODERS = ("likeliest", "discard", "pymatching")
_MOST_SEEN_BITS = 3


def some_round(source, protocol):
    """None unless Clifford gates make a CSS state with a Z stabilizer, which can be a logical operator."""
    product = protocol.product
    if not product.is_clifford:
        return None
    output = noiseless(product).output
    group, size = stabilizers(output), len(product.outputs)
    _, z_checks = css_parts(group) or ((), ())
    if len(z_checks) < 2:
        return None
    rows = source.sample(z_checks[1:], len(z_checks).bit_length() - 2)
    of_plus = [one for one in pauli_strings(size, "IX") if not any(anticommute(one, row) for row in rows)]
    code = tuple(one for one in group if not any(anticommute(one, other) for other in of_plus))
    if len(code) == 1:
        return None
    plus = Stage("plus", size, circuit=Block(_encoder(of_plus)), outputs=tuple(range(size)))
    may_decode = protocol.decoder in _DECODERS and product.seen_bits <= _MOST_SEEN_BITS
    return Round(code, plus, protocol.decoder if may_decode else None)


def _encoder(x_group):
    """Makes the CSS state with these X stabilizers, from their generators in reduced echelon form."""
    pivots = sorted({one.index("X") for one in x_group[1:]})
    qubits = range(len(x_group[0]))
    operations = [Operation(Kind.RESET, "R", (qubit,), "Z") for qubit in qubits]
    operations += [Operation(Kind.GATE, "H", (pivot,)) for pivot in pivots]
    for pivot, row in itertools.product(pivots, x_group):
        if [one for one in pivots if row[one] == "X"] == [pivot]:
            targets = [qubit for qubit in qubits if row[qubit] == "X" and qubit != pivot]
            operations += [Operation(Kind.GATE, "CX", (pivot, target)) for target in targets]
    return operations
