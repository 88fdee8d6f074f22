"""The planets as rings: precessing, fixed as at the epoch, or circles in the ecliptic."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cometevo.compiled.lanes import WIDTH
from cometevo.forces.tide import NO_TIDE, Tide
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements, Planet
from cometevo.orbits.constants import GIANT_MASS, GM_SUN, J2000, YEAR_DAYS
from cometevo.planets.bodies import BODIES, hill_radius
from cometevo.planets.secular_motion import (
    SERIES_SHAPE,
    VALID_YEARS,
    mean_axis,
    mean_period,
    new_samples,
    series_of,
)
from cometevo.planets.system import SolarSystem
from cometevo.theories.secular.average import AveragingMethod
from cometevo.theories.secular.ellipse import vectors_of
from cometevo.theories.secular.history import SecularHistory
from cometevo.theories.secular.quadrature import MOST_PANELS
from cometevo.theories.secular.rates import RingField
from cometevo.theories.secular.second_order import NO_HARMONICS, Harmonics, slowest_harmonics

_CIRCLE = np.array([0.0, 0.0, 1.0, 0.0, 0.0, 0.0])
_ENCOUNTER_HILL_RADII = 2.2
_SOFTENING_HILL_RADII = 0.2


class Orbit(NamedTuple):
    """A bound orbit without its phase: the semi-major axis, and the two vectors of `ellipse`."""

    a: float
    vectors: Array
    about: SolarSystem | None = None  # the bodies whose barycentre is its centre; None for the Sun

    @classmethod
    def of(cls, elements: Elements, about: SolarSystem | None = None) -> "Orbit":
        return cls(1 / elements.inv_a, vectors_of(*elements[1:5]), about)

    @property
    def kozai(self) -> float:
        """sqrt(1 - e²) cos i."""
        return float(self.vectors[2])


class Ring(NamedTuple):
    """A planet with its mass spread along its orbit."""

    name: str
    gm: float
    period: float
    orbit: Orbit
    epoch: float = J2000
    series: Array | None = None  # a built-in planet's secular series, which replaces orbit.vectors

    @property
    def is_giant(self) -> bool:
        return self.gm > GIANT_MASS * GM_SUN

    @property
    def hill_radius(self) -> float:
        return hill_radius(self.gm / GM_SUN, self.orbit.a)

    @property
    def encounter_radius(self) -> float:
        """A pass closer than this spoils the average. Small planets are too rarely hit to count."""
        return _ENCOUNTER_HILL_RADII * self.hill_radius if self.is_giant else 0.0


def builtin_ring(name: str) -> Ring:
    orbit = Orbit(mean_axis(name), _CIRCLE)
    return Ring(name, BODIES[name].gm, mean_period(name), orbit, series=series_of(name))


def user_ring(planet: Planet) -> Ring:
    period = planet.elements.period(planet.orbit_gm)
    return Ring(planet.name, planet.mass * GM_SUN, period, Orbit.of(planet.elements), planet.epoch)


@dataclass(frozen=True)
class RingModel:
    """The rings and the settings of a secular run, shared by all its comets."""

    user_defined: tuple[Ring, ...]
    builtin: tuple[Ring, ...]
    motion: str  # precessing, fixed or circular
    relativity: bool
    method: AveragingMethod
    order: int = 1  # in the planets' masses
    tide: Tide = NO_TIDE

    @property
    def rings(self) -> tuple[Ring, ...]:
        """All rings, in the order of `SecularHistory.names`."""
        return self.user_defined + self.builtin

    def covers(self, epoch: float, span: tuple[float, float]) -> bool:
        """Whether the built-in planets' mean orbits are known at every time that a run needs."""
        needed = {"precessing": (epoch, *span), "fixed": (epoch,), "circular": ()}[self.motion]
        return not self.builtin or all(abs(jd - J2000) <= VALID_YEARS * YEAR_DAYS for jd in needed)

    def history(self, orbit: Orbit, epoch: float) -> SecularHistory:
        """Set up the integration of one comet's orbit from its epoch."""
        moved = self._user_rings_at(epoch) if self.motion == "precessing" else self.user_defined
        history = replace(self, user_defined=moved)._history_as_given(orbit, epoch)
        if self.order == 2 and self.rings:
            history.field = history.field._replace(harmonics=self._harmonics(history))
        return history

    def _history_as_given(self, orbit: Orbit, epoch: float) -> SecularHistory:
        rings = self.rings
        vectors = [_CIRCLE if self.motion == "circular" else ring.orbit.vectors for ring in rings]
        field = RingField(
            gms=np.array(
                [orbit.about.gms.sum() if orbit.about else 0.0, *(ring.gm for ring in rings)]
            ),
            axes=np.array([orbit.a, *(ring.orbit.a for ring in rings)]),
            series=self._series(epoch),
            relativity=self.relativity,
            tide=self.tide,
            method=self.method,
            harmonics=NO_HARMONICS,
            vectors=np.concatenate([orbit.vectors, *vectors, np.zeros(WIDTH)]),
            samples=new_samples(len(self.builtin)),
            edges=np.zeros(MOST_PANELS + 1),
            abandoned=np.zeros(1),
        )
        movers = 1 + len(self.user_defined) if self.motion == "precessing" else 1
        names = tuple(ring.name for ring in rings)
        return SecularHistory(field, names, float(epoch), field.vectors[: 6 * movers].copy())

    def _harmonics(self, history: SecularHistory) -> Harmonics:
        """Choose the second-order terms: those of the planet that matters most.

        Each planet's mass is weighted by how near its period is to the comet's. There are no terms
        if that planet is small, or if the comet can meet it: no average describes an encounter.
        """
        ratios = np.array([history.period / ring.period for ring in self.rings])
        number = int(np.argmax(history.field.gms[1:] * np.minimum(ratios, 1 / ratios) ** 2))
        ring = self.rings[number]
        distances = history.distances(np.array([history.epoch]), history.state[None])
        if not ring.is_giant or distances[0, number] < ring.encounter_radius:
            return NO_HARMONICS
        motions = math.tau / history.period, math.tau / ring.period
        return slowest_harmonics(1 + number, _SOFTENING_HILL_RADII * ring.hill_radius, *motions)

    def _series(self, epoch: float) -> Array:
        moving = () if self.motion == "circular" else self.builtin
        series = np.array([ring.series for ring in moving]).reshape(-1, *SERIES_SHAPE)
        if self.motion == "fixed":
            series[..., 2, :] += series[..., 0, :] * (epoch - J2000)
            series[..., 0, :] = 0
        return series

    def _user_rings_at(self, epoch: float) -> tuple[Ring, ...]:
        """The user-defined rings precessed to `epoch`. All start at the epoch of the first."""
        if not self.user_defined or self.user_defined[0].epoch == epoch:
            return self.user_defined
        # A SecularHistory needs a comet: this dummy is too far out to limit the steps.
        dummy = Orbit(1e3 * max(ring.orbit.a for ring in self.rings), _CIRCLE)
        history = replace(self, tide=NO_TIDE)._history_as_given(dummy, self.user_defined[0].epoch)
        moved = history.states_outward(np.array([epoch])).reshape(-1, 6)[1:]
        return tuple(
            ring._replace(orbit=Orbit(ring.orbit.a, vectors), epoch=epoch)
            for ring, vectors in zip(self.user_defined, moved, strict=True)
        )
