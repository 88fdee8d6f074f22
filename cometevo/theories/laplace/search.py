"""Which passages `perihelion-return` was asked for."""

import math
from dataclasses import dataclass, replace

from cometevo.forces.force import Dynamics
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.orbits.times import Moment
from cometevo.propagation.timeline import LONGEST_INTEGRATED_PERIOD
from cometevo.theories.laplace.returns import PerihelionPassage, Returns

MOST_PASSAGES = 1_000_000  # for one comet: they are all held in memory
_MARGIN_DAYS = 2000 * YEAR_DAYS  # more than is ever looked back for the passage before


@dataclass(frozen=True)
class Search:
    """The range of time and the number of passages to find, and the dynamics to use."""

    dynamics: Dynamics
    start: Moment | None
    stop: Moment | None
    count: int | None
    first_order: bool
    backward: bool = False  # for a search without a stop

    def bounds(self, comet: Comet) -> tuple[float, float]:
        start = self.start.jd(comet.epoch) if self.start else comet.epoch
        if self.stop:
            return start, self.stop.jd(comet.epoch)
        return start, -math.inf if self.backward else math.inf

    def direction(self, comet: Comet) -> int:
        start, stop = self.bounds(comet)
        return 1 if stop >= start else -1

    def returns(self, comet: Comet) -> Returns:
        first, last = sorted(self.bounds(comet))
        skip_to = None
        if self.dynamics.system.deep_after is not None and not first <= comet.epoch <= last:
            nearest = first - _MARGIN_DAYS if first > comet.epoch else last + _MARGIN_DAYS
            skip_to = nearest if (nearest > comet.epoch) == (first > comet.epoch) else None
        return Returns(comet, self.dynamics, self.first_order, skip_to)

    def run(self, comet: Comet) -> tuple[Returns, list[PerihelionPassage]]:
        self.dynamics.system.require(*filter(math.isfinite, self.bounds(comet)))
        returns = self.returns(comet)
        passages = returns.between(*self.bounds(comet), self.count or MOST_PASSAGES)
        if self._needs_deep_time(passages):
            deep = replace(self.dynamics, system=self.dynamics.system.with_deep_time())
            return replace(self, dynamics=deep).run(comet)
        return returns, passages

    def _needs_deep_time(self, passages: list[PerihelionPassage]) -> bool:
        """True if the count outlasts the true planets. A long period keeps its estimate."""
        estimate = passages[-1].estimate if passages else None
        if self.first_order or not estimate or not self.dynamics.system.may_add_deep_time:
            return False
        return estimate.period() < LONGEST_INTEGRATED_PERIOD
