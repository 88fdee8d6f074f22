"""A comet's true path, followed from its epoch in one direction of time."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.forces.model import model_of, new_workspace
from cometevo.forces.registry import force_parameters
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import SUN_RADIUS
from cometevo.orbits.naming import flag_word
from cometevo.planets.window import MOON, SUN
from cometevo.propagation import events as columns
from cometevo.propagation.propagator import (
    CURSOR_SIZE,
    EVENTS_PER_SLOT,
    IMPACT,
    NOW,
    PANEL_JD,
    PANELS,
    PAUSED,
    STALLED,
    STATE,
    propagate,
)

_NO_TIMES = np.empty(0)


class Event(NamedTuple):
    """A least distance from a body, or the moment of touching it. The Sun's is a perihelion."""

    jd: float
    body: str  # a planet's name, "sun" or "moon"
    is_impact: bool
    distance: float
    speed: float
    state: Array  # heliocentric
    is_perihelion: bool = False  # not told by the name, which a user's planet may have too

    @property
    def flag(self) -> str:
        return flag_word("impact" if self.is_impact else "encounter", self.body)


class Segment(NamedTuple):
    states: Array  # at as many of the times asked for as were reached
    events: list[Event]  # in the order met


class Trajectory:
    """A resumable integration. The path is the same to the last bit however it is divided."""

    def __init__(self, comet: Comet, dynamics: Dynamics, direction: float) -> None:
        system = self._system = dynamics.system
        system.require(comet.epoch)
        self.direction = math.copysign(1.0, direction)
        self.impact: Event | None = None  # once set, the trajectory has ended
        self._model = model_of(system, dynamics.tolerance, dynamics.within, comet.twin)
        self._forces = force_parameters(comet, dynamics)
        self._cursor = np.zeros(CURSOR_SIZE)
        self._cursor[NOW] = self._cursor[PANEL_JD] = comet.epoch
        self._cursor[STATE : STATE + 6] = state_at(comet.elements, comet.epoch)

    @property
    def jd(self) -> float:
        """The time up to which the path has been integrated."""
        return float(self._cursor[NOW])

    @property
    def state(self) -> Array:
        """The heliocentric state at `jd`."""
        return self._cursor[STATE : STATE + 6].copy()

    @property
    def panels(self) -> int:
        return int(self._cursor[PANELS])

    @property
    def horizon(self) -> float:
        """The end of the planets' span that lies ahead."""
        return self._system.span[self.direction > 0]

    def branch(self) -> "Trajectory":
        """Return a copy, from which the rest of the path can be followed again."""
        duplicate = copy.copy(self)
        duplicate._cursor = self._cursor.copy()
        return duplicate

    def advance(
        self, until: float, times: Array = _NO_TIMES, passages: float = 0, beyond: float = math.inf
    ) -> Segment:
        """Go on to `until`, taking states at `times`, which lie in order from `jd` to `until`.

        It stops early at an impact; soon after the given number of `passages` (infinite for all
        of them; with zero, perihelia are not looked for); or soon after the comet is `beyond` a
        distance from the Sun and receding.
        """
        self._system.require(until)
        times = np.array(times, dtype=float)
        states, rows = np.empty((len(times), 6)), 0
        if self.direction * (until - self.jd) <= 0 or self.impact:
            states[:] = self.state
            return Segment(states[: np.count_nonzero(times == self.jd)], [])
        slots = len(self._system.slot_gms)
        workspace, found = (
            new_workspace(slots),
            np.empty((2 * EVENTS_PER_SLOT * slots, columns.EVENT_SIZE)),
        )
        events: list[Event] = []
        status, wanted = PAUSED, float(passages)
        while status == PAUSED:
            status, more_rows, count = propagate(
                self._system.window(self._cursor[PANEL_JD], self.direction),
                self._model,
                self._forces,
                self._cursor,
                self.direction,
                float(until),
                wanted,
                float(beyond),
                times[rows:],
                states[rows:].reshape(-1),
                found,
                workspace,
            )
            rows += more_rows
            new_events = [self._event(row) for row in found[:count].copy()]
            if wanted:
                wanted -= sum(event.is_perihelion for event in new_events)
            events += [event for event in new_events if passages or not event.is_perihelion]
        if status == STALLED:
            raise CometError(
                f"the steps shrank to nothing on {format_date(self.jd)}: the orbit runs through "
                "the centre of a body, or its outgassing is enormous. Check its elements."
            )
        events.sort(key=lambda event: self.direction * event.jd)
        if status == IMPACT:
            self.impact = events[-1]
        return Segment(states[:rows], events)

    def _event(self, row: Array) -> Event:
        jd, slot, is_impact, distance, speed = row[: columns.STATE].tolist()
        system = self._system
        body = {SUN: "sun", MOON: "moon"}.get(int(slot)) or system.names[system.slots.index(slot)]
        is_perihelion = slot == SUN and not is_impact
        return Event(
            jd, body, bool(is_impact), distance, speed, row[columns.STATE :], is_perihelion
        )


def before_striking_the_sun(comet: Comet) -> Comet:
    """Move an epoch within a day of a perihelion inside the Sun to one day before it.

    Catalogues give such a comet's epoch at that perihelion, or rounded to the day after its end.
    """
    if comet.elements.q < SUN_RADIUS and abs(comet.epoch - comet.elements.tp) <= 1:
        return replace(comet, epoch=comet.elements.tp - 1)
    return comet


def states_on_path(comet: Comet, dynamics: Dynamics, jd: Array) -> Array:
    """Return heliocentric states at times in any order. They are NaN after an impact."""
    jd = np.asarray(jd, dtype=float)
    states = np.full((len(jd), 6), np.nan)
    for direction, side in ((1, jd >= comet.epoch), (-1, jd < comet.epoch)):
        rows = np.flatnonzero(side)
        if len(rows):
            rows = rows[np.argsort(direction * jd[rows], kind="stable")]
            reached = Trajectory(comet, dynamics, direction).advance(jd[rows[-1]], jd[rows]).states
            states[rows[: len(reached)]] = reached
    return states
