"""Sum the orders of a perturbation into a state, and estimate what the omitted orders would add."""

import numpy as np
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array
from cometevo.orbits.equinoctial import (
    equinoctial_difference,
    equinoctial_of,
    equinoctial_states,
    orbit_plane,
)
from cometevo.theories.musen.multipoles import Multipoles, dot

Mask = NDArray[np.bool_]

_STILL_SHRINKING = 0.8  # the largest ratio of one order to the one before that is converging
_MEAN_SHRINKING = 0.5  # the same on average, from the largest order to the remainder
_SMALL_FACTOR = 0.02  # on the masses
ROUNDING = 1e-12  # of the distance from the Sun


def summed_states(conic: Array, orders: Array, gm: float) -> Array:
    """Add `orders`, shape (order, time, 6), to the undisturbed states `conic`, shape (time, 6).

    The speed is taken from the expansion of the energy. That differs from the plain sum only in
    the next order, but a shift along the orbit then no longer leaks into a and the period.
    """
    states = conic + orders.sum(axis=0)
    r, speed = _lengths(states)
    speed_ratio2 = 2 * (summed_energy(conic, orders, gm) + gm / r) / speed**2
    states[:, 3:] *= np.sqrt(np.where(np.abs(speed_ratio2 - 1) < 0.5, speed_ratio2, 1.0))[:, None]
    return states


def summed_energy(conic: Array, orders: Array, gm: float) -> Array:
    """v²/2 - GM/r, expanded as far as the orders go."""
    parts = np.array([conic, *orders]).transpose(0, 2, 1)
    positions, velocities = parts[:, :3], parts[:, 3:]
    sun = Multipoles(positions[0], {(0,) * n: positions[n] for n in range(1, len(parts))})
    energy = np.zeros(len(conic))
    for order in range(len(parts)):
        rest = slice(len(parts) - order)
        energy += dot(velocities[order], velocities[rest].sum(axis=0)) / 2
        energy -= gm * dot(sun.pull((0,) * order), positions[rest].sum(axis=0))
    return energy


def summed_in_elements(conic: Array, orders: Array, gm: float) -> Array:
    """Sum the orders in equinoctial elements. Return the states through order 1, 2 and so on.

    Unlike a sum of positions, this stays accurate for a large shift along an ellipse.
    """
    plane, count = orbit_plane(conic[0]), len(orders)
    steps = np.arange(-count, count + 1.0)
    shifts = np.tensordot(np.vander(steps * _SMALL_FACTOR, count + 1, True)[:, 1:], orders, 1)
    start = equinoctial_of(conic, gm, plane)
    changes = equinoctial_difference(equinoctial_of(conic + shifts, gm, plane), start)
    to_powers = np.linalg.inv(np.vander(steps, increasing=True))[1 : count + 1]
    parts = np.tensordot(to_powers / _SMALL_FACTOR ** np.arange(1, count + 1)[:, None], changes, 1)
    return equinoctial_states(start + parts.cumsum(axis=0), gm, plane)


def sizes(conic: Array, changes: Array, gm: Array | float, days: Array | float) -> Array:
    """The size in au of each change of state.

    The velocity counts too, so that a size does not vanish where the change of position passes
    through zero.
    """
    r, speed = _lengths(conic)
    time_scale = np.minimum(np.minimum(r / speed, np.sqrt(r**3 / gm)), np.abs(days))
    offsets, rates = _lengths(changes)
    return np.hypot(offsets, rates * time_scale)


def remainder(conic: Array, orders: Array, by_order: Array) -> tuple[Array, Mask]:
    """Estimate the sum of the last of `orders` and all higher ones, as a geometric series.

    `by_order` holds the sizes of the orders. Also returns a mask of the times at which they
    diverge.
    """
    r = _lengths(conic)[0]
    ratio = by_order[-1] / (by_order[-2] + ROUNDING * r)
    if len(orders) > 2:  # the last but one may be small by chance
        ratio = np.minimum(ratio, np.sqrt(by_order[-1] / (by_order[-3] + ROUNDING * r)))
    rest = by_order[-1] / (1 - np.minimum(ratio, _STILL_SHRINKING))
    allowed = by_order.max(axis=0) * _MEAN_SHRINKING ** (len(orders) - 2) + ROUNDING * r
    is_small = _lengths(orders)[0].max(axis=0) < r
    return rest + ROUNDING * r, ~((ratio < _STILL_SHRINKING) & (rest < allowed) & is_small)


def _lengths(states: Array) -> tuple[Array, Array]:
    return np.linalg.norm(states[..., :3], axis=-1), np.linalg.norm(states[..., 3:], axis=-1)
