"""Sixteen-point Gauss-Legendre collocation on the interval from 0 to 1.

Values at the nodes stand for the polynomial of degree 15 through them. Integrals over the whole
interval are exact to degree 31.
"""

import numpy as np
from numpy.polynomial import legendre

from cometevo.compiled.algebra import dot
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, broadcast, load, sqrt, total, transformed

_ROOTS, _FULL_WEIGHTS = legendre.leggauss(WIDTH)
NODES = (_ROOTS + 1) / 2
WEIGHTS = _FULL_WEIGHTS / 2

# Row j of each matrix is the image of a unit value at node j.
_TO_LEGENDRE = legendre.legvander(_ROOTS, WIDTH - 1) * np.outer(WEIGHTS, 2 * np.arange(WIDTH) + 1)
_TO_LEGENDRE = np.ascontiguousarray(_TO_LEGENDRE)
_TO_INTEGRAL = np.ascontiguousarray(
    legendre.legval(_ROOTS, legendre.legint(_TO_LEGENDRE.T, lbnd=-1, scl=0.5))
)
_TO_DOUBLE_INTEGRAL = _TO_INTEGRAL @ _TO_INTEGRAL
_TO_SLOPE = np.ascontiguousarray(legendre.legval(_ROOTS, legendre.legder(_TO_LEGENDRE.T, scl=2)))
_BY_DEGREE = np.ascontiguousarray(_TO_LEGENDRE.T)


def finer_rule(sets: int) -> tuple[np.ndarray, ...]:
    """Return the nodes of Gauss's rule for `sets` times sixteen, and two matrices for each set.

    The first takes values from our own nodes to that set's. The second goes back, and its sum
    over the sets gives the nearest polynomial by least squares.
    """
    roots, weights = legendre.leggauss(sets * WIDTH)
    interpolation = _TO_LEGENDRE @ legendre.legvander(roots, WIDTH - 1).T
    projection = interpolation.T * np.outer(weights, 1 / _FULL_WEIGHTS)
    by_set = interpolation.reshape(WIDTH, sets, WIDTH).swapaxes(0, 1)
    parts = (roots.reshape(sets, WIDTH) + 1) / 2, by_set, projection.reshape(sets, WIDTH, WIDTH)
    return tuple(map(np.ascontiguousarray, parts))


@formula
def integral_to_nodes(values: Vectors) -> Vectors:
    """Integrate from 0 to each node."""
    return transformed(_TO_INTEGRAL, values)


@formula
def double_integral_to_nodes(values: Vectors) -> Vectors:
    return transformed(_TO_DOUBLE_INTEGRAL, values)


@formula
def slope_at_nodes(values: Vectors) -> Vectors:
    return transformed(_TO_SLOPE, values)


@formula
def whole_integral(values: Vectors) -> Vectors:
    """Integrate from 0 to 1, and copy the result into all lanes."""
    return total(load(WEIGHTS, 0) * values)


@routine
def integral_to(ends: Lanes, values: Vectors) -> Vectors:
    """Integrate from 0 to any sixteen points, term by term in Legendre's polynomials."""
    coefficients = transformed(_TO_LEGENDRE, values)
    x = 2.0 * ends - 1.0
    result = ends * coefficients[0]
    below, current = broadcast(1.0), x
    for k in range(1, WIDTH):
        above = ((2 * k + 1) / (k + 1)) * x * current - (k / (k + 1)) * below
        result += ((above - below) * (0.5 / (2 * k + 1))) * coefficients[k]
        below, current = current, above
    return result


@routine
def weights_to(end: float) -> Lanes:
    """Return the nodes' weights in the integral from 0 to one point."""
    x, weights = 2 * end - 1, end * load(_BY_DEGREE, 0)
    below, current = 1.0, x
    for k in range(1, WIDTH):
        above = ((2 * k + 1) * x * current - k * below) / (k + 1)
        weights += ((above - below) * 0.5 / (2 * k + 1)) * load(_BY_DEGREE, k * WIDTH)
        below, current = current, above
    return weights


@formula
def legendre_tail(values: Vectors) -> float:
    """Estimate the interpolation error by the size of the last two Legendre coefficients."""
    even = total(load(_BY_DEGREE, (WIDTH - 2) * WIDTH) * values)
    odd = total(load(_BY_DEGREE, (WIDTH - 1) * WIDTH) * values)
    return sqrt(dot(even, even) + dot(odd, odd))[0]
