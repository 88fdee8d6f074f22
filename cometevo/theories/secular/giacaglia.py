"""A circular ring's attraction by the series of Giacaglia (1972), good inside it and outside.

His eq. 6 is U = (1/A) sum of c_k T_k, where c_k are the binomial coefficients of (1 - x)^(-1/2)
and T_k is the mean of (b + sqrt(w) cos psi)^k around the ring. The expanded sums of his eq. 10
and 17 (with eq. 8 and 14 corrected) cancel badly beyond k = 80. T_k is a scaled Legendre
polynomial, so we use that three-term recurrence, which is stable.
"""

import math

from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import (
    Lanes,
    Vectors,
    broadcast,
    largest,
    smallest,
    sqrt,
    vectors,
    x_of,
    y_of,
    z_of,
)
from cometevo.theories.secular.ellipse import Ellipse

MOST_AUTOMATIC_TERMS = 100_000


@formula
def greatest_distance(orbit: Ellipse, ring: Ellipse) -> float:
    """An upper bound on the distance from the comet to the planet: A of eq. 1."""
    return ring.a + orbit.a * (1 + orbit.e)


@formula
def terms_needed(radius: float, distance_bound: float, r: Vectors, tolerance: float) -> float:
    """Estimate how many terms meet the tolerance: at d from the ring they go as (1 - d²/A²)^k."""
    x, y, z = x_of(r), y_of(r), z_of(r)
    off_ring = sqrt(x * x + y * y) - radius
    least_squared = smallest(off_ring * off_ring + z * z)
    return 8 + (2 - math.log(tolerance)) * distance_bound * distance_bound / least_squared


@formula
def series_field(
    radius: float, distance_bound: float, r: Vectors, last_term: int
) -> tuple[Vectors, Lanes]:
    """The force and the potential from the terms k <= `last_term`.

    `distance_bound` is A, which is held fixed in taking the gradient.
    """
    x, y, z = x_of(r), y_of(r), z_of(r)
    scale = 1 / (distance_bound * distance_bound)
    w_factor = 4 * radius * radius * scale * scale
    b = 1 - (radius * radius + x * x + y * y + z * z) * scale
    discriminant = b * b - w_factor * (x * x + y * y)
    zero = broadcast(0.0)
    t_before, t, t_w_before, t_w = zero, zero + 1, zero, zero  # T and dT/dw, at k - 1 and k
    u, u_b, u_w = t, zero, zero
    c = 1.0
    for k in range(last_term):
        share = 1 / (k + 1)
        rise, fall = (2 * k + 1) * share, k * share
        c *= 0.5 * rise
        u_b = u_b + c * (k + 1) * t
        t_w_before, t_w = t_w, rise * b * t_w - fall * (discriminant * t_w_before - t_before)
        t_before, t = t, rise * b * t - fall * discriminant * t_before
        u, u_w = u + c * t, u_w + c * t_w
        if k % 64 == 63 and largest(abs(t)) < 1e-100:
            break  # the rest is lost in rounding
    vertical = -2 * scale / distance_bound * u_b
    radial = vertical + 2 * w_factor / distance_bound * u_w
    return vectors(radial * x, radial * y, vertical * z), u / distance_bound
