"""How near a comet's clones come to a planet, around each of the comet's own approaches."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import elements_of
from cometevo.planets.system import SolarSystem
from cometevo.propagation.clone_run import Snapshots
from cometevo.propagation.trajectory import Event

_SAMPLES = 65  # around each approach
_LONGEST_WINDOW_DAYS = 100_000.0


class CloneApproaches:
    """Each clone's least distance within half a revolution of each of the comet's approaches.

    The revolution is the comet's or the planet's, whichever is shorter. A clone's own encounters
    give that distance exactly. One that stays too far for an encounter is sampled at `times`.
    """

    def __init__(self, system: SolarSystem, approaches: Sequence[Event], clones: int) -> None:
        self._system = system
        self._bodies = np.array([event.body for event in approaches], dtype=object)
        self._first, self._last = _windows(system, approaches)
        self.times = np.unique(np.linspace(self._first, self._last, _SAMPLES))
        self._exact = np.full((clones, len(approaches)), np.nan)
        self._sampled = self._exact.copy()
        self.hits = np.zeros((clones, len(approaches)), dtype=bool)

    def distances(self) -> Array:
        """[clone, approach]; NaN for a clone that has ended before."""
        return np.where(np.isnan(self._exact), self._sampled, self._exact)

    def read(self, snapshots: Snapshots) -> None:
        for number, event in snapshots.events:
            rows = (self._bodies == event.body) & self._overlapping(event.jd, event.jd)
            self._exact[number, rows] = np.fmin(self._exact[number, rows], event.distance)
            self.hits[number, rows] |= event.is_impact
        if len(jd := snapshots.jd):
            bodies = self._system.states(jd, moon=True)
            for row in np.flatnonzero(self._overlapping(jd.min(), jd.max())).tolist():
                self._read_samples(row, jd, snapshots.states, bodies)

    def _overlapping(self, first: float, last: float) -> NDArray[np.bool_]:
        return (self._first <= last) & (first <= self._last)

    def _read_samples(self, row: int, jd: Array, states: Array, bodies: Array) -> None:
        """Near each sample the relative path is taken as straight."""
        first, last = self._first[row], self._last[row]
        inside = (first <= jd) & (jd <= last)
        names, body = (*self._system.names, "moon"), self._bodies[row]  # or else it is the Sun
        relative = states[:, inside] - (bodies[inside, names.index(body)] if body in names else 0.0)
        r, v = relative[..., :3], relative[..., 3:]
        half_gap = (last - first) / (_SAMPLES - 1) / 2
        days = np.clip(-(r * v).sum(axis=-1) / (v * v).sum(axis=-1), -half_gap, half_gap)
        distances = np.linalg.norm(r + days[..., None] * v, axis=-1)
        least = np.fmin.reduce(distances, axis=1, initial=np.nan)
        self._sampled[:, row] = np.fmin(self._sampled[:, row], least)


def _windows(system: SolarSystem, approaches: Sequence[Event]) -> tuple[Array, Array]:
    """The first and last times for each approach. They stop halfway to the planet's next one."""
    jd = np.array([event.jd for event in approaches])
    planets, half = system.states(jd), np.empty(len(jd))
    for row, event in enumerate(approaches):
        states = [event.state]
        if event.body in system.names:
            states.append(planets[row, system.names.index(event.body)])
        periods = [elements_of(state, event.jd).period() for state in states]
        half[row] = min(*periods, _LONGEST_WINDOW_DAYS) / 2
    first, last = jd - half, jd + half
    for body in {event.body for event in approaches}:
        rows = np.array([row for row in np.argsort(jd) if approaches[row].body == body])
        halfway = (jd[rows[1:]] + jd[rows[:-1]]) / 2
        first[rows[1:]] = np.maximum(first[rows[1:]], halfway)
        last[rows[:-1]] = np.minimum(last[rows[:-1]], halfway)
    return np.clip(first, *system.span), np.clip(last, *system.span)
