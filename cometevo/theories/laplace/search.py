"""Which passages `perihelion-return` was asked for."""

import math
from dataclasses import dataclass

from cometevo.forces.force import Dynamics
from cometevo.orbits.comet import Comet
from cometevo.orbits.times import Moment
from cometevo.theories.laplace.returns import PerihelionPassage, Returns


@dataclass(frozen=True)
class Search:
    """The range of time and the number of passages to find, and the dynamics to use."""

    dynamics: Dynamics
    start: Moment | None
    stop: Moment | None
    count: int | None
    first_order: bool

    def bounds(self, comet: Comet) -> tuple[float, float]:
        start = self.start.jd(comet.epoch) if self.start else comet.epoch
        return start, self.stop.jd(comet.epoch) if self.stop else math.inf

    def direction(self, comet: Comet) -> int:
        start, stop = self.bounds(comet)
        return 1 if stop >= start else -1

    def returns(self, comet: Comet) -> Returns:
        return Returns(comet, self.dynamics, self.first_order)

    def run(self, comet: Comet) -> tuple[Returns, list[PerihelionPassage]]:
        self.dynamics.system.require(*filter(math.isfinite, self.bounds(comet)))
        returns = self.returns(comet)
        return returns, returns.between(*self.bounds(comet), self.count)
