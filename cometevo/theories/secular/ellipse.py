"""An orbit without its phase, held as Milankovitch's two vectors.

A row of six numbers holds j, the angular momentum over that of a circle of the same a, and then
the eccentricity vector. Neither is singular at e = 0 or 1, or at i = 0 or 180°.
"""

import math
from typing import NamedTuple

from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Lanes, Vectors, floor, vectors
from cometevo.compiled.triples import Triple, add3, cross3, dot3, scale3
from cometevo.orbits.arrays import Array
from cometevo.orbits.conic_arcs import anomaly_after, osculating, points_at

NO_DIRECTION = 1e-13  # an e or sin i below this has no direction


class Ellipse(NamedTuple):
    a: float
    b: float
    q: float
    e: float
    p_axis: Triple  # towards perihelion
    q_axis: Triple
    pole: Triple


@routine
def ellipse_of(a: float, vectors: Array, first: int) -> Ellipse:
    """Build an Ellipse from the six numbers at `first`, which need only nearly obey j² + e² = 1."""
    j = vectors[first], vectors[first + 1], vectors[first + 2]
    apse = vectors[first + 3], vectors[first + 4], vectors[first + 5]
    j_length = math.sqrt(dot3(j, j))
    pole = scale3(1 / j_length, j)
    apse = add3(apse, scale3(-dot3(apse, pole), pole))
    e_length = math.sqrt(dot3(apse, apse))
    if e_length < NO_DIRECTION:
        apse = cross3(pole, (1.0, 0.0, 0.0) if abs(pole[0]) < 0.5 else (0.0, 1.0, 0.0))
    p_axis = scale3(1 / math.sqrt(dot3(apse, apse)), apse)
    norm = math.sqrt(e_length * e_length + j_length * j_length)
    e, eta = e_length / norm, j_length / norm
    return Ellipse(a, a * eta, a * eta * eta / (1 + e), e, p_axis, cross3(pole, p_axis), pole)


@formula
def resized(orbit: Ellipse, factor: float) -> Ellipse:
    a, b, q, e, p_axis, q_axis, pole = orbit
    return Ellipse(factor * a, factor * b, factor * q, e, p_axis, q_axis, pole)


@formula
def flattened(orbit: Ellipse) -> Ellipse:
    """Project an orbit that is very nearly in the plane z = 0 exactly onto it."""
    a, b, q, e, p_axis, q_axis, pole = orbit
    p_axis, q_axis = (p_axis[0], p_axis[1], 0.0), (q_axis[0], q_axis[1], 0.0)
    return Ellipse(a, b, q, e, p_axis, q_axis, (0.0, 0.0, pole[2]))


@formula
def in_axes_of(ring: Ellipse, vector: Triple) -> Triple:
    return dot3(vector, ring.p_axis), dot3(vector, ring.q_axis), dot3(vector, ring.pole)


@formula
def seen_from(ring: Ellipse, orbit: Ellipse) -> Ellipse:
    """The orbit in the ring's own axes: x to its perihelion and z along its pole."""
    a, b, q, e, p_axis, q_axis, pole = orbit
    return Ellipse(
        a, b, q, e, in_axes_of(ring, p_axis), in_axes_of(ring, q_axis), in_axes_of(ring, pole)
    )


@routine
def planet_at(ring: Ellipse, mean_anomaly: Lanes) -> Vectors:
    """The planet's positions in its ring's axes, scaled up from a conic with a = GM = 1."""
    q = ring.q / ring.a
    conic = osculating(vectors(q, 0.0, 0.0), vectors(0.0, ring.b / ring.q, 0.0), 1.0)
    within_turn = mean_anomaly - math.tau * floor(mean_anomaly * (1 / math.tau) + 0.5)
    return ring.a * points_at(conic, anomaly_after(conic, within_turn)).r
