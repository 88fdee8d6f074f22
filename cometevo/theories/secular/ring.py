"""The attraction of a planet smeared over its ellipse in time: Gauss's ring, in closed form.

Vectors are heliocentric, in the ring's own axes, and the ring has unit GM. From a point r the
ring is seen along the cone of the matrix M = diag(a², b², 0) - c cᵀ, c being r from the ring's
centre. If its eigenvalues are m1 >= m2 >= 0 >= m3, a ring of even density in eccentric anomaly
has the potential V = 1/AGM(sqrt(m1 - m3), sqrt(m2 - m3)), and the true ring has the force
-2 (dV/dM) r. Only the sum s and the product p of the two differences are needed, so nothing
is singular where m1 = m2, as on the axis of a circle.
"""

import math

from cometevo.compiled.algebra import dot
from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import (
    Lanes,
    Vectors,
    broadcast,
    largest,
    maximum,
    sqrt,
    vectors,
    x_of,
    y_of,
    z_of,
)
from cometevo.theories.secular.ellipse import Ellipse

_MOST_ITERATIONS = 40


@formula
def ring_force(ring: Ellipse, r: Vectors, tolerance: float) -> Vectors:
    """Far from the ring, only a small part of this does not average out, so it has more digits."""
    last_gap = max(0.01 * math.sqrt(tolerance), 3e-7)  # both iterations at least square it
    shift, s, p = _cone(ring, r, 30 * last_gap)
    v, series = _mean_and_series(s, p, last_gap)
    # dV/dp and dV/ds, from the elliptic integral of the second kind and V's homogeneity.
    inv_p = 1 / p
    v_p = 0.25 * v * inv_p * (2 * s * series - 1)
    v_s = 0.25 * v * inv_p * (series * (s * s - 4 * p) - 0.5 * s) - 0.5 * s * v_p
    once = _shifted_cone_times(ring, r, shift, r)
    twice = _shifted_cone_times(ring, r, shift, once)
    along_axis = r + inv_p * (twice - s * once)  # the part of r along the eigenvector of m3
    return 2 * v_p * once - 2 * (v_s + s * v_p) * r + (6 * v_s + 4 * s * v_p) * along_axis


@formula
def ring_potential(ring: Ellipse, r: Vectors) -> Lanes:
    """The potential: V, less the part due to the density's term e cos E.

    That part is an elliptic integral of the third kind, summed along with the AGM. The square of
    its parameter, `pole2`, starts as a² - m3.
    """
    shift, s, p = _cone(ring, r, 1e-5)
    product = sqrt(p)
    mean, geometric = 0.5 * sqrt(s + 2 * product), sqrt(product)
    pole2 = ring.a * ring.a + shift
    focus = ring.a * ring.e
    asymmetry = 0.5 * focus * (x_of(r) + focus) / pole2
    term = series = asymmetry
    for _ in range(_MOST_ITERATIONS):
        term = 0.5 * term * (pole2 - product) / (pole2 + product)
        series = series + term
        pole2 = 0.25 * (pole2 + product) * (pole2 + product) / pole2
        product = mean * geometric
        mean, geometric = 0.5 * (mean + geometric), sqrt(product)
        if largest(maximum(abs(term), mean / geometric - 1)) < 1e-14:
            break
    return (1 - series) / mean


@formula
def _cone(ring: Ellipse, r: Vectors, last_step: float) -> tuple[Lanes, Lanes, Lanes]:
    """Return -m3, s and p. The first is the largest root of x³ + c2 x² + c1 x + c0."""
    x, y, z = x_of(r), y_of(r), z_of(r)
    a2, b2, focus = ring.a * ring.a, ring.b * ring.b, ring.a * ring.e
    inside = b2 - x * (x + 2 * focus)
    c2 = b2 + inside - y * y - z * z
    c1 = b2 * inside - a2 * y * y - (a2 + b2) * z * z
    c0 = -a2 * b2 * z * z
    # The root for a circle of radius b is an upper bound. From there, the root of the local
    # parabola converges cubically, even beside the ring, where two roots merge.
    half = 0.5 * (a2 - c2)
    root = half + sqrt(half * half + b2 * z * z)
    s, p = c2 + 3 * root, c1 + root * (2 * c2 + 3 * root)
    for _ in range(_MOST_ITERATIONS):
        value = c0 + root * (c1 + root * (c2 + root))
        step = -2 * value / (p + sqrt(maximum(p * p - 4 * s * value, 0.0)))
        root = root + step
        s, p = c2 + 3 * root, c1 + root * (2 * c2 + 3 * root)
        unsettled = abs(step) * s - last_step * p
        if largest(unsettled) < 0:
            break
    return root, s, p


@formula
def _mean_and_series(s: Lanes, p: Lanes, last_gap: float) -> tuple[Lanes, Lanes]:
    """V, and the AGM's sum of 2^(n-1) c_n² over n >= 1, divided by c_0⁴.

    The sum is kept as a fraction, to save a division in each round.
    """
    product = sqrt(p)
    mean, geometric = 0.5 * sqrt(s + 2 * product), sqrt(product)
    denominator = 16 * mean * mean
    term = numerator = broadcast(1.0)
    for _ in range(_MOST_ITERATIONS):
        gap = mean - geometric
        mean, product = 0.5 * (mean + geometric), mean * geometric
        term = term * gap
        numerator, denominator = 4 * mean * numerator + term, 4 * mean * denominator
        if largest(gap - last_gap * mean) < 0:
            break
        geometric = sqrt(product)
    shared = 1 / (mean * denominator)
    return shared * denominator, shared * mean * numerator


@formula
def _shifted_cone_times(ring: Ellipse, r: Vectors, shift: Lanes, vector: Vectors) -> Vectors:
    """(M - m3) times a vector, written about the focus so that a long ellipse loses no digits."""
    focus, in_plane = ring.a * ring.e, ring.b * ring.b + shift
    x, y, z, along_r = x_of(vector), y_of(vector), z_of(vector), dot(r, vector)
    return (
        vectors(in_plane * x - focus * along_r, in_plane * y, shift * z) - (along_r + focus * x) * r
    )
