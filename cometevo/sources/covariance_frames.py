"""Carry a covariance from vectors, another frame or the barycentre to our own elements."""

import math
from collections.abc import Callable

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.frames import from_ecliptic, to_ecliptic
from cometevo.sources.fields import STATE
from cometevo.sources.orbit import Values, centre_state, stated_gm

_STEP = 1e-6  # relative; central differences are then good to about 1e-10


def needs_conversion(names: list[str], values: Values) -> bool:
    if values.get("centre"):
        return not {*names}.isdisjoint((*STATE, *Elements._fields))
    turned = ("i", "node", "peri") if values.get("frame", "ecliptic") != "ecliptic" else ()
    return not {*names}.isdisjoint((*STATE, *turned))


def in_heliocentric_elements(
    names: list[str], matrix: Array, values: Values, epoch: float, elements: Elements
) -> tuple[list[str], Array]:
    """Transform linearly. `elements` are the heliocentric ones; other parameters stay as given."""
    frame, gm, centre = (
        values.get("frame", "ecliptic"),
        stated_gm(values),
        centre_state(values, epoch),
    )
    stated = from_ecliptic(state_at(elements, epoch) - centre, frame)
    distance, speed = np.linalg.norm(stated.reshape(2, 3), axis=1)

    # Times are counted from the epoch, since a Julian date has too few digits to be differenced.
    def of_state(state: Array) -> Array:
        return np.array(elements_of(to_ecliptic(state, frame) + centre, 0.0))

    def of_elements(own: Array) -> Array:
        return of_state(state_at(Elements(*own), 0.0, gm))

    if {*names}.isdisjoint(STATE):
        own, orbital = elements_of(stated, 0.0, gm), Elements._fields
        steps = _STEP * np.array([own.q, min(1.0, own.e / _STEP), 1, 1, 1, distance / speed])
        derivatives = _jacobian(of_elements, np.array(own), steps, elements.period())
    else:
        orbital, steps = STATE, _STEP * np.repeat([distance, speed], 3)
        derivatives = _jacobian(of_state, stated, steps, elements.period())
    others = [name for name in names if name not in orbital]
    jacobian = np.zeros((6 + len(others), len(names)))
    for column, name in enumerate(names):
        if name in orbital:
            jacobian[:6, column] = derivatives[:, orbital.index(name)]
        else:
            jacobian[6 + others.index(name), column] = 1.0
    if not np.isfinite(jacobian).all():
        raise ValueError("a circular orbit has no uncertainty in these elements: leave it out")
    return [*Elements._fields, *others], jacobian @ matrix @ jacobian.T


def _jacobian(
    elements_at: Callable[[Array], Array], point: Array, steps: Array, period: float
) -> Array:
    cycles = (math.inf, math.inf, math.inf, math.tau, math.tau, period)
    changes = [
        list(map(math.remainder, elements_at(point + step) - elements_at(point - step), cycles))
        for step in np.diag(steps)
    ]
    with np.errstate(all="ignore"):
        return np.transpose(changes) / (2 * steps)
