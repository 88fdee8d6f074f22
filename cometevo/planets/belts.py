"""The pull of a belt of small bodies, taken as a circular ring in the ecliptic."""

from cometevo.compiled.kernels import routine
from cometevo.compiled.lanes import Vectors, largest, sqrt, vectors, x_of, y_of, z_of

_MOST_ITERATIONS = 12


@routine
def belt_pull(radius: float, r: Vectors) -> Vectors:
    """Return a ring's pull for unit GM: the gradient of Gauss's potential 1/AGM(far, near).

    `far` and `near` are the greatest and the least distance from the ring. The ratio E/K of the
    complete elliptic integrals is summed along with the mean.
    """
    x, y, z = x_of(r), y_of(r), z_of(r)
    rho2 = x * x + y * y
    rho = sqrt(rho2)
    far2, near2 = (radius + rho) * (radius + rho) + z * z, (radius - rho) * (radius - rho) + z * z
    mean, geometric = sqrt(far2), sqrt(near2)
    weight, series = 1.0, 2.0 * radius * rho
    for _ in range(_MOST_ITERATIONS):
        half_gap = 0.5 * (mean - geometric)
        mean, geometric = mean - half_gap, sqrt(mean * geometric)
        series += weight * half_gap * half_gap
        weight *= 2
        if largest(half_gap - 1e-8 * mean) < 0:
            break
    e_over_k = 1.0 - series / far2
    outward = (e_over_k * (radius * radius - rho2 + z * z) / near2 - 1.0) / (2.0 * rho2 * mean)
    return vectors(outward * x, outward * y, -e_over_k * z / (near2 * mean))
