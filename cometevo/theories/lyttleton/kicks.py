"""The change of 1/a in one passage, for parabolic comets of random orientation.

The planets' changes are added, as Lyttleton proposes. Each is his integral, unless the comet
enters that planet's Hill sphere: then it is followed under the Sun and that planet.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Elements, Planet
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.travel import days_to_reach
from cometevo.planets.barycentre import barycentric_orbit
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import states_on_path
from cometevo.theories.lyttleton.orientation import isotropic_angles, orbit_axes
from cometevo.theories.lyttleton.parabolic import Perturber, parabolic_changes, perturbers

# This far out, 1/a differs from its limit by under 2e-4 of the planet's typical change of 1/a.
_FAR_IN_ORBIT_RADII = 20


class Kicks(NamedTuple):
    """Random passages, with the change of 1/a that each planet causes in each."""

    angles: Array  # [comet, (i, node, peri)]
    phases: Array  # [comet, planet]: the planet's mean anomaly at the comet's perihelion
    changes: Array  # [comet, planet], in 1/au; NaN for an impact
    close: np.ndarray  # [comet, planet]: whether its Hill sphere was entered

    @property
    def totals(self) -> Array:
        return self.changes.sum(axis=1)


@dataclass(frozen=True)
class PassageModel:
    """Draws random parabolic passages of perihelion distance `q` through a set of planets."""

    q: float
    planets: tuple[Planet, ...]

    @cached_property
    def _perturbers(self) -> list[Perturber]:
        return perturbers(self.planets)

    def draw(self, random: np.random.Generator, count: int) -> Kicks:
        angles = isotropic_angles(random, count)
        phases = random.uniform(0, math.tau, (count, len(self.planets)))
        axes = orbit_axes(angles)
        changes = np.column_stack(
            [
                parabolic_changes(self.q, axes, phases[:, k], p)
                for k, p in enumerate(self._perturbers)
            ]
        )
        close = np.isnan(changes)
        for row, k in np.argwhere(close):
            changes[row, k] = direct_change(self.q, angles[row], phases[row, k], self.planets[k])
        return Kicks(angles, phases, changes, close)

    def integrated(self, kicks: Kicks) -> Array:
        """Recompute `kicks.totals`, taking every planet's part by direct integration."""
        return np.array(
            [
                sum(
                    direct_change(self.q, angles, *pair)
                    for pair in zip(phases, self.planets, strict=True)
                )
                for angles, phases in zip(kicks.angles, kicks.phases, strict=True)
            ]
        )


def direct_change(q: float, angles: Array, phase: float, planet: Planet) -> float:
    """The change of barycentric 1/a due to one planet, by direct integration; NaN for an impact.

    The comet is integrated backward and forward from the heliocentric parabola at perihelion.
    """
    orbit = planet.elements
    planet = Planet(planet.name, planet.mass, 0.0, orbit._replace(tp=0.0))
    system = SolarSystem.chosen(None, None, [planet], relativity=False)
    tp = float(phase) / math.tau * orbit.period(planet.orbit_gm)
    days = days_to_reach(_FAR_IN_ORBIT_RADII * (1 + orbit.e) / orbit.inv_a + q, q, 1.0, GM_SUN)
    comet = Comet("", tp, Elements(q, 1.0, *angles.tolist(), tp))  # type: ignore[call-arg]
    times = np.array([tp - days, tp + days])
    states = states_on_path(comet, Dynamics(system), times)
    if np.isnan(states).any():
        return math.nan
    before, after = (barycentric_orbit(system, *end) for end in zip(states, times, strict=True))
    return after.inv_a - before.inv_a
