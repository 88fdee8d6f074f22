"""First-order changes of a nearly circular orbit under a planet on a circle, in closed form.

Williams's elliptic integrals are kept, with no expansion in the ratio of the axes, but the
planet moves. The only divisor is the synodic frequency, so exact commensurabilities are finite.
"""

import math
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.theories.williams.synodic import Synodic, change

_RESONANCE_WIDTH = 1e-3  # in n / (n - n')


class Circle(NamedTuple):
    """A planet on a circular orbit."""

    gm: float
    radius: float
    motion: float
    longitude: float


def elliptic_changes(elements: Array, gm: float, planet: Circle, days: Array) -> Array:
    """The first-order changes of equinoctial elements in the planet's plane, shape (time, 6)."""
    a, longitude, tilt = elements[0], elements[1], complex(*elements[4:])
    g, b, n = planet.gm, planet.radius, math.sqrt(gm / a**3)
    s = n - planet.motion
    v, start = n / s, longitude - planet.longitude
    synodic = Synodic(a, b, start, start + s * days)
    psi, chi = synodic.psi, np.exp(1j * (longitude - v * start))
    potential = g * (1 / synodic.distance - a * np.cos(psi) / b**2)
    j1, j3, indirect = synodic.j1, synodic.j3, a * change(np.sin(psi)) / b**2

    da = 2 * change(potential) / (n * a * s)
    from_motion = -3 * (g * (j1 - indirect) / s - potential[0] * days) / (a * a * s)
    from_epoch = -g * ((b * b - a * a) * j3 - j1 - 2 * indirect) / (n * a * a * s)

    p, q = synodic.over_distance(v)
    sidebands = synodic.plain(v + 1) + synodic.plain(v - 1)
    y = (2 * v - 0.5) * p + (b * b - a * a) * q / 2 - (v + 0.5) * a * sidebands / b**2
    dz = chi / (n * a * a * s) * (2 * change(potential * np.exp(1j * v * psi)) - 1j * g * y)

    fast, slow = (synodic.over_distance(w)[1] - synodic.plain(w) / b**3 for w in (2 * v - 1, 1))
    dzeta = 1j * g * b / (2 * n * a * s) * (tilt.conjugate() * chi**2 * fast - tilt * slow)
    return np.stack([da, from_motion + from_epoch, dz.real, dz.imag, dzeta.real, dzeta.imag], 1)


def resonance_correction(
    elements: Array, gm: float, planet: Circle, days: Array, changes: Array
) -> Array:
    """The second-order changes that keep Jacobi's constant as e grows in a p : p ± 1 resonance."""
    a, n = elements[0], math.sqrt(gm / elements[0] ** 3)
    s = n - planet.motion
    v, correction = n / s, np.zeros_like(changes)
    if abs(v - round(v)) < _RESONANCE_WIDTH and round(v) not in (0, 1):
        along, squared = changes[:, 2:4] @ elements[2:4], (changes[:, 2:4] ** 2).sum(axis=1)
        correction[:, 0] = -planet.motion * a * (2 * along + squared) / s
        correction[:, 1] = 1.5 * planet.motion * v * days * (along + squared / 3)
    return correction
