"""A comet's barycentric orbits before and after the planets: its original and future orbits.

They are taken at 250 au, as in the catalogue of Królikowska and Dybczyński (2020).
"""

import math
from typing import NamedTuple

from cometevo.errors import CometError
from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.conics import elements_of
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.travel import days_to_reach
from cometevo.planets.barycentre import barycentric_orbit, total_gm
from cometevo.propagation.epochs import before_striking_the_sun
from cometevo.propagation.far_returns import FAR_AU
from cometevo.propagation.trajectory import Event, Trajectory

_FIRST_GUESS_AU = 30.0  # nearer in, the barycentric conic predicts the time of arrival poorly
_CLEAR_OF_PLANETS_AU = 50.0
_CLOSE_ENOUGH_DAYS = 1.0
_ITERATIONS_BEFORE_BISECTION, _MOST_ITERATIONS = 4, 40  # three are usual
_UNKNOWN = Elements(*[math.nan] * 6)


class PassageEnd(NamedTuple):
    """One side of a passage. After an impact its time and its orbit are NaN."""

    jd: float
    orbit: Elements  # barycentric, with the total mass
    events: tuple[Event, ...]  # on the way from the epoch
    at_aphelion: bool = False
    cut_short: bool = False  # by the end of the planets' span


class PlanetaryPassage(NamedTuple):
    conic: Elements  # heliocentric, osculating at about the perihelion
    original: PassageEnd
    future: PassageEnd

    def end(self, direction: int) -> PassageEnd:
        return self.future if direction > 0 else self.original


class TruePath:
    """A comet's true path, from which states are asked in any order."""

    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        comet = before_striking_the_sun(comet)
        self.comet, self.system = comet, dynamics.system
        self._visited: list[tuple[Trajectory, tuple[Event, ...]]] = [
            (Trajectory(comet, dynamics, direction), ()) for direction in (1, -1)
        ]

    def visit(self, jd: float) -> tuple[Array | None, tuple[Event, ...]]:
        """Return the heliocentric state (None after an impact) and the events since the epoch."""
        direction = 1 if jd >= self.comet.epoch else -1
        start, events = max(
            (
                v
                for v in self._visited
                if v[0].direction == direction and direction * (jd - v[0].jd) >= 0
            ),
            key=lambda visited: direction * visited[0].jd,
        )
        trajectory = start.branch()
        events += tuple(trajectory.advance(jd).events)
        self._visited.append((trajectory, events))
        return None if trajectory.impact else trajectory.state, events

    def osculating(self, jd: float) -> Elements:
        """Return the heliocentric osculating elements, which are NaN after an impact."""
        if jd == self.comet.epoch:
            return self.comet.elements
        state, _ = self.visit(jd)
        return _UNKNOWN if state is None else elements_of(state, jd)


def nearest_perihelion(orbit: Elements, jd: float) -> float:
    if orbit.e >= 1:
        return orbit.tp
    return orbit.tp + orbit.period() * round((jd - orbit.tp) / orbit.period())


def passage_near(path: TruePath, jd: float) -> PlanetaryPassage:
    """Return the orbits before, at and after the perihelion that is expected near `jd`."""
    conic = path.osculating(jd)
    conic = path.comet.elements if math.isnan(conic.q) else conic
    conic = conic._replace(tp=nearest_perihelion(conic, jd))
    return PlanetaryPassage(conic, _end(path, conic, -1), _end(path, conic, 1))


def _end(path: TruePath, conic: Elements, direction: int) -> PassageEnd:
    """Find when the comet reaches 250 au or its aphelion, and its barycentric orbit there.

    Each iteration goes to the time that the latest conic predicts. Near a planet the conic
    misleads, so the time is kept within the bounds found so far.
    """
    system, gm = path.system, total_gm(path.system)
    too_few, too_many = 0.0, math.inf
    days = days_to_reach(max(_FIRST_GUESS_AU, 2 * conic.q), conic.q, conic.e, GM_SUN)
    for iteration in range(_MOST_ITERATIONS):
        target = conic.tp + direction * days
        jd = min(max(target, system.span[0]), system.span[1])
        state, events = path.visit(jd)
        if state is None:
            return PassageEnd(math.nan, _UNKNOWN, events)
        cut_short = jd != target
        if cut_short and math.hypot(*state[:3]) < _CLEAR_OF_PLANETS_AU:
            system.require(target)
        orbit = barycentric_orbit(system, state, jd)
        since = direction * (jd - orbit.tp)  # negative just past aphelion
        to_go = math.copysign(days_to_reach(FAR_AU, orbit.q, orbit.e, gm), since) - since
        if cut_short or min(abs(to_go), too_many - too_few) < _CLOSE_ENOUGH_DAYS:
            break
        too_few, too_many = (days, too_many) if to_go > 0 else (too_few, days)
        days += min(to_go, conic.period() / 4)
        if too_many < math.inf and (
            iteration > _ITERATIONS_BEFORE_BISECTION or not too_few < days < too_many
        ):
            days = (too_few + too_many) / 2
    if orbit.e < 1 and since < 0:
        orbit = orbit._replace(tp=orbit.tp - direction * orbit.period(gm))
    stays_inside = orbit.aphelion < FAR_AU
    return PassageEnd(jd, orbit, events, stays_inside and not cut_short, cut_short)


def true_passage(comet: Comet, dynamics: Dynamics) -> PlanetaryPassage:
    """The passage of the perihelion that is nearest to the comet's epoch."""
    return passage_near(TruePath(comet, dynamics), expected_perihelion(comet))


def expected_perihelion(comet: Comet) -> float:
    if comet.elements.q >= FAR_AU / 2:
        raise CometError(f"with q = {comet.elements.q:g} au it never nears the planets. Check q.")
    return nearest_perihelion(comet.elements, comet.epoch)
