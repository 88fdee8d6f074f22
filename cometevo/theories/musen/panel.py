"""Musen's equations at the sixteen nodes of one panel, compiled for the rectified theory.

`variational`, `multipoles` and `summing` have the same equations in NumPy, for any times and any
products of masses. Here all the products of one order are taken together, so each quantity is a
power series in a single factor on the masses.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import cross, dot, put_vectors, read_vector, vectors_at, write_vector
from cometevo.compiled.gauss import integral_to_nodes
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    broadcast,
    load,
    minimum,
    sqrt,
    store,
    vectors,
    x_of,
    y_of,
    z_of,
)
from cometevo.orbits.arrays import Array

# A conic's row: a state on it, two fixed axes in its plane, its pole, its GM and its momentum.
# Musen's x points to perihelion, but (53) and (55) hold for any such axes, even on a circle.
STATE, _X_AXIS, _Y_AXIS, _POLE, GM, _MOMENTUM, CONIC_SIZE = 0, 6, 9, 12, 15, 16, 17

State = tuple[Vectors, Vectors]
Quadratures = tuple[Vectors, Vectors]  # s_x, s_y and w; then J, zeta_x and zeta_y


class _Frame(NamedTuple):
    """The undisturbed motion, and the axes of xi, eta and zeta (eq. 57)."""

    r: Lanes
    per_r: Lanes
    r_dot: Lanes
    x: Lanes
    y: Lanes
    x_dot: Lanes
    y_dot: Lanes
    radial: Vectors
    transverse: Vectors
    normal: Vectors


@routine
def begin_conic(conic: Array, r: Vectors, v: Vectors) -> None:
    momentum = cross(r, v)
    conic[_MOMENTUM] = math.sqrt(dot(momentum, momentum)[0])
    radial, pole = r / sqrt(dot(r, r)), momentum / conic[_MOMENTUM]
    write_vector(conic, STATE, r, 0)
    write_vector(conic, STATE + 3, v, 0)
    write_vector(conic, _X_AXIS, radial, 0)
    write_vector(conic, _Y_AXIS, cross(pole, radial), 0)
    write_vector(conic, _POLE, pole, 0)


@formula
def _frame(conic: Array, state: State) -> _Frame:
    (position, v), normal = state, read_vector(conic, _POLE)
    x_axis, y_axis = read_vector(conic, _X_AXIS), read_vector(conic, _Y_AXIS)
    r = sqrt(dot(position, position))
    per_r = 1.0 / r
    radial = position * per_r
    x, y, x_dot, y_dot = (
        dot(position, x_axis),
        dot(position, y_axis),
        dot(v, x_axis),
        dot(v, y_axis),
    )
    return _Frame(
        r, per_r, dot(radial, v), x, y, x_dot, y_dot, radial, cross(normal, radial), normal
    )


@routine
def solve(
    conic: Array, state: State, impulse: Vectors, constants: Quadratures, rates: Array
) -> tuple[Quadratures, Vectors]:
    """Do the six quadratures of (40), and return them with the displacement.

    `impulse` is the force times the panel's days. The integrands are left in `rates`, whose first
    number must hold those days.
    """
    f, per_h, days = _frame(conic, state), 1 / conic[_MOMENTUM], rates[0]
    transverse, normal = dot(impulse, f.transverse) * per_h, dot(impulse, f.normal) * per_h
    w_rate = f.r * transverse  # (46)
    drive = dot(impulse, f.radial) * f.per_r - f.r_dot * transverse  # the right side of (45)
    s_x_rate = -per_h * (f.y * drive + 2.0 * f.y_dot * w_rate)  # (53), as in `variational`
    s_y_rate = per_h * (f.x * drive + 2.0 * f.x_dot * w_rate)
    put_vectors(rates, 0, vectors(s_x_rate, s_y_rate, w_rate))
    first = constants[0] + integral_to_nodes(vectors_at(rates, 0))
    lag_rate = days * (2.0 * (f.x * x_of(first) + f.y * y_of(first)) + 3.0 * z_of(first))
    put_vectors(rates, 1, vectors(lag_rate, -f.y * normal, f.x * normal))  # (55)
    k = first, constants[1] + integral_to_nodes(vectors_at(rates, 1))
    return k, _displacement(f, conic[_MOMENTUM], k)


@formula
def _displacement(f: _Frame, h: float, k: Quadratures) -> Vectors:
    """Equations 58, 59 and 54."""
    s, w, lag = f.x * x_of(k[0]) + f.y * y_of(k[0]), z_of(k[0]), x_of(k[1])
    xi, zeta = (s + 2.0 * w) * f.r - f.r_dot * lag, f.x * y_of(k[1]) + f.y * z_of(k[1])
    return xi * f.radial - (h * f.per_r * lag) * f.transverse + zeta * f.normal


@routine
def state_change(conic: Array, state: State, k: Quadratures) -> State:
    """Return the perturbations of the position and the velocity. The velocity's is equation 42."""
    f, h = _frame(conic, state), conic[_MOMENTUM]
    s_plus_w = f.x * x_of(k[0]) + f.y * y_of(k[0]) + z_of(k[0])
    s_dot = f.x_dot * x_of(k[0]) + f.y_dot * y_of(k[0])
    radial = s_dot * f.r + conic[GM] * f.per_r * f.per_r * x_of(k[1]) - s_plus_w * f.r_dot
    normal = f.x_dot * y_of(k[1]) + f.y_dot * z_of(k[1])
    velocity = radial * f.radial - (h * f.per_r * s_plus_w) * f.transverse + normal * f.normal
    return _displacement(f, h, k), velocity


@formula
def constants_of(conic: Array, state: State, change: State) -> Quadratures:
    """Invert `state_change`."""
    f, (dr, dv), per_h = _frame(conic, state), change, 1 / conic[_MOMENTUM]
    lag, s_plus_w = -per_h * f.r * dot(dr, f.transverse), -per_h * f.r * dot(dv, f.transverse)
    w = (dot(dr, f.radial) + f.r_dot * lag) * f.per_r - s_plus_w
    s_dot = f.per_r * (dot(dv, f.radial) + s_plus_w * f.r_dot - conic[GM] * f.per_r * f.per_r * lag)
    s, zeta, zeta_dot = s_plus_w - w, dot(dr, f.normal), dot(dv, f.normal)
    return (
        vectors(per_h * (s * f.y_dot - s_dot * f.y), per_h * (s_dot * f.x - s * f.x_dot), w),
        vectors(
            lag,
            per_h * (zeta * f.y_dot - zeta_dot * f.y),
            per_h * (zeta_dot * f.x - zeta * f.x_dot),
        ),
    )


@formula
def squared_time_scale(state: State, gm: float) -> Lanes:
    """The square of the time in which the distance changes by 100%, by speed or by falling."""
    square = dot(state[0], state[0])
    return minimum(square / dot(state[1], state[1]), square * sqrt(square) * (1 / gm))


@formula
def _power_term(rho: Array, order: int, exponent: float, series: Array) -> Lanes:
    """Return one order of u = s^exponent, with s = |rho|², from s du = exponent u ds.

    `rho` has the Vectors of each order. `series` keeps s and u of the lower ones in turn, and 1/s
    in place of the undisturbed s.
    """
    square = broadcast(0.0)
    for lower in range(order + 1):
        square += dot(vectors_at(rho, lower), vectors_at(rho, order - lower))
    if order:
        store(series, 2 * order * WIDTH, square)
        term = broadcast(0.0)
        for j in range(1, order + 1):
            product = load(series, 2 * j * WIDTH) * load(series, (2 * (order - j) + 1) * WIDTH)
            term += ((exponent * j - (order - j)) / order) * product
        term *= load(series, 0)
    else:
        inverse = 1.0 / square
        store(series, 0, inverse)
        term = sqrt(inverse) * inverse if exponent < -1 else sqrt(inverse)
    store(series, (2 * order + 1) * WIDTH, term)
    return term


@routine
def multipole(rho: Array, order: int, series: Array) -> Vectors:
    """Return one order of rho / |rho|³ (equations 7-10 and 30-39). Take the lower orders first."""
    pull = _power_term(rho, order, -1.5, series) * vectors_at(rho, 0)
    for j in range(1, order + 1):
        pull += load(series, (2 * (order - j) + 1) * WIDTH) * vectors_at(rho, j)
    return pull


@routine
def summed_state(
    state: State, orders: State, count: int, gm: float, rho: Array, series: Array
) -> State:
    """Add the first `count` orders, one in each lane, with the speed of the expanded energy."""
    (r, v), (dr, dv) = state, orders
    put_vectors(rho, 0, r)
    speed2, inverse_r = dot(v, v), _power_term(rho, 0, -0.5, series)
    for order in range(count):
        put_vectors(rho, order + 1, dr[order])
        inverse_r += _power_term(rho, order + 1, -0.5, series)
        speed2 += 2.0 * dot(state[1], dv[order])
        for lower in range(order):
            speed2 += dot(dv[lower], dv[order - 1 - lower])
        r, v = r + dr[order], v + dv[order]
    ratio2 = ((speed2 + 2 * gm * (1.0 / sqrt(dot(r, r)) - inverse_r)) / dot(v, v))[0]
    return r, v * (math.sqrt(ratio2) if abs(ratio2 - 1) < 0.5 else 1.0)
