"""How nearly an orbit meets a ring. Orbits here are in the ring's axes."""

import math

from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, load, sqrt, x_of, y_of, z_of
from cometevo.theories.secular.ellipse import Ellipse
from cometevo.theories.secular.quadrature import (
    COPLANAR,
    EVEN_NODES,
    mutual_tilt,
    points_at,
    singular_anomalies,
)


@formula
def nodal_gaps(orbit: Ellipse, ring: Ellipse) -> tuple[float, float]:
    """The ring's radius over the orbit's, less 1, at each mutual node: zero at a crossing."""
    tilt = mutual_tilt(orbit)
    x, y = orbit.p_axis[0], orbit.p_axis[1]
    if tilt >= COPLANAR:
        x, y = -orbit.pole[1] / tilt, orbit.pole[0] / tilt
    own, other = orbit.e * (x * orbit.p_axis[0] + y * orbit.p_axis[1]), ring.e * x
    ratio = ring.q * (1 + ring.e) / (orbit.q * (1 + orbit.e))
    return ratio * (1 + own) / (1 + other) - 1, ratio * (1 - own) / (1 - other) - 1


@routine
def least_distance(orbit: Ellipse, ring: Ellipse) -> float:
    """The least distance between the two curves, to first order in e' times that distance."""
    least_squared = math.inf
    for singularity in singular_anomalies(orbit, ring):
        centre, width = singularity.real, min(3 * singularity.imag, math.pi)
        for _ in range(2):
            anomaly = centre + width * (load(EVEN_NODES, 0) - 0.5)
            r = points_at(orbit, anomaly)[0]
            radius = sqrt(x_of(r) * x_of(r) + y_of(r) * y_of(r)) + 1e-100
            off_ring = radius + ring.e * x_of(r) - ring.q * (1 + ring.e)
            slope_squared = 1 + ring.e * (ring.e + 2 * x_of(r) / radius)
            squared = off_ring * off_ring / slope_squared + z_of(r) * z_of(r)
            nearest = 0
            for lane in range(1, WIDTH):
                nearest = lane if squared[lane] < squared[nearest] else nearest
            centre, width = anomaly[nearest], 2 * width / WIDTH
            least_squared = min(least_squared, squared[nearest])
    return math.sqrt(least_squared)
