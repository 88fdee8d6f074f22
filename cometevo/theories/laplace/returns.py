"""Find a comet's perihelion passages, each with its interval and the events since the last."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS
from cometevo.orbits.naming import flag_word
from cometevo.planets.bodies import hill_radius
from cometevo.propagation.far_returns import FarReturn
from cometevo.propagation.timeline import Timeline, true_timeline
from cometevo.propagation.trajectory import Event
from cometevo.theories.laplace.first_order import first_order_timeline

_LOOK_BACK_DAYS = 1000 * YEAR_DAYS
_FLYBY_HILL_RADII = 3


@dataclass(slots=True)
class PerihelionPassage:
    """A perihelion, or the impact that came instead."""

    jd: float
    state: Array
    flags: list[str] = field(default_factory=list)
    is_impact: bool = False
    far: FarReturn | None = None  # if it lies beyond the planets' span
    # The previous perihelion in time, whose own `before` is left empty.
    before: "PerihelionPassage | None" = None

    @property
    def estimate(self) -> Elements | None:
        """The barycentric conic of a passage that lies beyond the planets' span."""
        return self.far.perihelion.orbit if self.far else None

    @property
    def interval(self) -> float:
        """Days since the previous perihelion; NaN if that is unknown."""
        return self.jd - self.before.jd if self.before else math.nan


class Returns:
    """Finds one comet's passages, by full propagation or by Laplace's first-order theory."""

    def __init__(
        self,
        comet: Comet,
        dynamics: Dynamics,
        first_order: bool = False,
        skip_to: float | None = None,
    ) -> None:
        """Passages between the epoch and `skip_to` need not be found."""
        self.dynamics = dynamics
        self._system, self._gms = dynamics.system, dynamics.system.gms_felt_by(comet)
        self._system.require(comet.epoch)
        self._timeline: Timeline = (
            first_order_timeline(comet, dynamics)
            if first_order
            else true_timeline(comet, dynamics, True, skip_to)
        )

    def leaves_for_good(self, direction: int) -> bool:
        """True if the propagation so far shows the comet escaping in this direction of time."""
        return self._timeline.has_left(direction)

    def is_lost_to_galaxy(self, direction: int) -> bool:
        """True if it escapes although it left the planets on an ellipse."""
        conic = self._timeline.departure(direction)
        return self.leaves_for_good(direction) and conic is not None and conic.e < 1

    def encounters(self) -> list[Event]:
        """All that the propagation has met so far."""
        return self._timeline.encounters_found()

    def between(
        self, start: float, limit: float, most: int | None = None
    ) -> list[PerihelionPassage]:
        """List up to `most` passages from `start` to `limit` (maybe infinite), with intervals."""
        found = list(islice(self.walk(start, limit), most))
        in_time = [p for p in (found if limit >= start else found[::-1]) if not p.is_impact]
        if found:
            since_epoch = self._timeline.encounters_since_epoch(found[0].jd)
            found[0].flags[:0] = [event.flag for event in since_epoch]
        if in_time:
            earliest = min(start, in_time[0].jd, limit if math.isfinite(limit) else start)
            before = self.nearest_beyond(in_time[0].jd, earliest - _LOOK_BACK_DAYS)
            for passage in in_time:
                passage.before, before = (
                    before,
                    PerihelionPassage(passage.jd, passage.state, far=passage.far),
                )
        return found

    def flag_flybys(self, passages: list[PerihelionPassage]) -> None:
        """Flag each passage that falls so near a planet that it is part of the encounter."""
        system = self._system
        passages = [p for p in passages if not (p.is_impact or p.estimate)]
        if not (passages and system.planet_names):
            return
        count = len(system.planet_names)
        planets = system.states(np.array([passage.jd for passage in passages]))[:, :count, :3]
        comet = np.array([passage.state[:3] for passage in passages])
        hill = hill_radius(self._gms[:count] / GM_SUN, np.linalg.norm(planets, axis=2))
        is_near = np.linalg.norm(planets - comet[:, None], axis=2) < _FLYBY_HILL_RADII * hill
        for row, planet in zip(*np.nonzero(is_near), strict=True):
            name = system.planet_names[planet]
            passages[row].flags += [flag_word("encounter", name), flag_word("flyby", name)]

    def nearest_beyond(self, jd: float, limit: float) -> PerihelionPassage | None:
        """The first perihelion from `jd` towards `limit`."""
        events = self._timeline.walk(jd, limit)
        passages = (PerihelionPassage(e.jd, e.state, far=e.far) for e in events if e.is_perihelion)
        return next(passages, None)

    def walk(self, start: float, limit: float) -> Iterator[PerihelionPassage]:
        """Yield the passages from `start` towards `limit`, flagged with the events before each."""
        met: list[Event] = []
        for event in self._timeline.walk(start, limit):
            if not event.is_perihelion:
                met.append(event)
            if event.is_perihelion or event.is_impact:
                flags = [*(e.flag for e in met), *(["extrapolated"] if event.far else [])]
                yield PerihelionPassage(event.jd, event.state, flags, event.is_impact, event.far)
                met = []


def greatest_distance(comet: Comet, passages: list[PerihelionPassage]) -> float:
    """Roughly how far from the Sun the comet goes on its way to these passages."""
    orbits = [passage.far.start.orbit for passage in passages if passage.far]
    intervals = [p.interval for p in passages if p.before and not p.far]
    return max(
        math.hypot(*state_at(comet.elements, comet.epoch)[:3]),
        *(orbit.aphelion for orbit in orbits if orbit.e < 1),
        2 * (max(intervals, default=0.0) / YEAR_DAYS) ** (2 / 3),
    )
