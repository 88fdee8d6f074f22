"""The centre about which an orbit is averaged: the barycentre, if its period is long.

Far out, heliocentric elements show mostly the Sun's own motion, and lack the planets' mass.
"""

import math
from functools import reduce

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import LONG_PERIOD_AU
from cometevo.planets.barycentre import barycentric_energies, total_gm
from cometevo.planets.system import SolarSystem

_DISTANT_INV_A = 1 / LONG_PERIOD_AU
_SURELY_NEAR_INV_A = 0.05  # the Sun's motion cannot bring this down to that


def barycentric_inv_a(system: SolarSystem, states: Array, jd: Array) -> Array:
    """From the energy, which unlike an osculating conic holds near the Sun too."""
    return -2 * barycentric_energies(system, states, jd, system.gms) / total_gm(system)


def inv_a_at_epoch(comet: Comet, system: SolarSystem) -> float:
    state = state_at(comet.elements, comet.epoch)
    return float(barycentric_inv_a(system, state[None], np.array([comet.epoch]))[0])


def inner_system(comet: Comet, system: SolarSystem) -> SolarSystem | None:
    """The bodies about whose barycentre a distant comet moves; None for the Sun."""
    if comet.elements.inv_a > _SURELY_NEAR_INV_A or not system.covers(comet.epoch):
        return None
    distance = math.hypot(*state_at(comet.elements, comet.epoch)[:3])
    size = max(distance / 2, 1 / comet.elements.inv_a if comet.elements.e < 1 else math.inf)
    outer = [planet.name for planet in system.user_defined if planet.elements.inv_a < 1 / size]
    inner = reduce(SolarSystem.without, outer, system)
    return inner if inner.names and inv_a_at_epoch(comet, inner) < _DISTANT_INV_A else None
