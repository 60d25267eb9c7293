"""What a user decides about noise that is no Pauli channel, where tools differ or it is approximated."""

import enum
from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy

from q1sym.base.errors import InputError, one_of, quoted
from q1sym.circuit.noise.channels import Channel
from q1sym.circuit.noise.disturbances import (
    Contact,
    Disturbance,
    Herald,
    Leak,
    Loss,
    LostReads,
    Misread,
    Relax,
    Reload,
    twirled,
)

FAULTLESS = (Herald(), Relax(sympy.S.One), Reload(), Contact())
"""What a circuit does about leakage and loss. It is no noise of its own."""


class LeakedGates(enum.Enum):
    """What a gate does with a leaked operand. If it is skipped, leakage is loss."""

    DEPOLARIZE = "depolarize"
    SKIP = "skip"


class Meanings(NamedTuple):
    """What nobody has chosen is None. Gates then depolarize, and a lost qubit reads 0."""

    leaked_gates: LeakedGates | None = None
    lost_reads: LostReads | None = None
    twirl: bool = False

    @classmethod
    def read(cls, leaked_gates: Any = None, lost_reads: Any = None, twirl: Any = False) -> "Meanings":
        """From the options of these names."""
        if not isinstance(twirl, bool):
            raise InputError(f"twirl is {quoted(twirl)}, but is a switch. Give true or false.")
        return cls(
            _chosen("leaked gates", leaked_gates, LeakedGates),
            _chosen("lost reads", lost_reads, LostReads),
            twirl,
        )

    @property
    def options(self) -> dict[str, Any]:
        """What `read` would take."""
        return {name: getattr(choice, "value", choice) for name, choice in self._asdict().items()}

    def applied(
        self, channel: Channel | None, disturbances: Iterable[Disturbance], arity: int
    ) -> tuple[Channel | None, tuple[Disturbance, ...]]:
        """A component's channel and disturbances, as they are meant."""
        skips = self.leaked_gates is LeakedGates.SKIP
        meant: list[Disturbance] = []
        for disturbance in disturbances:
            if isinstance(disturbance, Loss) or (skips and isinstance(disturbance, Leak)):
                meant.append(Loss(disturbance.rate, self.lost_reads or LostReads.ZERO, disturbance.only))
            elif not (skips and isinstance(disturbance, Contact)):
                meant.append(disturbance)
        return twirled(channel, meant, arity) if self.twirl else (channel, tuple(meant))


def acting(disturbances: Iterable[Disturbance]) -> tuple[Disturbance, ...]:
    """The disturbances, but for those whose rates and angles are all 0."""
    return tuple(one for one in disturbances if one in FAULTLESS or set(one.parameters.values()) != {0})


def in_turn(first: Misread, second: Misread) -> Misread:
    """Two misreadings of one result, as one."""
    return Misread(
        (1 - first.zero) * second.zero + first.zero * (1 - second.one),
        (1 - first.one) * second.one + first.one * (1 - second.zero),
    )


def _chosen(name: str, value: Any, choices: type[enum.Enum]) -> Any:
    if value is None:
        return None
    return choices(one_of(name, str(value).lower(), [choice.value for choice in choices]))
