"""What a protocol really holds, for the table of pairs."""

from tests.reference.interpreter import is_fixed, noiseless
from tests.reference.protocol import TICK, Kind
from tests.reference.states import stabilizers

_NO_PAULI_NOISE = ("leakage", "loss", "leakage heralds", "rotations", "damping", "unequal readout")


def keeps_paulis(protocol):
    """Whether every fault is a Pauli and stays one."""
    has = features(protocol)
    return not (has["T gates"] or protocol.noise.has_true_damping or any(map(has.get, _NO_PAULI_NOISE)))


def features(protocol):
    stages, noise = protocol.stages, protocol.noise
    operations = [operation for stage in stages for operation in stage.operations]
    paths = [(stage, path) for stage in stages for path in stage.circuit.paths()]
    branches = [path[-1] for _, path in paths if len(path) > 1]
    output = noiseless(protocol.product).output
    names = {*noise.settings, *(operation.name for operation in operations)}
    gadgets = [stage.circuit.branches[0] for stage in stages if noiseless(stage).tests_random_detector]
    injected = {"T" if any(one.name == "S" for one in branch.operations) else "S" for branch in gadgets}
    has = {
        "inputs": len(stages) > 1,
        "random signs": any(noiseless(stage).has_random_signs for stage in stages),
        "branches": branches,
        "nested branches": any(len(path) > 2 for _, path in paths),
        "corrections": any(branch.operations[0].name in ("X", "Y", "Z") for branch in branches),
        "observable in branch": any(branch.observables for branch in branches),
        "detector at 1": any(
            noiseless(stage).usual(detector.parity, path)
            for stage, path in paths
            for detector in path[-1].detectors
        ),
        "inferred checks": any(stage.omits_detectors for stage in stages),
        "tries": any(stage.tries for stage in stages),
        "finite factory": protocol.factory_size,
        "T gates": not protocol.product.is_clifford,
        "magic output": len(stabilizers(output)) < len(output),
        "biased checks": any(
            detector.postselected and not is_fixed(detector.parity, noiseless(stage).forced(path))
            for stage, path in paths
            for detector in path[-1].detectors
        ),
        "T gadget": "T" in injected
        or any(operation.condition and operation.name == "S" for operation in operations),
        "S gadget": "S" in injected,
        "feedback": any(operation.is_free for operation in operations),
        "heralds": any(operation.name.startswith("HERALDED") for operation in operations),
        "leakage": names & {"LEAKAGE", "leak"},
        "loss": names & {"LOSS", "loss"},
        "leakage heralds": "HERALD_LEAKAGE_EVENT" in names,
        "rotations": names & {"R_X", "R_Y", "R_Z", "R_XX", "R_ZZ", "crosstalk", "detuning"},
        "damping": names & {"AMPLITUDE_DAMP", "damping"},
        "unequal readout": names & {"measure.0", "measure.1"} or any(one.misreads for one in operations),
        "twirl": noise.twirl,
        "decoder": protocol.decoder,
        "code": protocol.code,
        "own noise": any(stage.has_own_noise for stage in stages),
        "noise file": noise.qubits,
        "relaxation": noise.durations,
        "idling": "idle" in noise.settings,
        "SI1000": noise.is_si1000,
        "barriers": any(operation.kind is Kind.BARRIER for operation in operations),
        "TICKs": TICK in operations,
        "late timing": any(stage.late for stage in stages),
        "noiseless tags": any(operation.noiseless for operation in operations),
        "flags": any(stage.flag for stage in stages),
        "OpenQASM conditions": protocol.is_qasm and any(operation.condition for operation in operations),
        "OpenQASM loop": protocol.product.has_loop,
        "outcome": protocol.outcome,
        "round": protocol.round,
    }
    return {feature: bool(found) for feature, found in has.items()}
