"""Vector products and elementary functions for kernels: of Lanes, of Vectors and of one triple."""

import math

import numpy as np

from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    binary_exponent,
    broadcast,
    floor,
    largest,
    load_vectors,
    maximum,
    minimum,
    power_of_two,
    rough_inverse_sqrt,
    sqrt,
    store,
    total,
    vectors,
    x_of,
    y_of,
    z_of,
)

Floats = np.ndarray
VECTORS_SIZE = 3 * WIDTH
LANE_IS = np.eye(WIDTH)  # row j is 1 in lane j alone

_INVERSE_FACTORIALS = np.array([1 / math.factorial(k) for k in range(24)])
_INVERSE_ODDS = 1 / np.arange(1.0, 24, 2)
_LN2 = math.log(2)
Triple = tuple[float, float, float]
Vector = Triple | np.ndarray  # only the first three numbers of an array are used


@formula
def dot(a: Vectors, b: Vectors) -> Lanes:
    return x_of(a) * x_of(b) + y_of(a) * y_of(b) + z_of(a) * z_of(b)


@formula
def cross(a: Vectors, b: Vectors) -> Vectors:
    ax, ay, az, bx, by, bz = x_of(a), y_of(a), z_of(a), x_of(b), y_of(b), z_of(b)
    return vectors(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


@formula
def longest(a: Vectors) -> float:
    """Return the greatest length among the lanes."""
    return math.sqrt(largest(dot(a, a)))


@formula
def inverse_cube(a: Vectors) -> Lanes:
    """Return 1/|a|³."""
    square = dot(a, a)
    return 1.0 / (square * sqrt(square))


@formula
def attraction(gm: float, apart: Vectors) -> Vectors:
    """Return Newton's pull of a body that lies at `apart`."""
    square = dot(apart, apart)
    return (gm / (square * sqrt(square))) * apart


@formula
def plus_gradient(
    rows: tuple[Vectors, Vectors, Vectors], gm: float, apart: Vectors, inverse: Lanes
) -> tuple[Vectors, Vectors, Vectors]:
    """Add the gradient of a point mass's pull, (GM / d³) (3 d dᵀ / d² - 1). `inverse` is 1 / d."""
    strength, zero = gm * inverse * inverse * inverse, broadcast(0.0)
    stretch = (3.0 * strength * inverse * inverse) * apart
    return (
        rows[0] + x_of(apart) * stretch - vectors(strength, zero, zero),
        rows[1] + y_of(apart) * stretch - vectors(zero, strength, zero),
        rows[2] + z_of(apart) * stretch - vectors(zero, zero, strength),
    )


@formula
def rough_inverse_cube(square: Lanes) -> Lanes:
    """Return 1/|a|³ from |a|², in single precision."""
    inverse = rough_inverse_sqrt(square)
    return inverse * inverse * inverse


@formula
def vectors_at(array: Floats, index: int) -> Vectors:
    """Read entry `index` of an array of Vectors."""
    return load_vectors(array, index * VECTORS_SIZE)


@formula
def put_vectors(array: Floats, index: int, value: Vectors) -> None:
    """Store `value` as entry `index` of an array of Vectors."""
    store(array, index * VECTORS_SIZE, value)


@formula
def read_vector(row: Floats, first: int) -> Vectors:
    """Read three adjacent numbers as one vector, broadcast to all lanes."""
    return vectors(row[first], row[first + 1], row[first + 2])


@formula
def write_vector(row: Floats, first: int, value: Vectors, lane: int) -> None:
    """Write the vector in one lane to three adjacent numbers."""
    row[first] = x_of(value)[lane]
    row[first + 1] = y_of(value)[lane]
    row[first + 2] = z_of(value)[lane]


@formula
def stumpff_series(z: Lanes, order: int, terms: int) -> Lanes:
    """Return the sum over k of (-z)^k / (2k + order)!."""
    series = broadcast(_INVERSE_FACTORIALS[2 * terms + order - 2])
    for k in range(terms - 2, -1, -1):
        series = _INVERSE_FACTORIALS[2 * k + order] - z * series
    return series


@routine
def exp(x: Lanes) -> Lanes:
    """Return the exponential, good to 1e-13 or better. The argument is clamped to ±700."""
    x = minimum(maximum(x, -700.0), 700.0)
    doublings = floor(x * (1 / _LN2) + 0.5)
    rest = x - doublings * _LN2
    square = -(rest * rest)
    series = stumpff_series(square, 0, 7) + rest * stumpff_series(square, 1, 6)
    return series * power_of_two(doublings)


@routine
def log(x: Lanes) -> Lanes:
    """Return ln x for x > 0, by the series of 2 artanh((m - 1)/(m + 1)) in the mantissa m."""
    doublings = binary_exponent(x * math.sqrt(2))
    mantissa = x * power_of_two(-doublings)
    w = (mantissa - 1.0) / (mantissa + 1.0)
    square = w * w
    even, odd = broadcast(_INVERSE_ODDS[8]), broadcast(_INVERSE_ODDS[9])
    for k in range(6, -1, -2):  # two sums, so that neither waits for the other
        even = _INVERSE_ODDS[k] + (square * square) * even
        odd = _INVERSE_ODDS[k + 1] + (square * square) * odd
    return 2.0 * w * (even + square * odd) + doublings * _LN2


@routine
def sin_and_cos(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return the sine and the cosine, good to 1e-12 for arguments of moderate size."""
    x = x - math.tau * floor(x * (1 / math.tau) + 0.5)
    return x * stumpff_series(x * x, 1, 12), stumpff_series(x * x, 0, 12)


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
