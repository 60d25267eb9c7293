"""Stages that give up after some tries. That rejects the attempt of the stage that waits for the state."""

import math
from collections.abc import Sequence

from q1sym.base.algebra.rings import power
from q1sym.protocol.queries.query import Number, Success
from q1sym.protocol.stage import Stage


class Tries:
    """Three chances for each of some stages, which are listed after their suppliers.

    An attempt is `supplied` if it gets all its inputs, and `passes` if it is then accepted too. A state is
    `delivered` if one of the tries passes; without a bound on them, that is certain.
    """

    def __init__(self, stages: Sequence[Stage], success: Success) -> None:
        self.supplied: dict[Stage, Number] = {}
        self.passes: dict[Stage, Number] = {}
        self.delivered: dict[Stage, Number] = {}
        for stage in stages:
            of_inputs = (
                power(self.delivered[supplier], count) for supplier, count in stage.suppliers.items()
            )
            self.supplied[stage] = math.prod(of_inputs)
            self.passes[stage] = self.supplied[stage] * success(stage)
            self.delivered[stage] = 1 - power(1 - self.passes[stage], stage.tries) if stage.tries else 1
