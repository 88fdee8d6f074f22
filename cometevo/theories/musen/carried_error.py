"""The errors of earlier conics, carried along the present one by the variational equation.

They are seven changes of the state. The first is the sum of the omitted orders, with their signs.
The other six are a square root of the sum of their squares, which cannot cancel by chance.
"""

import math

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements, Planet
from cometevo.theories.musen.frame import Frame
from cometevo.theories.musen.multipoles import dot
from cometevo.theories.musen.panels import Panels
from cometevo.theories.musen.summing import ROUNDING, sizes
from cometevo.theories.musen.variational import displacement, epoch_changes, solve

ERROR_COUNT = 7
_LEAK, _MOST_PASSES = 1e-4, 12


def with_local_error(errors: Array, local: Array, state: Array) -> Array:
    """Add the error with which a conic ends to `errors`, whose shape is (7, 6)."""
    units = np.repeat(np.linalg.norm(state.reshape(2, 3), axis=1), 3)
    squares = np.vstack([errors[1:] / units, local / units, ROUNDING * np.eye(6)])
    return np.vstack([errors[0] + local, np.linalg.qr(squares, mode="r") * units])


def constants_of(errors: Array, body: Planet, day: float) -> Array:
    """K1 to K6, as (6, 7), of changes of the state on that day."""
    return np.linalg.inv(epoch_changes(body, day)).T @ errors.T


def carried(
    frame: Frame, panels: Panels, tide: Array, force: Array, constants: Array, passes: int
) -> Array:
    """The errors' quadratures, as (6, 7, panel, node), to the order `passes` in the `tide`.

    `frame` has one body. `force` is what the theory lacks, and adds to the first error.
    """
    start, forces = constants[..., None, None], np.zeros((3, ERROR_COUNT, *panels.days.shape))
    errors = solve(frame, forces, panels.integral, start)
    for _ in range(passes):
        shifts = frame.to_ecliptic(displacement(frame, errors))
        forces = np.einsum("ij...,j...->i...", tide[:, :, None], shifts)
        forces[:, 0] += force
        errors = solve(frame, frame.from_ecliptic(forces), panels.integral, start)
    return np.array(errors)


def passes_needed(orbit: Elements, disturbance: float) -> int:
    """Each pass gains a factor of about `disturbance`, the relative departure from the conic.

    At a small perihelion, what is omitted of an error along the orbit leaks into the period.
    """
    wanted = _LEAK * min(orbit.q * abs(orbit.inv_a), 1.0) ** 2 + ROUNDING
    gain = min(max(disturbance, ROUNDING), 0.5)
    return min(max(math.ceil(math.log(wanted) / math.log(gain)) - 1, 2), _MOST_PASSES)


def tidal_tensor(apart: Array, gms: Array) -> Array:
    """The gradient (3, 3, panel, node) of the pulls of bodies that are `apart` from the comet."""
    square = dot(apart, apart)
    strength = gms[:, None, None] / (square * np.sqrt(square))
    gradient = np.einsum("ib...,jb...->ij...", apart * (3 * strength / square), apart)
    gradient[range(3), range(3)] -= strength.sum(axis=0)
    return gradient


def disturbing_force(comet: Array, planets: Array, gms: Array) -> Array:
    """The planets' direct and indirect pulls, where `comet` is (3, 1, panel, node)."""
    apart = planets - comet
    pulls = apart * dot(apart, apart) ** -1.5 - planets * dot(planets, planets) ** -1.5
    return np.einsum("b,ib...->i...", gms, pulls)


def error_size(conic: Array, errors: Array, gm: float, days: Array) -> Array:
    """In au, from errors of shape (7, time, 6)."""
    signed, *others = sizes(conic, errors, gm, days)
    return signed + np.linalg.norm(others, axis=0)
