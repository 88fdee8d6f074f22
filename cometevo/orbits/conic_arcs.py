"""Evaluate a conic at sixteen points at once, by Lagrange's f and g in universal variables.

The notation is that of `orbits.conics`, but the anomaly s counts from any reference state instead
of from perihelion.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import cross, dot, stumpff_series
from cometevo.compiled.gauss import WEIGHTS
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Lanes, Vectors, largest, load, maximum, minimum, sqrt


class Conic(NamedTuple):
    """A two-body orbit, given by its reference state."""

    r: Vectors
    v: Vectors
    distance: Lanes
    sigma: Lanes  # r · v
    beta: Lanes  # GM/a
    gm: float


class Points(NamedTuple):
    """States on a conic, one in each lane."""

    r: Vectors
    v: Vectors
    days: Lanes  # since the conic's reference state
    distance: Lanes


@formula
def osculating(r: Vectors, v: Vectors, gm: float) -> Conic:
    """The conic that passes through position `r` with velocity `v`."""
    distance = sqrt(dot(r, r))
    return Conic(r, v, distance, dot(r, v), 2.0 * gm / distance - dot(v, v), gm)


@formula
def perihelion_distance(conic: Conic) -> float:
    momentum = cross(conic.r, conic.v)
    p = dot(momentum, momentum)[0] / conic.gm
    return p / (1 + math.sqrt(max(0.0, 1 - p * conic.beta[0] / conic.gm)))


@routine
def _universal_functions(s: Lanes, beta: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """G1, G2 and G3: by series at a quartered argument, then by the duplication formulas."""
    z = beta * s * s
    size, scale, quarterings = largest(abs(z)), 1.0, 0
    while size * scale > 4.0 and quarterings < 60:
        scale, quarterings = scale / 4, quarterings + 1
    z *= scale
    c2, c3 = stumpff_series(z, 2, 11), stumpff_series(z, 3, 11)
    for _ in range(quarterings):
        c1 = 1.0 - z * c3
        c2, c3, z = 0.5 * c1 * c1, 0.25 * (c2 + (1.0 - z * c2) * c3), 4.0 * z
    return s * (1.0 - z * c3), s * s * c2, s * s * s * c3


@formula
def _kepler(conic: Conic, g1: Lanes, g2: Lanes, g3: Lanes) -> tuple[Lanes, Lanes]:
    """Kepler's equation: the elapsed time, and the distance, which is its derivative in s."""
    r0, sigma, gm = conic.distance, conic.sigma, conic.gm
    return r0 * g1 + sigma * g2 + gm * g3, r0 + sigma * g1 + (gm - conic.beta * r0) * g2


@formula
def days_and_distance(conic: Conic, s: Lanes) -> tuple[Lanes, Lanes]:
    """The elapsed time and the distance from the centre at anomaly `s`."""
    g1, g2, g3 = _universal_functions(s, conic.beta)
    return _kepler(conic, g1, g2, g3)


@formula
def points_at(conic: Conic, s: Lanes) -> Points:
    g1, g2, g3 = _universal_functions(s, conic.beta)
    days, distance = _kepler(conic, g1, g2, g3)
    pull, inverse = conic.gm / conic.distance, 1.0 / distance
    f, g = 1.0 - pull * g2, conic.distance * g1 + conic.sigma * g2
    f_dot, g_dot = -pull * g1 * inverse, 1.0 - conic.gm * g2 * inverse
    return Points(f * conic.r + g * conic.v, f_dot * conic.r + g_dot * conic.v, days, distance)


@routine
def anomaly_after(conic: Conic, days: Lanes) -> Lanes:
    """Solve Kepler's equation for s by Laguerre's method.

    The method converges from any starting value (Conway 1986).
    """
    parabolic = (6.0 * largest(abs(days)) / conic.gm) ** (1 / 3)
    s = minimum(maximum(days / conic.distance, -parabolic), parabolic)
    for _ in range(60):
        g1, g2, g3 = _universal_functions(s, conic.beta)
        reached, slope = _kepler(conic, g1, g2, g3)
        curvature = (
            conic.sigma * (1.0 - conic.beta * g2) + (conic.gm - conic.beta * conic.distance) * g1
        )
        excess = reached - days
        change = (
            5.0 * excess / (slope + sqrt(abs(16.0 * slope * slope - 20.0 * excess * curvature)))
        )
        s -= change
        if not largest(abs(change)) > 1e-7 * largest(abs(s)):  # convergence is cubic
            break
    return s


@formula
def natural_anomaly(conic: Conic) -> float:
    """The change of anomaly over which the comet moves by about its distance from the centre."""
    return math.sqrt(conic.distance[0] / conic.gm) / math.sqrt(
        max(1.0, -conic.beta[0] * conic.distance[0] / conic.gm)
    )


@formula
def node_gap(nodes: Points, length: float) -> float:
    """The longest time between two Gauss nodes of an arc with this length in s."""
    return largest(load(WEIGHTS, 0) * nodes.distance) * abs(length)
