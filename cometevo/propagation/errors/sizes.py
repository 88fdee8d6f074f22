"""The expected errors of positions, elements, dates and distances, from a path's tangents.

An error that has outgrown the orbit is taken as that of a comet that may be anywhere on it.
"""

import math
from collections.abc import Sequence

import numpy as np

from cometevo.orbits.arrays import Array, length
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_along, perihelion_delays
from cometevo.orbits.constants import CENTURY_DAYS, GM_SUN
from cometevo.planets.system import SolarSystem
from cometevo.propagation.integrator import Event

_SHARE_OF_PERIOD = 1 / 3  # two random dates in three are this near to a perihelion
_FARTHEST_AU = 100.0  # a longer orbit's size is no measure of where a comet is among the planets


def size(deviations: Array) -> Array:
    """Add the lanes, which are the last axis, in quadrature."""
    return np.sqrt(np.vecdot(deviations, deviations))


def along(directions: Array, vectors: Array) -> Array:
    """Return [time, lane]: the products of [time, 3] with [time, 3, lane]."""
    return (directions[:, None] @ vectors)[:, 0]


def _inverse_axes(states: Array) -> Array:
    return 2 / length(states[:, :3]) - np.vecdot(states[:, 3:], states[:, 3:]) / GM_SUN


def position_errors(states: Array, tangents: Array) -> Array:
    """Return them in au."""
    errors, distances = size(tangents[:, :3].reshape(len(states), -1)), length(states[:, :3])
    if (errors < distances).all():
        return errors
    axes = 1 / np.maximum(np.abs(_inverse_axes(states)), 1 / _FARTHEST_AU)
    return np.fmin(errors, 2 * np.maximum(distances, axes))


def _within_a_revolution(days: Array, states: Array, elapsed: Array) -> Array:
    with np.errstate(divide="ignore"):
        periods = math.tau / np.sqrt(GM_SUN * np.maximum(_inverse_axes(states), 0.0) ** 3)
    return np.fmin(days, _SHARE_OF_PERIOD * np.minimum(periods, np.maximum(elapsed, CENTURY_DAYS)))


def event_errors(
    events: Sequence[Event], tangents: Array, system: SolarSystem, epoch: float
) -> tuple[Array, Array]:
    """Return the errors of the dates in days, and of the least distances in au."""
    states = np.array([event.state for event in events])
    relative = np.array([event.relative for event in events])
    apart, speed, distances = relative[:, :3], relative[:, 3:], length(relative[:, :3])
    dr, dv = tangents[:, :3], tangents[:, 3:]
    gms = dict(zip(system.names, system.gms.tolist(), strict=True))
    gm = np.array([GM_SUN if e.is_at_the_sun else gms.get(e.body, 0.0) for e in events])
    # The least distance is where d · u = 0, and this is the rate of that product.
    r, planet, square = states[:, :3], states[:, :3] - apart, np.vecdot(speed, speed)
    sun_pull = planet / np.maximum(length(planet), 1e-9)[:, None] ** 3 - r / length(r)[:, None] ** 3
    sun_pull *= np.array([[0.0 if event.is_at_the_sun else GM_SUN] for event in events])
    rate = square - gm / distances + np.vecdot(apart, sun_pull)
    nearer, earlier = along(apart, dr) / distances[:, None], along(speed, dr)
    is_impact = np.array([event.is_impact for event in events])
    with np.errstate(divide="ignore", invalid="ignore"):
        days = np.where(
            is_impact,
            size(nearer) * distances / np.abs(np.vecdot(apart, speed)),
            size(earlier + along(apart, dv)) / np.abs(rate),
        )
    # A deviation across both the approach and the line to the planet adds in the second order.
    pole = np.cross(apart, speed)
    aside = size(along(pole, dr)) / length(pole)
    au = np.hypot(size(nearer), np.hypot(distances, aside) - distances)
    elapsed = np.abs(np.array([event.jd for event in events]) - epoch)
    return _within_a_revolution(days, states, elapsed), np.fmin(
        au, position_errors(states, tangents)
    )


def perihelion_errors(states: Array, tangents: Array, elapsed: Array) -> Array:
    """Return them in days. `elapsed` is the time from the epoch."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _within_a_revolution(size(perihelion_delays(states, tangents)), states, elapsed)


def inv_a_errors(states: Array, tangents: Array) -> Array:
    r, v = states[:, :3], states[:, 3:]
    by_position = along(r, tangents[:, :3]) / length(r)[:, None] ** 3
    return 2 * size(by_position + along(v, tangents[:, 3:]) / GM_SUN)


def element_errors(states: Array, tangents: Array) -> dict[str, Array]:
    """Return those of a, q, e, i, node and peri, in au and degrees. A saturated one is infinite."""
    step, lanes = (
        1e-9 / (1e-300 + size(tangents[:, :3].reshape(len(states), -1))),
        tangents.shape[2],
    )
    step = np.minimum(step * length(states[:, :3]), 1e-3)[:, None, None]
    moved = states[:, None] + np.nan_to_num(step * tangents).swapaxes(1, 2)
    nominal = elements_along(states, np.zeros(len(states)))[:, None, :5]
    others = elements_along(moved.reshape(-1, 6), np.zeros(len(states) * lanes))[:, :5]
    changes = others.reshape(len(states), lanes, 5) - nominal
    changes[..., 2:] = np.degrees((changes[..., 2:] + math.pi) % math.tau - math.pi)
    errors = dict(zip(Elements._fields, size((changes / step).transpose(2, 0, 1)), strict=False))
    with np.errstate(divide="ignore", invalid="ignore"):
        errors["a"] = inv_a_errors(states, tangents) / _inverse_axes(states) ** 2
    return {name: np.nan_to_num(values, nan=math.inf) for name, values in errors.items()}
