"""Makes a failing protocol smaller, one part at a time, for as long as it stays valid and fails."""

import copy
import functools

from tests.reference.comparison import judged
from tests.reference.generator import check
from tests.reference.interpreter import InvalidProtocolError, noiseless


def shrunk(protocol, seed, failure):
    """`failure` is the verdict to keep."""
    place = 0
    while cuts := list(_cuts(smaller := copy.deepcopy(protocol)))[place:]:
        cuts[0]()
        if _is_alike(smaller, protocol) and _fails(smaller, seed, failure):
            protocol = smaller
        else:
            place += 1
    return protocol


def _is_alike(smaller, protocol):
    """Whether it is valid, and has gained no random branch or sign, and no fixed result to be a check."""
    try:
        check(smaller)
    except InvalidProtocolError:
        return False
    before = {stage.name: noiseless(stage) for stage in protocol.stages}
    pairs = [(before[stage.name], noiseless(stage)) for stage in smaller.stages]
    return all(
        old.tests_random_detector == new.tests_random_detector
        and old.has_random_signs >= new.has_random_signs
        and (old.random == new.random or not new.stage.omits_detectors)
        for old, new in pairs
    )


def _fails(protocol, seed, failure):
    verdicts = judged(protocol, seed, questions=[failure.question], methods=[failure.method])
    return any(one.verdict is failure.verdict for one in verdicts)


def _cuts(protocol):
    """Functions that each take one part from the protocol."""
    for stage in protocol.stages[:-1]:
        yield functools.partial(vars(protocol).update, product=stage, code=(), decoder=None, round=None)
    if protocol.factory_size:
        yield functools.partial(setattr, protocol, "factory_size", None)
    noise = protocol.noise
    for table in (noise.qubits, noise.pairs, noise.settings):
        yield from (functools.partial(table.pop, name) for name in table if name not in ("t1", "t2"))
    for stage in protocol.stages:
        for name in ("tries", "late"):
            if getattr(stage, name):
                yield functools.partial(setattr, stage, name, None)
        for block in stage.blocks:
            yield from (
                functools.partial(block.branches.remove, branch) for branch in block.branches if branch.when
            )
            for place, operation in enumerate(block.operations):
                if operation.result is None and not (
                    (protocol.is_qasm and operation.condition) or stage.has_loop
                ):
                    yield functools.partial(block.operations.pop, place)
