"""A comet's perihelia and encounters on both sides of its epoch, computed as they are asked for."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.conics import state_at
from cometevo.orbits.travel import next_perihelion
from cometevo.planets.barycentre import barycentric_orbit, total_gm
from cometevo.propagation.ejection import beyond_the_planets
from cometevo.propagation.trajectory import Event, Trajectory

# Elements that osculate this close to their perihelion are taken to be given at it.
SAME_MOMENT_DAYS = 1e-5
_FAR_AU = 250.0  # from here on, the barycentric conic holds to 1e-8/au


class Side(Protocol):
    """The events on one side of the epoch, in order outward."""

    events: list[Event]
    departure: Elements | None  # the barycentric conic on which the comet left the planets' span

    def extend(self, limit: float) -> bool:
        """Look further, but not beyond `limit`; False if there is nothing more up to there."""


class Timeline:
    def __init__(self, comet: Comet, past: Side, future: Side, *, perihelia: bool = True) -> None:
        self._epoch, self._sides = comet.epoch, {-1: past, 1: future}
        self._at_epoch = []
        if perihelia and is_at_perihelion(comet):
            state = state_at(comet.elements, comet.epoch)
            speed = float(np.linalg.norm(state[3:]))
            self._at_epoch = [
                Event(comet.epoch, "sun", False, comet.elements.q, speed, state, True)
            ]

    def departure(self, direction: int) -> Elements | None:
        return self._sides[direction].departure

    def walk(self, start: float, limit: float) -> Iterator[Event]:
        """The events after `start` up to `limit`, either way in time.

        An impact that ends the path is given even if it comes before `start`.
        """
        direction = 1 if limit >= start else -1
        behind = (
            list(self._outward(-direction, start)) if direction * (start - self._epoch) < 0 else []
        )
        for event in (*reversed(behind), *self._at_epoch):
            if (
                direction * (event.jd - start) > SAME_MOMENT_DAYS
                and direction * (event.jd - limit) <= 0
            ):
                yield event
        for event in self._outward(direction, limit):
            if direction * (event.jd - start) > SAME_MOMENT_DAYS or event.is_impact:
                yield event

    def encounters_since_epoch(self, jd: float) -> list[Event]:
        """The encounters on the way from the epoch to `jd`, without any that is at `jd`."""
        events = self._outward(1 if jd >= self._epoch else -1, jd)
        return [e for e in events if not (e.is_perihelion or e.is_impact) and e.jd != jd]

    def encounters_found(self) -> list[Event]:
        """The encounters on both sides, as far as they have been followed."""
        events = (event for side in self._sides.values() for event in side.events)
        return [event for event in events if not (event.is_perihelion or event.is_impact)]

    def _outward(self, direction: int, limit: float) -> Iterator[Event]:
        side, index = self._sides[direction], 0
        while index < len(side.events) or side.extend(limit):
            for event in side.events[index:]:
                if direction * (event.jd - limit) > 0:
                    return
                index += 1
                again = event.is_perihelion and abs(event.jd - self._epoch) < 100 * SAME_MOMENT_DAYS
                if not (again and self._at_epoch):
                    yield event


def is_at_perihelion(comet: Comet) -> bool:
    since = math.remainder(comet.epoch - comet.elements.tp, comet.elements.period())
    return abs(since) <= SAME_MOMENT_DAYS


def true_timeline(
    comet: Comet, dynamics: Dynamics, perihelia: bool = True, skip_to: float | None = None
) -> Timeline:
    """The perihelia between the epoch and `skip_to` are left out: there may be millions."""
    past, future = (
        _IntegratedSide(comet, dynamics, direction, perihelia, skip_to) for direction in (-1, 1)
    )
    return Timeline(comet, past, future, perihelia=perihelia)


class _IntegratedSide:
    def __init__(
        self,
        comet: Comet,
        dynamics: Dynamics,
        direction: int,
        perihelia: bool,
        skip_to: float | None,
    ) -> None:
        self._skip_to = comet.epoch if skip_to is None else skip_to
        self.events: list[Event] = []
        self.departure: Elements | None = None
        self._trajectory, self._system = Trajectory(comet, dynamics, direction), dynamics.system
        self._perihelia = perihelia
        self._far = self._beyond = max(
            _FAR_AU, 2 * (dynamics.within or 0) + 100, beyond_the_planets(self._system)
        )

    def extend(self, limit: float) -> bool:
        trajectory, direction = self._trajectory, self._trajectory.direction
        if trajectory.impact or self.departure or direction * (limit - trajectory.jd) <= 0:
            return False
        until = limit if direction * (limit - trajectory.horizon) < 0 else trajectory.horizon
        # Ask for more passages each time: few calls for a long run, little waste for a short one.
        passages = max(1, len(self.events) // 2) if self._perihelia else 0
        if direction * (self._skip_to - trajectory.jd) > 0:
            until, passages = direction * min(direction * until, direction * self._skip_to), 0
        self.events += trajectory.advance(until, passages=passages, beyond=self._beyond).events
        is_far = np.linalg.norm(trajectory.state[:3]) > self._far
        self._beyond = math.inf if is_far else self._far
        if not trajectory.impact and (is_far or trajectory.jd == trajectory.horizon):
            conic = barycentric_orbit(self._system, trajectory.state, trajectory.jd)
            back = next_perihelion(conic, total_gm(self._system), trajectory.jd, direction)
            # The planets may hasten a return by some years, and meet the comet on its way in.
            if (
                trajectory.jd == trajectory.horizon
                or direction * (back - trajectory.horizon) > 200_000
            ):
                self.departure = conic._replace(tp=back if math.isfinite(back) else conic.tp)
        return True
