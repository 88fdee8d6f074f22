"""What the kernels are told about a run, and the room in which they work."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, SUN_RADIUS
from cometevo.planets.blocks import INNER_PLANETS
from cometevo.planets.moon import MOON_RADIUS
from cometevo.planets.system import SolarSystem
from cometevo.planets.window import MOON, SUN, Places, new_places

DEFAULT_TOLERANCE = 1e-12

# Approaches within these distances (au) are worth a flag: three Hill radii or so for the giants,
# and for the others the distances at which observers take notice.
_USUAL_REACH = {
    "mercury": 0.05,
    "venus": 0.1,
    "earth": 0.1,
    "mars": 0.1,
    "jupiter": 1.0,
    "saturn": 1.3,
    "uranus": 1.4,
    "neptune": 2.3,
    "pluto": 0.2,
}


class Model(NamedTuple):
    gm_centre: float  # of the Sun and the inner planets
    relativity: bool
    tolerance: float
    radii: Array  # by slot
    reach: Array  # by slot: approaches closer than this are reported


class Room(NamedTuple):
    places: Places
    gms: Array  # by slot, of the bodies that attract as points in this panel
    closest: Array  # by slot: the comet comes no nearer in this panel


def usual_reach(system: SolarSystem) -> dict[str, float]:
    """The distance within which an approach to each planet counts as an encounter."""
    reach = {name: _USUAL_REACH[name] for name in system.known}
    for planet in system.own:
        hill_radius = (planet.mass / 3) ** (1 / 3) / planet.elements.inv_a
        reach[planet.name] = _USUAL_REACH.get(planet.name.lower(), 3 * abs(hill_radius))
    return reach


@lru_cache(maxsize=64)
def model_of(system: SolarSystem, tolerance: float, within: float | None) -> Model:
    """`within` is one reach for all planets; None gives each its usual one."""
    radii, reach = np.zeros((2, len(system.slot_gms)))
    radii[system.slots], radii[SUN], radii[MOON] = system.radii, SUN_RADIUS, MOON_RADIUS
    reach[system.slots] = list(usual_reach(system).values()) if within is None else within
    gm_centre = GM_SUN + float(system.slot_gms[:INNER_PLANETS].sum())
    return Model(gm_centre, system.relativity, float(tolerance), radii, reach)


def new_room(slots: int) -> Room:
    return Room(new_places(slots), np.zeros(slots), np.zeros(slots))
