"""Stages that give up after some tries. That rejects the attempt of the stage that waits for the state."""

import functools
import math

from q1sym.protocols.stage import Stage
from q1sym.quantities.kinds import Number, Success


class Tries:
    """What follows from the stages' successes. Without any bound on tries, every state is delivered."""

    def __init__(self, success: Success) -> None:
        self._success = success
        self.delivered = functools.cache(self._delivered)

    def supplied(self, stage: Stage) -> Number:
        """The chance that an attempt gets all its inputs."""
        return math.prod(self.delivered(supplier) ** count for supplier, count in stage.suppliers.items())

    def passes(self, stage: Stage) -> Number:
        """The chance that an attempt gets all its inputs, and is accepted."""
        return self.supplied(stage) * self._success(stage)

    def _delivered(self, stage: Stage) -> Number:
        """The chance that one of the tries passes."""
        return 1 - (1 - self.passes(stage)) ** stage.tries if stage.tries else 1
