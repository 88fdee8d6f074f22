"""How a small force moves a body off its conic, by the variation of the constants.

The Sun's tide on the departure is then allowed for exactly, where plain iteration would need a
pass for each power of the arc's length. The partial derivatives of the position with respect to
the first position and velocity are Battin's (1999, section 9.7).
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import dot, stumpff_series
from cometevo.compiled.gauss import integral_to_nodes
from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import Lanes, Vectors, vectors, x_of, y_of, z_of
from cometevo.compiled.triples import Triple, broadcast3, cross3, dot3, scale3
from cometevo.orbits.conic_arcs import Conic, Points

LONGEST_ANOMALY = 2.0  # eccentric or hyperbolic; the series below hold so far
_TERMS = 9


class Partials(NamedTuple):
    """A matrix at each node, on axes of which x and y lie in the orbit's plane."""

    xx: Lanes
    xy: Lanes
    yx: Lanes
    yy: Lanes
    zz: Lanes


class Transition(NamedTuple):
    axes: tuple[Triple, Triple, Triple]  # along the first position, ahead of it, and the pole
    by_position: Partials
    by_velocity: Partials


@formula
def transition_to(conic: Conic, s: Lanes, nodes: Points) -> Transition:
    """`nodes` are the conic's points at the anomalies `s`."""
    r0, gm, start, speed = conic.distance[0], conic.gm, _first(conic.r), _first(conic.v)
    momentum = cross3(start, speed)
    outward, pole = scale3(1 / r0, start), scale3(1 / math.sqrt(dot3(momentum, momentum)), momentum)
    ahead = cross3(pole, outward)
    square = s * s
    z = conic.beta * square
    c4, c5 = stumpff_series(z, 4, _TERMS), stumpff_series(z, 5, _TERMS)
    g2 = square * (0.5 - z * c4)
    f, g = 1.0 - (gm / r0) * g2, nodes.days - gm * square * s * (1 / 6 - z * c5)
    c = gm * square * square * s * (3.0 * c5 - c4) - nodes.days * g2  # Battin's C over GM
    x, y = _along(outward, nodes.r), _along(ahead, nodes.r)
    u, w = _along(outward, nodes.v), _along(ahead, nodes.v)
    u0, w0 = dot3(outward, speed), dot3(ahead, speed)
    du, dw, weight = u - u0, w - w0, nodes.distance * (1 / gm)
    shared_x, shared_y = g2 * x + c * u, g2 * y + c * w
    pull, mixed = gm / (r0 * r0), weight * du * dw
    by_position = Partials(
        weight * du * du + pull * shared_x + f,
        mixed,
        mixed + pull * shared_y,
        weight * dw * dw + f,
        f,
    )
    shared_x -= r0 * g2
    by_velocity = Partials(
        u0 * shared_x - r0 * g2 * du + g,
        w0 * shared_x,
        u0 * shared_y - r0 * g2 * dw,
        w0 * shared_y + g,
        g,
    )
    return Transition((outward, ahead, pole), by_position, by_velocity)


@formula
def departure_by(transition: Transition, kicks: Vectors) -> Vectors:
    """The departure at the nodes. `kicks` are the force times dt/du there, for u from 0 to 1."""
    (outward, ahead, pole), by_position, by_velocity = transition
    kicks = vectors(_along(outward, kicks), _along(ahead, kicks), _along(pole, kicks))
    # The matrix of the flow is symplectic, so its inverse is made of its own transposed parts.
    first_position = integral_to_nodes(_transposed_times(by_velocity, kicks))
    first_velocity = integral_to_nodes(_transposed_times(by_position, kicks))
    dr = _times(by_velocity, first_velocity) - _times(by_position, first_position)
    return (
        x_of(dr) * broadcast3(outward) + y_of(dr) * broadcast3(ahead) + z_of(dr) * broadcast3(pole)
    )


@formula
def central_tide(r: Vectors, strength: Lanes, inverse_square: Lanes, dr: Vectors) -> Vectors:
    """The change of the central pull over `dr`, to the first order. `strength` is GM/r³."""
    return strength * ((3.0 * inverse_square * dot(r, dr)) * r - dr)


@formula
def _first(same: Vectors) -> Triple:
    return x_of(same)[0], y_of(same)[0], z_of(same)[0]


@formula
def _along(axis: Triple, values: Vectors) -> Lanes:
    return axis[0] * x_of(values) + axis[1] * y_of(values) + axis[2] * z_of(values)


@formula
def _times(m: Partials, a: Vectors) -> Vectors:
    return vectors(m.xx * x_of(a) + m.xy * y_of(a), m.yx * x_of(a) + m.yy * y_of(a), m.zz * z_of(a))


@formula
def _transposed_times(m: Partials, a: Vectors) -> Vectors:
    return vectors(m.xx * x_of(a) + m.yx * y_of(a), m.xy * x_of(a) + m.yy * y_of(a), m.zz * z_of(a))
