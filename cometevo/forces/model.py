"""Force-model parameters and work arrays for the propagator."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, SUN_RADIUS
from cometevo.planets.bodies import INNER_PLANETS, Kind
from cometevo.planets.moon import MOON_RADIUS
from cometevo.planets.system import SolarSystem
from cometevo.planets.window import MOON, SUN, BodyStates, new_body_states

NO_TWIN = -1


class ForceModel(NamedTuple):
    gm_centre: float  # of the Sun and the inner planets
    tolerance: float
    radii: Array  # by slot
    encounter_radii: Array  # by slot: approaches closer than this are reported
    twin_slot: int  # of the body that is the comet itself, or NO_TWIN


class Workspace(NamedTuple):
    bodies: BodyStates
    gms: Array  # by slot, of the bodies that attract as points in this panel
    closest: Array  # by slot: the comet comes no nearer in this panel


@lru_cache(maxsize=64)
def model_of(
    system: SolarSystem, tolerance: float, within: float | None, twin: str | None
) -> ForceModel:
    """`within` widens each planet's usual encounter radius."""
    radii, encounter_radii = np.zeros((2, len(system.slot_gms)))
    radii[system.slots], radii[SUN], radii[MOON] = system.radii, SUN_RADIUS, MOON_RADIUS
    for slot, body in zip(system.slots, system.bodies, strict=True):
        if body.kind != Kind.ASTEROID:
            encounter_radii[slot] = max(body.encounter_au, within or 0.0)
    gm_centre = GM_SUN + float(system.slot_gms[:INNER_PLANETS].sum())
    twin_slot = system.slots[system.names.index(twin)] if twin in system.names else NO_TWIN
    return ForceModel(gm_centre, float(tolerance), radii, encounter_radii, twin_slot)


def new_workspace(slots: int) -> Workspace:
    return Workspace(new_body_states(slots), np.zeros(slots), np.zeros(slots))
