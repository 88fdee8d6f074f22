"""Where a comet was when it sent the light that reaches the observer."""

from dataclasses import replace

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array, length
from cometevo.orbits.comet import Comet
from cometevo.orbits.conics import elements_along, states_at
from cometevo.orbits.constants import LIGHT_SPEED
from cometevo.propagation.trajectory import Trajectory
from cometevo.sky.observer import Observer

_NEGLIGIBLE_ANGLE = 5e-9  # radians: a milliarcsecond


def line_of_sight(observer: Observer, positions: Array, light_days: Array) -> Array:
    """From the observer to heliocentric positions of `light_days` ago, since when the Sun moved."""
    return positions - light_days[:, None] * observer.sun_velocity - observer.state[:, :3]


def emitted_on_conic(observer: Observer, states: Array) -> tuple[Array, Array]:
    """The heliocentric states at emission and the light times, given the states at reception."""
    conics = elements_along(states, np.zeros(len(states)))
    light_days, emitted = np.zeros(len(states)), states
    for _ in range(2):  # Newton's method: each pass leaves under 1e-6 of the error
        sight = line_of_sight(observer, emitted[:, :3], light_days)
        distance = length(sight)
        receding = np.vecdot(sight, emitted[:, 3:] + observer.sun_velocity) / distance
        light_days = light_days + (distance - LIGHT_SPEED * light_days) / (LIGHT_SPEED + receding)
        emitted = states_at(conics, -light_days)
    return emitted, light_days


def emitted_on_path(
    observer: Observer, states: Array, comet: Comet, dynamics: Dynamics
) -> tuple[Array, Array]:
    """The same on the true path, which is retraced wherever a planet pulls it off the conic."""
    emitted, light_days = emitted_on_conic(observer, states)
    system = dynamics.system
    apart = np.linalg.norm(system.states(observer.jd)[..., :3] - states[:, None, :3], axis=2)
    pull = (system.gms_felt_by(comet) / np.maximum(apart, system.radii) ** 2).sum(axis=1)
    for row in np.flatnonzero(pull * light_days / (2 * LIGHT_SPEED) > _NEGLIGIBLE_ANGLE).tolist():
        jd = float(observer.jd[row])
        path = Trajectory(replace(comet, epoch=jd), dynamics, -1, states[row])
        path.advance(jd - light_days[row])
        if not path.impact:
            emitted[row] = path.state
    return emitted, light_days
