"""The elements and classes of clones, which may be among the planets or far beyond them."""

import numpy as np
from numpy.typing import NDArray

from cometevo.orbits.arrays import Array
from cometevo.orbits.classes import class_numbers
from cometevo.orbits.conics import elements_along, shapes_of
from cometevo.planets.barycentre import total_gm
from cometevo.planets.system import SolarSystem
from cometevo.propagation.ejection import beyond_the_planets


def is_beyond_planets(system: SolarSystem, states: Array) -> NDArray[np.bool_]:
    """True where the Sun's own motion would swamp the heliocentric elements."""
    return np.vecdot(states[..., :3], states[..., :3]) > beyond_the_planets(system) ** 2


def mixed_elements(
    system: SolarSystem, states: Array, jd: Array, barycentres: Array, chosen: NDArray[np.bool_]
) -> Array:
    """The elements of heliocentric `states`: about the barycentre where `chosen`, else the Sun."""
    times, elements = np.broadcast_to(jd, chosen.shape), np.empty(states.shape)
    elements[~chosen] = elements_along(states[~chosen], times[~chosen])
    elements[chosen] = elements_along(
        (states - barycentres)[chosen], times[chosen], total_gm(system)
    )
    return elements


def mixed_shapes(
    system: SolarSystem, states: Array, barycentres: Array, chosen: NDArray[np.bool_]
) -> Array:
    """Just q, e and i of `mixed_elements`, which take a fifth of the time."""
    if not chosen.any():
        return shapes_of(states)
    shapes = shapes_of(states - barycentres, total_gm(system))
    shapes[~chosen] = shapes_of(states[~chosen])
    return shapes


def classes_of(system: SolarSystem, states: Array, barycentres: Array) -> NDArray[np.intp]:
    """The class number of each heliocentric state, or -1 where it is NaN."""
    shapes = mixed_shapes(system, states, barycentres, is_beyond_planets(system, states))
    return class_numbers(*np.moveaxis(shapes, -1, 0))
