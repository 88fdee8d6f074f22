"""What the kernels are told about a run, and the room in which they work."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, SUN_RADIUS
from cometevo.planets.blocks import INNER_PLANETS
from cometevo.planets.moon import MOON_RADIUS
from cometevo.planets.system import SolarSystem
from cometevo.planets.window import MOON, SUN, BodyStates, new_body_states

DEFAULT_TOLERANCE = 1e-12

# Approaches within these distances (au) are worth a flag: three Hill radii or so for the giants,
# and for the others the distances at which observers take notice.
_ENCOUNTER_RADII = {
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


class ForceModel(NamedTuple):
    gm_centre: float  # of the Sun and the inner planets
    relativity: bool
    tolerance: float
    radii: Array  # by slot
    encounter_radii: Array  # by slot: approaches closer than this are reported


class Workspace(NamedTuple):
    bodies: BodyStates
    gms: Array  # by slot, of the bodies that attract as points in this panel
    closest: Array  # by slot: the comet comes no nearer in this panel


def encounter_radii(system: SolarSystem) -> dict[str, float]:
    """The distance within which an approach to each planet counts as an encounter."""
    limits = {name: _ENCOUNTER_RADII[name] for name in system.builtin}
    for planet in system.user_defined:
        hill_radius = (planet.mass / 3) ** (1 / 3) / planet.elements.inv_a
        limits[planet.name] = _ENCOUNTER_RADII.get(planet.name.lower(), 3 * abs(hill_radius))
    return limits


@lru_cache(maxsize=64)
def model_of(system: SolarSystem, tolerance: float, within: float | None) -> ForceModel:
    """`within` is one reach for all planets; None gives each its usual one."""
    radii, limits = np.zeros((2, len(system.slot_gms)))
    radii[system.slots], radii[SUN], radii[MOON] = system.radii, SUN_RADIUS, MOON_RADIUS
    limits[system.slots] = list(encounter_radii(system).values()) if within is None else within
    gm_centre = GM_SUN + float(system.slot_gms[:INNER_PLANETS].sum())
    return ForceModel(gm_centre, system.relativity, float(tolerance), radii, limits)


def new_workspace(slots: int) -> Workspace:
    return Workspace(new_body_states(slots), np.zeros(slots), np.zeros(slots))
