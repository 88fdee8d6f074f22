"""Arcs of a conic at sixteen points at once, and how a small force moves a body off them.

The points come from Lagrange's f and g in universal variables. The notation is that of
`orbits.conics`, but the anomaly s counts from any reference state instead of from perihelion.

The departure from the conic is found by the variation of the constants. The Sun's tide on the
departure is then allowed for exactly, where plain iteration would need a pass for each power of the
arc's length.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import (
    Triple,
    broadcast3,
    cross,
    cross3,
    dot,
    dot3,
    scale3,
    stumpff_series,
)
from cometevo.compiled.gauss import WEIGHTS, integral_to_nodes
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import (
    Lanes,
    Vectors,
    largest,
    load,
    maximum,
    minimum,
    sqrt,
    vectors,
    x_of,
    y_of,
    z_of,
)

LONGEST_ANOMALY = 2.0  # eccentric or hyperbolic: the range of the series in `transition_to`
_STUMPFF_TERMS = 9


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


class _Partials(NamedTuple):
    """A matrix at each node, on axes of which x and y lie in the orbit's plane."""

    xx: Lanes
    xy: Lanes
    yx: Lanes
    yy: Lanes
    zz: Lanes


class _Transition(NamedTuple):
    """The state transition matrix: partial derivatives of position by the reference state."""

    axes: tuple[Triple, Triple, Triple]  # along the first position, ahead of it, and the pole
    by_position: _Partials
    by_velocity: _Partials


@formula
def transition_to(conic: Conic, s: Lanes, nodes: Points) -> _Transition:
    """Return the transition matrix to each node (Battin 1999, section 9.7).

    `nodes` are the conic's points at the anomalies `s`.
    """
    r0, gm, start, speed = conic.distance[0], conic.gm, _first_lane(conic.r), _first_lane(conic.v)
    momentum = cross3(start, speed)
    outward, pole = scale3(1 / r0, start), scale3(1 / math.sqrt(dot3(momentum, momentum)), momentum)
    ahead = cross3(pole, outward)
    square = s * s
    z = conic.beta * square
    c4, c5 = stumpff_series(z, 4, _STUMPFF_TERMS), stumpff_series(z, 5, _STUMPFF_TERMS)
    g2 = square * (0.5 - z * c4)
    f, g = 1.0 - (gm / r0) * g2, nodes.days - gm * square * s * (1 / 6 - z * c5)
    c = gm * square * square * s * (3.0 * c5 - c4) - nodes.days * g2  # Battin's C over GM
    x, y = _along(outward, nodes.r), _along(ahead, nodes.r)
    u, w = _along(outward, nodes.v), _along(ahead, nodes.v)
    u0, w0 = dot3(outward, speed), dot3(ahead, speed)
    du, dw, weight = u - u0, w - w0, nodes.distance * (1 / gm)
    shared_x, shared_y = g2 * x + c * u, g2 * y + c * w
    pull, mixed = gm / (r0 * r0), weight * du * dw
    by_position = _Partials(
        weight * du * du + pull * shared_x + f,
        mixed,
        mixed + pull * shared_y,
        weight * dw * dw + f,
        f,
    )
    shared_x -= r0 * g2
    by_velocity = _Partials(
        u0 * shared_x - r0 * g2 * du + g,
        w0 * shared_x,
        u0 * shared_y - r0 * g2 * dw,
        w0 * shared_y + g,
        g,
    )
    return _Transition((outward, ahead, pole), by_position, by_velocity)


@formula
def departure_by(transition: _Transition, kicks: Vectors) -> Vectors:
    """Return the departure from the conic at each node.

    `kicks` are the force times dt/du there, for u from 0 to 1.
    """
    (outward, ahead, pole), by_position, by_velocity = transition
    kicks = vectors(_along(outward, kicks), _along(ahead, kicks), _along(pole, kicks))
    # The matrix of the flow is symplectic, so its inverse is made of its own transposed parts.
    first_position = integral_to_nodes(_transposed_times(by_velocity, kicks))
    first_velocity = integral_to_nodes(_transposed_times(by_position, kicks))
    dr = _times(by_velocity, first_velocity) - _times(by_position, first_position)
    return _from_axes(transition.axes, dr)


@formula
def partials_by(transition: _Transition, axis: int) -> tuple[Vectors, Vectors]:
    """Return the position's derivatives by one component of the first position, and of velocity."""
    (outward, ahead, pole), by_position, by_velocity = transition
    unit = vectors(outward[axis], ahead[axis], pole[axis])
    return (
        _from_axes(transition.axes, _times(by_position, unit)),
        _from_axes(transition.axes, _times(by_velocity, unit)),
    )


@formula
def _from_axes(axes: tuple[Triple, Triple, Triple], a: Vectors) -> Vectors:
    return (
        x_of(a) * broadcast3(axes[0])
        + y_of(a) * broadcast3(axes[1])
        + z_of(a) * broadcast3(axes[2])
    )


@routine
def carried(conic: Conic, s: Lanes, dr: Vectors, dv: Vectors) -> tuple[Vectors, Vectors]:
    """Return what a small change of the reference state does to the state at the time of `s`.

    This is the differential of Lagrange's f and g at a fixed time, with dG(k)/ds = G(k - 1) and
    dG(k)/d(beta) = (k G(k + 2) - s G(k + 1)) / 2.
    """
    r0, v0, distance, sigma, beta, gm = conic
    square, per_r0 = s * s, 1 / distance[0]
    g4 = square * square * stumpff_series(beta * square, 4, _STUMPFF_TERMS)
    g5 = square * square * s * stumpff_series(beta * square, 5, _STUMPFF_TERMS)
    g2, g3 = 0.5 * square - beta * g4, square * s * (1 / 6) - beta * g5
    g0, g1 = 1.0 - beta * g2, s - beta * g3
    per_r = 1.0 / (distance * g0 + sigma * g1 + gm * g2)
    d_distance, d_sigma = dot(r0, dr) * per_r0, dot(dr, v0) + dot(r0, dv)
    d_beta = -2.0 * (gm * per_r0 * per_r0 * d_distance + dot(v0, dv))
    half = 0.5 * d_beta
    dg1, dg2, dg3 = (g3 - s * g2) * half, (2.0 * g4 - s * g3) * half, (3.0 * g5 - s * g4) * half
    ds = -per_r * (g1 * d_distance + g2 * d_sigma + distance * dg1 + sigma * dg2 + gm * dg3)
    dg1, dg2, dg3 = dg1 + g0 * ds, dg2 + g1 * ds, dg3 + g2 * ds
    dg0 = -1.0 * (beta * dg2 + g2 * d_beta)
    # The relative changes of the two distances.
    first = d_distance * per_r0
    last = per_r * (g0 * d_distance + g1 * d_sigma + distance * dg0 + sigma * dg1 + gm * dg2)
    pull = gm * per_r0
    f, df = 1.0 - pull * g2, pull * (g2 * first - dg2)
    g, dg = distance * g1 + sigma * g2, -gm * dg3
    f_dot, df_dot = -pull * g1 * per_r, pull * per_r * (g1 * (first + last) - dg1)
    g_dot, dg_dot = 1.0 - gm * g2 * per_r, gm * per_r * (g2 * last - dg2)
    return f * dr + g * dv + df * r0 + dg * v0, f_dot * dr + g_dot * dv + df_dot * r0 + dg_dot * v0


@formula
def central_tide(r: Vectors, strength: Lanes, inverse_square: Lanes, dr: Vectors) -> Vectors:
    """The change of the central pull over `dr`, to the first order. `strength` is GM/r³."""
    return strength * ((3.0 * inverse_square * dot(r, dr)) * r - dr)


@formula
def _first_lane(same: Vectors) -> Triple:
    return x_of(same)[0], y_of(same)[0], z_of(same)[0]


@formula
def _along(axis: Triple, values: Vectors) -> Lanes:
    return axis[0] * x_of(values) + axis[1] * y_of(values) + axis[2] * z_of(values)


@formula
def _times(m: _Partials, a: Vectors) -> Vectors:
    return vectors(m.xx * x_of(a) + m.xy * y_of(a), m.yx * x_of(a) + m.yy * y_of(a), m.zz * z_of(a))


@formula
def _transposed_times(m: _Partials, a: Vectors) -> Vectors:
    return vectors(m.xx * x_of(a) + m.yx * y_of(a), m.xy * x_of(a) + m.yy * y_of(a), m.zz * z_of(a))
