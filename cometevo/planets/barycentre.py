"""Orbits about the centre of mass of the Sun and a run's bodies, with their total mass."""

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.system import SolarSystem


def total_gm(system: SolarSystem) -> float:
    return GM_SUN + float(system.gms.sum())


def barycentre(system: SolarSystem, planets: Array) -> Array:
    """Return the barycentre's heliocentric state, given the planets' at one time or several."""
    return system.gms @ planets / total_gm(system)


def barycentric_states(system: SolarSystem, states: Array, jd: Array) -> Array:
    """Refer heliocentric states, one for each time, to the barycentre."""
    return states - barycentre(system, system.states(jd))


def barycentric_energies(system: SolarSystem, states: Array, jd: Array, gms: Array) -> Array:
    """The energy per unit mass at each heliocentric state, in the field of the Sun and `gms`.

    Unlike that of a conic about the Sun or the barycentre, it changes only by the planets' work.
    """
    planets = system.states(jd)
    velocity = (states - barycentre(system, planets))[:, 3:]
    distances = np.linalg.norm(states[:, None, :3] - planets[:, :, :3], axis=2)
    potential = GM_SUN / np.linalg.norm(states[:, :3], axis=1)
    potential += (gms[gms > 0] / distances[:, gms > 0]).sum(axis=1)
    return (velocity**2).sum(axis=1) / 2 - potential


def barycentric_orbit(system: SolarSystem, state: Array, jd: float) -> Elements:
    """Return the barycentric elements of a heliocentric state."""
    centre = barycentre(system, system.states(np.array([jd]))[0])
    return elements_of(state - centre, jd, total_gm(system))


def heliocentric_orbit(system: SolarSystem, barycentric: Elements, jd: float) -> Elements:
    """The inverse of `barycentric_orbit`."""
    centre = barycentre(system, system.states(np.array([jd]))[0])
    return elements_of(state_at(barycentric, jd, total_gm(system)) + centre, jd)
