"""Orbits about the centre of mass of the Sun and a run's bodies, with their total mass."""

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_of
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.system import SolarSystem


def total_gm(system: SolarSystem) -> float:
    return GM_SUN + float(system.gms.sum())


def barycentre(system: SolarSystem, planets: Array) -> Array:
    """Return the barycentre's heliocentric state, given the planets' states at one time."""
    return system.gms @ planets / total_gm(system)


def barycentric_orbit(system: SolarSystem, state: Array, jd: float) -> Elements:
    """Return the barycentric elements of a heliocentric state."""
    centre = barycentre(system, system.states(np.array([jd]))[0])
    return elements_of(state - centre, jd, total_gm(system))
