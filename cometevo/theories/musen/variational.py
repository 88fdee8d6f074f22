"""The linear equation that every order obeys (eq. 40), solved by six quadratures.

Musen's substitution (41) is x = (s + 2w) r - v J + zeta R, with J the integral of 2s + 3w. Both
s and zeta then move as oscillators whose free solutions are the body's own x and y. His factors
of a and n are written here with the angular momentum, so that they hold on any conic.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.theories.musen.frame import Frame

# Turns values of a rate into those of its integral over time, which is zero where time starts.
_Integrator = Callable[[Array], Array]


class Quadratures(NamedTuple):
    """The six integrals that solve (40). At the epoch they equal the constants K1 to K6.

    s = s_x x + s_y y, and zeta likewise.
    """

    s_x: Array
    s_y: Array
    w: Array
    lag: Array  # J
    zeta_x: Array
    zeta_y: Array


def solve(frame: Frame, force: Array, integral: _Integrator, constants: Array) -> Quadratures:
    """Do the six quadratures for `force`, the acceleration along xi, eta and zeta."""
    radial, transverse, normal = force
    x, y, h = frame.x, frame.y, frame.h
    w_rate = frame.r / h * transverse  # (46)
    drive = radial / frame.r - frame.r_dot / h * transverse  # the right side of (45)
    # (53), derived again: the term in the second derivative of w is integrated by parts.
    s_x = constants[0] - integral(y / h * drive + 2 * frame.y_dot / h * w_rate)
    s_y = constants[1] + integral(x / h * drive + 2 * frame.x_dot / h * w_rate)
    w = constants[2] + integral(w_rate)
    lag = constants[3] + integral(2 * (x * s_x + y * s_y) + 3 * w)
    zeta_x = constants[4] - integral(y / h * normal)  # (55)
    zeta_y = constants[5] + integral(x / h * normal)
    return Quadratures(s_x, s_y, w, lag, zeta_x, zeta_y)


def displacement(frame: Frame, k: Quadratures) -> Array:
    """xi, eta and zeta: equations 58, 59 and 54."""
    s = frame.x * k.s_x + frame.y * k.s_y
    xi = (s + 2 * k.w) * frame.r - frame.r_dot * k.lag
    eta = -frame.h / frame.r * k.lag
    return np.array([xi, eta, frame.x * k.zeta_x + frame.y * k.zeta_y])


def state_change(frame: Frame, k: Quadratures) -> Array:
    """Return the perturbation of the ecliptic state. The velocity's is equation 42."""
    s_plus_w = frame.x * k.s_x + frame.y * k.s_y + k.w
    radial_rate = frame.x_dot * k.s_x + frame.y_dot * k.s_y + frame.gm / frame.r**3 * k.lag
    velocity = [
        radial_rate * frame.r - s_plus_w * frame.r_dot,
        -s_plus_w * frame.h / frame.r,
        frame.x_dot * k.zeta_x + frame.y_dot * k.zeta_y,
    ]
    return frame.states(displacement(frame, k), np.array(velocity))


def epoch_changes(body: Planet) -> Array:
    """Return six rows: the change of the state at the epoch for a unit of each of K1 to K6."""
    return state_change(Frame.of(body, np.zeros(6)), Quadratures(*np.eye(6)))
