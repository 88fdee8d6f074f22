"""The planets on fixed ellipses, for passages that are too far apart for any ephemeris."""

import math

import numpy as np

from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import elements_of
from cometevo.orbits.constants import CENTURY_DAYS, GM_SUN, J2000
from cometevo.planets.system import SolarSystem

_SAMPLES = 2000


def mean_planets(system: SolarSystem) -> list[Planet]:
    """The real planets' orbits averaged over 1900 to 2100, then the user-defined ones unchanged."""
    real = len(system.names) - len(system.user_defined)
    if not real:
        return list(system.user_defined)
    first, last = np.clip([J2000 - CENTURY_DAYS, J2000 + CENTURY_DAYS], *system.span)
    states = system.states(np.linspace(first, last, _SAMPLES))
    averaged = [
        _averaged(system.names[k], float(system.gms[k]) / GM_SUN, states[:, k]) for k in range(real)
    ]
    return [*averaged, *system.user_defined]


def _averaged(name: str, mass: float, states: np.ndarray) -> Planet:
    """The ellipse with the mean vectors of angular momentum and eccentricity."""
    gm = GM_SUN * (1 + mass)
    position, velocity = states[:, :3], states[:, 3:]
    momenta = np.cross(position, velocity)
    outward = position / np.linalg.norm(position, axis=1, keepdims=True)
    momentum = momenta.mean(axis=0)
    eccentricity = (np.cross(velocity, momenta) / gm - outward).mean(axis=0)
    e = math.hypot(*eccentricity)
    q = momentum @ momentum / (gm * (1 + e))
    perihelion = q * eccentricity / e
    state = np.concatenate([perihelion, np.cross(momentum, perihelion) / q**2])
    return Planet(name, mass, J2000, elements_of(state, J2000, gm))
