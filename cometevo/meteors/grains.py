"""The grains of one trail, and where each passes the Earth's orbit.

They leave the comet at one perihelion, along its motion, and differ only in speed. That speed is
counted in small steps. A grain's lag is its time at a node, less the time when the Earth is there.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cometevo.compiled.lanes import WIDTH
from cometevo.errors import StallError
from cometevo.forces.model import Model
from cometevo.forces.workspace import TANGENT_ROWS
from cometevo.meteors.radiants import (
    EARTH_LONGITUDE_AT_J2000,
    SIDEREAL_YEAR_DAYS,
    ascending_nodes,
    days_since_perihelion,
    states_towards,
)
from cometevo.meteors.releases import Release
from cometevo.orbits.arrays import Array, length
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_along, elements_of
from cometevo.orbits.constants import AU_KM, DAY_S, GM_SUN, J2000, YEAR_DAYS
from cometevo.planets.planet_orbits import osculating_orbits
from cometevo.planets.system import SolarSystem
from cometevo.propagation.ensemble.ensemble import Ensemble
from cometevo.propagation.errors.sizes import size
from cometevo.propagation.errors.smoother import TINY, packed
from cometevo.propagation.integrator import Integrator, Tangents

Steps = NDArray[np.int64]
_M_S = 1e-3 * DAY_S / AU_KM  # in au/d
# One step changes the period by this. A real trail blurs whatever is shorter.
_STEP_DAYS = 0.5
_LEAST_INV_A = 0.01  # a longer orbit has the step of this one
_PLANETS_INV_A = 0.002  # by up to this, a grain's osculating 1/a belies its period
# A grain goes on along its conic from a day before the encounter, since the Earth would deflect it.
_LEAD_DAYS, _FIRST_LEAD_DAYS, _ROUND_DAYS = 1.0, 15.0, 8.0
_DIFFERENCE_AU = 1e-5


class Meetings(NamedTuple):
    """Grains at their nodes, each with the Earth as that crosses the grain's plane."""

    jd: Array
    lag_days: Array  # NaN for a grain that has hit something
    miss_au: Array
    states: Array
    earth: Array


@dataclass
class _Each:
    """The observer of an ensemble that keeps a measure of each member."""

    measure: Callable[[Comet], Any]
    values: list[Any] = field(default_factory=list)

    def updated(self, members: list[Comet]) -> Self:
        return replace(self, values=list(map(self.measure, members)))

    def merge(self, other: Self) -> None:
        self.values += other.values


class Grains:
    def __init__(self, release: Release, model: Model, beta: float, last_jd: float) -> None:
        self._release, self._beta, self._gm = release, beta, GM_SUN * (1 - beta)
        self._model = model.but(finds_encounters=False)
        self._r, self._speed = math.hypot(*release.state[:3]), math.hypot(*release.state[3:])
        self._comets_inv_a = 2 / self._r - self._speed**2 / GM_SUN
        inv_a = max(self._comets_inv_a, _LEAST_INV_A)
        self._step = _STEP_DAYS / float(_period_by_speed(inv_a, self._speed, GM_SUN))
        # The grains that come just too late are the neighbours of those that are wanted.
        margin = np.clip(_period(inv_a, GM_SUN) / 5, 2 * YEAR_DAYS, 10 * YEAR_DAYS)
        self._until = min(last_jd + float(margin), model.system.span[1])

    def range_within(self, speed_m_s: float) -> tuple[int, int]:
        """Return the slowest and the fastest step. A faster grain would not be back in time."""
        days = 1.3 * (self._until - self._release.jd)
        inv_a = (math.tau**2 / (self._gm * days**2)) ** (1 / 3) - _PLANETS_INV_A
        fastest = math.sqrt(max(self._gm * (2 / self._r - inv_a), 0.0)) - self._speed
        limit = min(speed_m_s * _M_S, self._speed / 2)
        return -math.ceil(limit / self._step), math.ceil(min(limit, fastest) / self._step)

    def ejection_m_s(self, steps: Array) -> Array:
        return steps * (self._step / _M_S)

    def delta_a0(self, steps: Array) -> Array:
        return 1 / self._inv_a(steps) - 1 / self._comets_inv_a

    def days_a_step(self, steps: Array | Steps) -> Array:
        """Return how far apart neighbouring grains are, after one undisturbed revolution."""
        inv_a, speeds = np.maximum(self._inv_a(steps), 1e-6), self._speed + steps * self._step
        return _period_by_speed(inv_a, speeds, self._gm) * self._step

    def nodes(self, steps: Steps) -> tuple[Steps, Array]:
        """Return the grains that hit nothing, and their nodes [3, grain, node], found roughly.

        Each revolution has two nodes. Each of those has a date, a miss, and a lag in years, which
        is whole at an encounter and runs on from year to year.
        """
        found = self._measured(steps.tolist(), self._returns)
        lasting = [each for each in found if each is not None]
        counts, rows = np.array([*map(len, lasting)], int), np.vstack([np.empty((0, 7)), *lasting])
        jd, conics = rows[:, 0], elements_along(rows[:, 1:], rows[:, 0], self._gm)
        is_past = (jd == self._until) & (conics[:, 5] < jd)
        with np.errstate(invalid="ignore", divide="ignore"):
            conics[is_past, 5] += _period((1 - conics[:, 1]) / conics[:, 0], self._gm)[is_past]
        earth = osculating_orbits(self._model.system, "earth", jd)
        nodes = np.full((3, len(lasting), counts.max(initial=0), 2), np.nan)
        is_reached = np.arange(nodes.shape[2]) < counts[:, None]
        for side in 0, 1:
            nodes[:, is_reached, side] = self._node(conics, earth, side)
        kept = steps[[each is not None for each in found]]
        return kept, nodes.reshape(3, len(lasting), 2 * nodes.shape[2])

    def meetings(self, steps: Iterable[float], near_jd: Array) -> Meetings:
        """Follow grains until the Earth crosses their planes, within days of these dates."""
        paths = self._measured(steps, self._path)
        jd = _ROUND_DAYS * np.rint(near_jd / _ROUND_DAYS)  # so that a rough date leaves no trace
        dates = jd - _FIRST_LEAD_DAYS
        for _ in range(2):
            meetings = self._on_conics(np.array([*map(_state_at, paths, dates)]), dates, jd)
            dates = np.maximum(meetings.jd - _LEAD_DAYS, dates)
        return meetings

    def errors(self, steps: float, jd: float) -> tuple[float, float]:
        """Return what the comet's errors at the release do to an encounter's time and miss.

        They are carried to the node as tangents. Another grain then makes up for any lag.
        """
        if not np.isfinite(self._release.tangents).all():
            return math.inf, math.inf
        grain, matrix = self._grain(steps), np.zeros((TANGENT_ROWS, WIDTH))
        matrix[3:6, 0] = self._release.state[3:] * (self._step / self._speed)
        matrix[:6, 1:7] = packed(self._release.tangents)
        path = Integrator(grain, self._model, 1, tangents=Tangents.of(TINY * matrix, 1, grain))
        date = np.array([jd - _LEAD_DAYS])
        (state,) = path.advance(date[0], date).states
        deviations = path.row_tangents[0, :, :7].T / TINY
        scales = _DIFFERENCE_AU / np.maximum(length(deviations[:, :3]), 1e-9)
        ahead, behind = (
            self._on_conics(state + sign * scales[:, None] * deviations, *np.tile([date, [jd]], 7))
            for sign in (1, -1)
        )
        days, lags, misses = (np.subtract(ahead[:3], behind[:3])) / (2 * scales)
        errors = size(np.array([x[1:] - x[0] * lags[1:] / lags[0] for x in (days, misses)]))
        error_days, error_au = np.nan_to_num(errors, nan=math.inf).tolist()
        return error_days, error_au

    def _inv_a(self, steps: Array | Steps) -> Array:
        return 2 / self._r - (self._speed + steps * self._step) ** 2 / self._gm

    def _grain(self, steps: float) -> Comet:
        comet, jd, state = self._release[:3]
        state = state * np.repeat([1.0, 1 + steps * self._step / self._speed], 3)
        return Comet(comet.name, jd, elements_of(state, jd), twin=comet.twin, beta=self._beta)

    def _path(self, grain: Comet) -> Integrator:
        return Integrator(grain, self._model, 1)

    def _measured(self, steps: Iterable[float], measure: Callable[[Comet], Any]) -> list[Any]:
        observer = _Each(measure)
        Ensemble.of(map(self._grain, steps), self._model, jobs=1, as_given=True).observe(observer)
        return observer.values

    def _returns(self, grain: Comet) -> Array | None:
        """Return a date and a state at each perihelion and at the end, or None after an impact."""
        path = self._path(grain)
        try:
            events = path.advance(self._until, passages=math.inf).events
        except StallError:
            return None
        rows = [(e.jd, *e.state) for e in events if e.jd > grain.epoch + 1]
        return None if path.impact else np.array([*rows, (path.jd, *path.state)])

    def _node(self, conics: Array, earth: Array, side: int) -> tuple[Array, Array, Array]:
        """Return the dates, misses and lags at the ascending node, or with `side` the other."""
        directions = ascending_nodes(conics, earth) * (1 - 2 * side)
        theirs = states_towards(earth, directions)
        ours = states_towards(conics, directions, self._gm)
        earth_jd = earth[:, 5] + days_since_perihelion(theirs)
        node_jd = conics[:, 5] + days_since_perihelion(ours, self._gm)
        # Number the Earth's passages from the comet's own node, so that neighbouring grains agree.
        own = elements_of(self._release.state, self._release.jd).node + side * math.pi
        turns = (np.arctan2(directions[:, 1], directions[:, 0]) - own) / math.tau
        years = (earth_jd - J2000) / SIDEREAL_YEAR_DAYS - (turns - np.rint(turns))
        passages = np.rint(years - (own - EARTH_LONGITUDE_AT_J2000) / math.tau)
        lags = passages + (node_jd - earth_jd) / SIDEREAL_YEAR_DAYS
        return node_jd, length(theirs[:, :3]) - length(ours[:, :3]), lags

    def _on_conics(self, states: Array, dates: Array, jd: Array) -> Meetings:
        """Take each grain along its conic from `dates`, to the Earth's crossing near `jd`."""
        system, poles = self._model.system, np.cross(states[:, :3], states[:, 3:])
        for _ in range(4):
            earth = earth_states(system, jd)
            days = -np.vecdot(earth[:, :3], poles) / np.vecdot(earth[:, 3:], poles)
            jd = np.clip(jd + np.nan_to_num(days).clip(-30, 30), *system.span)
        conics = elements_along(states, dates, self._gm)
        at_node = states_towards(conics, earth[:, :3], self._gm)
        lags = conics[:, 5] + days_since_perihelion(at_node, self._gm) - jd
        misses = length(earth[:, :3]) - length(at_node[:, :3])
        return Meetings(jd, np.where(np.abs(days) < 1e-4, lags, np.nan), misses, at_node, earth)


def earth_states(system: SolarSystem, jd: Array) -> Array:
    """Return those of the Earth's own centre, and not of its barycentre with the Moon."""
    return system.states(jd, moon=True)[:, system.names.index("earth")]


def _state_at(path: Integrator, jd: float) -> Array:
    try:
        path.advance(jd)
    except StallError:
        return np.full(6, np.nan)
    return np.full(6, np.nan) if path.impact else path.state


def _period(inv_a: Array | float, gm: float) -> Array:
    return math.tau / np.sqrt(gm * inv_a**3)


def _period_by_speed(inv_a: Array | float, speed: Array | float, gm: float) -> Array:
    """The derivative of the period by the speed at perihelion, 3 P a v / GM."""
    return 3 * _period(inv_a, gm) * speed / (inv_a * gm)
