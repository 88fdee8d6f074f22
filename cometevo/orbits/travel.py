"""How long a comet takes to recede on its conic, or to come back; and how it leaves for good."""

import math

import numpy as np

from cometevo.compiled.kernels import lean_kernel
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import state_at, universal_functions


@lean_kernel
def days_to_reach(distance: float, q: float, e: float, gm: float) -> float:
    """The days from perihelion to this distance, or to aphelion if that is nearer."""
    if distance <= q:
        return 0.0
    beta = gm * (1 - e) / q
    root, half_g1 = math.sqrt(abs(beta)), math.sqrt((distance - q) / (2 * gm * e))
    if beta > 0:
        s = 2 * math.asin(min(1.0, root * half_g1)) / root
    else:
        s = 2 * (math.asinh(root * half_g1) / root if beta < 0 else half_g1)
    return q * s + gm * e * universal_functions(s, beta)[2]


def next_perihelion(conic: Elements, gm: float, jd: float, direction: float) -> float:
    """The conic's first perihelion beyond `jd`; infinitely far if there is none."""
    if direction * (conic.tp - jd) > 0:
        return conic.tp
    return conic.tp + direction * conic.period(gm)


def speed_at_infinity(conic: Elements, gm: float) -> float:
    """The hyperbolic excess speed of an open orbit."""
    return math.sqrt(gm * abs(conic.inv_a))


def asymptote(conic: Elements, direction: int) -> Array:
    """The unit vector to where an open orbit comes from (-1), or to where it goes (1)."""
    r, v = state_at(conic, conic.tp).reshape(2, 3)
    to_perihelion, ahead = r / np.linalg.norm(r), v / np.linalg.norm(v)
    return (direction * math.sqrt(conic.e**2 - 1) * ahead - to_perihelion) / conic.e
