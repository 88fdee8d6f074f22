"""How long a comet takes to recede on its conic, or to come back to perihelion."""

import math

from cometevo.compiled.kernels import lean_kernel
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import universal_functions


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
