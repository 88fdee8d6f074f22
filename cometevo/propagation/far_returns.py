"""A comet's returns from far beyond the planets, estimated in the far regime.

They need no tables of the planets, so a revolution of millions of years takes a millisecond.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cometevo.forces.model import Model
from cometevo.forces.registry import any_acts_far
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.conics import days_to_reach, elements_of, next_perihelion, state_at
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.bodies import usual_kick
from cometevo.planets.system import SolarSystem
from cometevo.propagation.far import CONIC_WITHIN_AU, ESCAPE_AU, FAR_AU, planet_axes
from cometevo.propagation.integrator import Integrator

LONGEST_RETURN_DAYS = 200e6 * YEAR_DAYS
_INBOUND_SHIFT_DAYS = 10.0  # by about this, the planets shift a perihelion on the comet's way in


class FarState(NamedTuple):
    """A barycentric state, with the conic that osculates there."""

    jd: float
    state: Array
    orbit: Elements

    @staticmethod
    def on(orbit: Elements, jd: float, gm: float) -> "FarState":
        return FarState(jd, state_at(orbit, jd, gm), orbit)

    @staticmethod
    def at_perihelion(orbit: Elements, jd: float, gm: float) -> "FarState":
        return FarState.on(orbit._replace(tp=jd), jd, gm)

    @staticmethod
    def unknown() -> "FarState":
        return FarState(math.nan, np.full(6, np.nan), Elements(*[math.nan] * 6))


class FarReturn(NamedTuple):
    perihelion: FarState
    start: FarState  # where the revolution began
    error_days: float  # roughly what the planets, which are left out, would do to its date
    departure: FarState  # where the true path was left


def far_returns(comet: Comet, model: Model, start: FarState, direction: int) -> Iterator[FarReturn]:
    """Yield one perihelion after another, as if the planets left the comet alone at each."""
    system, departure = model.system, start
    error_days, inv_a_error = _INBOUND_SHIFT_DAYS if system.names else 0.0, 0.0
    while perihelion := far_perihelion(comet, model, start, direction):
        inv_a_error = math.hypot(inv_a_error, _kick(system, math.hypot(*start.state[:3])))
        error_days += period_error(perihelion.jd - start.jd, start.orbit.inv_a, inv_a_error)
        yield FarReturn(perihelion, start, error_days, departure)
        start = perihelion


def far_perihelion(comet: Comet, model: Model, start: FarState, direction: int) -> FarState | None:
    """Return the next perihelion, or None if the comet is lost before it."""
    gm = model.system.total_gm_felt_by(comet)
    if not (initial := integration_start(comet, model, start, direction)):
        jd = next_perihelion(start.orbit, gm, start.jd, direction)
        return FarState.at_perihelion(start.orbit, jd, gm) if math.isfinite(jd) else None
    path = Integrator(comet, model, direction, initial[:2], without_planets=True)
    until = initial.jd + direction * LONGEST_RETURN_DAYS
    events = path.advance(until, passages=1, beyond_au=ESCAPE_AU).events
    if not events or not (events[0].is_perihelion or events[0] is path.impact):
        return None
    jd, state = events[0].jd, events[0].state
    orbit = elements_of(state, jd, gm)
    if path.impact:  # it has come within CONIC_WITHIN_AU
        return FarState.at_perihelion(orbit, orbit.tp, gm)
    return FarState(jd, state, orbit._replace(tp=jd))


def integration_start(
    comet: Comet, model: Model, start: FarState, direction: int
) -> FarState | None:
    """Return the state from which the forces must be integrated; None if the conic tells all."""
    orbit, distance = start.orbit, math.hypot(*start.state[:3])
    gm = model.system.total_gm_felt_by(comet)
    if orbit.aphelion <= FAR_AU or not any_acts_far(comet, model):
        return None
    if direction * (orbit.tp - start.jd) > 0:  # it is on its way in
        return start if distance > CONIC_WITHIN_AU else None
    if orbit.e >= 1:
        return None
    # It must be clear of the perihelion just passed, or that would be found again.
    jd = orbit.tp + direction * max(days_to_reach(FAR_AU, orbit.q, orbit.e, gm), YEAR_DAYS)
    return FarState.on(orbit, jd, gm) if direction * (jd - start.jd) > 0 else start


def period_error(days: float, inv_a: float, inv_a_error: float) -> float:
    """Return what an error in 1/a does to a date so many days away, by Kepler's third law."""
    return abs(days) * min(1.5 * inv_a_error / inv_a, 1.0) if inv_a > 0 else 0.0


def _kick(system: SolarSystem, distance: float) -> float:
    planets = zip(system.gms.tolist(), planet_axes(system), strict=False)  # asteroids come last
    return max((usual_kick(gm, a, distance) for gm, a in planets), default=0.0)
