"""Arithmetic on single 3-vectors, held as tuples, for use in kernels."""

import numpy as np

from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import Vectors, total, vectors, x_of, y_of, z_of

Triple = tuple[float, float, float]
Vector = Triple | np.ndarray  # only the first three numbers of an array are used


@formula
def add3(u: Triple, v: Triple) -> Triple:
    return u[0] + v[0], u[1] + v[1], u[2] + v[2]


@formula
def scale3(factor: float, v: Triple) -> Triple:
    return factor * v[0], factor * v[1], factor * v[2]


@formula
def dot3(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@formula
def cross3(u: Vector, v: Vector) -> Triple:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@formula
def broadcast3(v: Triple) -> Vectors:
    return vectors(v[0], v[1], v[2])


@formula
def sum_of_lanes(v: Vectors) -> Triple:
    return total(x_of(v)), total(y_of(v)), total(z_of(v))
