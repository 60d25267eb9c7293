"""A file's leakage, loss and coherent noise, as its user means them."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import sympy

from q1sym.base.errors import InputError
from q1sym.base.records.notes import caveat
from q1sym.base.spelling import option
from q1sym.build.draft import RELOADING_LOSS, Draft
from q1sym.build.options import FileOptions
from q1sym.circuit.components import Component, passive
from q1sym.circuit.noise.disturbances import Contact, Drift, Herald, Kinds, Leak, Relax, Reload, Transfer
from q1sym.circuit.noise.meanings import FAULTLESS, LeakedGates, Meanings
from q1sym.circuit.paulis import X, Y
from q1sym.formats.gates import stim_gate
from q1sym.formats.instructions import LEAKED_GATES, LOST_READS, refuse

SMALL_ANGLE = sympy.Rational(1, 8)
"""A gate that turns by fewer half turns can be taken as noise."""
_RELOAD = passive("RELOAD", "noise", 1)
_FROM_Z = {X: "H", Y: "H_YZ"}


def read_meanings(whole: Draft, options: FileOptions, keeps_noise: bool) -> Meanings:
    """What the options say or, failing that, the marks of an export or the instructions themselves."""
    marked = {key: value for key, _, value in (mark.partition(" ") for mark in sorted(whole.marks))}
    meanings = Meanings.read(
        options.leaked_gates or marked.get(LEAKED_GATES),
        marked.get(LOST_READS) if options.lost_reads is None else options.lost_reads,
        options.twirl,
    )
    disturbed = [one if keeps_noise else without_noise(one) for one in whole.components if one.disturbances]
    only_depolarizing = _first_with(disturbed, (Relax, Transfer, Contact))
    if only_depolarizing and meanings.leaked_gates is LeakedGates.SKIP:
        refuse(
            only_depolarizing.line or 0,
            f"this {only_depolarizing.operation.name} needs a leaked qubit to go through its gates, but "
            f"those are to be skipped. Remove it, or give {option('leaked_gates', 'depolarize')}.",
        )
    leaking = _first_with(disturbed, (Leak,))
    if leaking and not (only_depolarizing or meanings.leaked_gates):
        raise InputError(
            f"{f'line {leaking.line}: ' if leaking.line else ''}tools differ on what a gate does after "
            f"LEAKAGE. Say {option('leaked_gates', 'depolarize')} if it depolarizes the other qubit, as in "
            f"deltakit-stim, or {option('leaked_gates', 'skip')} if it is skipped, as in clifft."
        )
    return meanings


def _first_with(components: Iterable[Component], kinds: tuple[type, ...]) -> Component | None:
    return next((one for one in components if any(isinstance(own, kinds) for own in one.disturbances)), None)


def without_noise(component: Component) -> Component:
    """The component without its own noise. A herald stays, but makes no mistakes."""
    if not (component.channel or component.disturbances):
        return component
    own = (Herald() if isinstance(one, Herald) else one for one in component.disturbances)
    kept = tuple(one for one in own if one in FAULTLESS) if component.operation.kind == "noise" else ()
    return component._replace(channel=None, disturbances=kept)


def is_small_rotation(component: Component) -> bool:
    """Whether it is a gate that a twirl takes as noise."""
    rotations = component.operation.rotations
    return len(rotations) == 1 and bool(abs(rotations[0].half_turns) < SMALL_ANGLE)


def as_drift(component: Component) -> Component:
    """A small rotation as noise. It leaves an identity, for the gate's step and the model's noise."""
    if not is_small_rotation(component):
        return component
    operation = component.operation
    identity = replace(operation, name="II" if operation.arity == 2 else "I", pauli=0, rotations=())
    return component._replace(operation=identity, disturbances=(Drift(*operation.rotations[0]),))


def as_meant(component: Component, meanings: Meanings) -> Component:
    """The component under these meanings."""
    operation = component.operation
    if not component.disturbances:
        return component
    channel, disturbances = meanings.applied(component.channel, component.disturbances, operation.arity)
    return component._replace(channel=channel, disturbances=disturbances)


def with_reloads(components: Sequence[Component], outputs: Collection[int]) -> list[Component]:
    """Let each one-qubit measurement bring a lost qubit back, if that is used again before a reset."""
    needed, backwards = set(outputs), list[Component]()
    for component in reversed(components):
        operation, qubits = component.operation, component.qubits
        if operation.kind == "measure" and len(qubits) == 1 and qubits[0] in needed:
            backwards += _reloading(component)
        if operation.name == RELOADING_LOSS:  # The graph now says all, so it must not be read so again.
            component = component._replace(operation=replace(operation, name="LOSS"))
        backwards.append(component)
        if operation.kind == "reset":
            needed.difference_update(qubits)
        elif operation.kind != "noise" or component.result is not None:
            needed.update(qubits)
    return backwards[::-1]


def _reloading(measured: Component) -> list[Component]:
    """In another basis than Z, a gate on each side cancels, unless a lost qubit skips the first."""
    place = Component(_RELOAD, measured.qubits, measured.level, measured.step, line=measured.line)
    reload = place._replace(guard=measured.guard, disturbances=(Reload(),))
    if measured.operation.pauli not in _FROM_Z:
        return [reload]
    change = replace(stim_gate(_FROM_Z[measured.operation.pauli]), free=True)
    side = reload._replace(operation=change, disturbances=())
    return [side, reload, side]


def qdk_notes(components: Iterable[Component]) -> list[str]:
    """Where the QDK would not skip an operation on a lost qubit."""
    for component in components:
        operation = component.operation
        if operation.arity > 1 and (operation.kind in ("noise", "measure") or operation.name == "SWAP"):
            place = f"{operation.name} of line {component.line}" if component.line else operation.name
            return [
                caveat(f"The {place} is skipped if one of its qubits is lost. The QDK would run it in part.")
            ]
    return []


def require_fit_heralds(components: Sequence[Component], kinds: Kinds) -> None:
    """Refuse heralds that one bit for both leakage and loss would give another meaning than their tool's."""
    names = {component.operation.name for component in components}
    for component in components:
        line = component.line or 0
        if component.operation.name == "HERALD_LOSS_EVENT" and names & {"LEAKAGE", "HERALD_LEAKAGE_EVENT"}:
            refuse(
                line,
                "a herald cannot tell loss from leakage. Use only HERALD_LEAKAGE_EVENT, which sees both.",
            )
        if Leak in kinds and component.channel and _first_with([component], (Herald,)):
            refuse(
                line,
                "a herald can have false alarms only if leaked gates are skipped. Remove that rate, or give "
                f"{option('leaked_gates', 'skip')}.",
            )


def require_whole_gates(components: Sequence[Component]) -> None:
    """Refuse a gate that is a row of smaller parts, since a lost operand would spare only some of them."""
    for part, later in itertools.pairwise(components):
        are_gates = part.operation.kind == later.operation.kind == "gate"
        is_part = are_gates and part.operation.free and part.line == later.line
        if is_part and set(part.qubits) != set(later.qubits):
            refuse(
                part.line or 0,
                "this gate is no single gate of Stim's, so it cannot be skipped as a whole when a qubit is "
                "lost. Write it as smaller gates.",
            )
