"""Convert barycentric orbits to heliocentric ones, using the built-in planets and asteroids."""

from typing import Any

import numpy as np

from cometevo.errors import InputError
from cometevo.orbits.conics import state_at
from cometevo.orbits.constants import GM_SUN
from cometevo.orbits.frames import to_ecliptic
from cometevo.planets.barycentre import barycentre
from cometevo.planets.bodies import ASTEROIDS, PLANETS
from cometevo.planets.system import SolarSystem
from cometevo.sources.orbit import ELEMENT_FIELDS, orbit_of

TOTAL_GM = GM_SUN + sum(body.gm for body in (*PLANETS, *ASTEROIDS))


def heliocentric(values: dict[str, Any], gm: float = TOTAL_GM) -> dict[str, Any]:
    """Return `values` with its barycentric elements or vectors replaced by a heliocentric state."""
    epoch, elements = orbit_of(values, gm)
    if "position" in values:
        given = np.array([*values["position"], *values["velocity"]])
        state = to_ecliptic(given, values.get("frame", "ecliptic"))
    else:
        state = state_at(elements, epoch, gm)
    system = SolarSystem.of_builtin(asteroids=True)
    try:
        system.require(epoch)
    except InputError as error:
        raise ValueError(f"a barycentric orbit needs the planets: {error}") from None
    state = state + barycentre(system, system.states(np.array([epoch]))[0])
    rest = {name: value for name, value in values.items() if name not in (*ELEMENT_FIELDS, "frame")}
    return rest | {"epoch": epoch, "position": state[:3].tolist(), "velocity": state[3:].tolist()}
