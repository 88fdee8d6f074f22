"""Convert barycentric orbits to heliocentric ones, using the built-in planets and asteroids."""

from typing import Any

import numpy as np

from cometevo.errors import InputError
from cometevo.orbits.conics import state_at
from cometevo.orbits.frames import to_ecliptic
from cometevo.planets.barycentre import barycentre, total_gm
from cometevo.planets.system import SolarSystem
from cometevo.sources.orbit import ELEMENT_FIELDS, orbit_of

_SYSTEM = SolarSystem.of_builtin(asteroids=True)
TOTAL_GM = total_gm(_SYSTEM)


def heliocentric(values: dict[str, Any], gm: float = TOTAL_GM) -> dict[str, Any]:
    """Return `values` with its barycentric elements or vectors replaced by a heliocentric state."""
    epoch, elements = orbit_of(values, gm)
    if "position" in values:
        given = np.array([*values["position"], *values["velocity"]])
        state = to_ecliptic(given, values.get("frame", "ecliptic"))
    else:
        state = state_at(elements, epoch, gm)
    try:
        _SYSTEM.require(epoch)
    except InputError as error:
        raise ValueError(f"a barycentric orbit needs the planets: {error}") from None
    state = state + barycentre(_SYSTEM, _SYSTEM.states(np.array([epoch]))[0])
    rest = {name: value for name, value in values.items() if name not in (*ELEMENT_FIELDS, "frame")}
    return rest | {"epoch": epoch, "position": state[:3].tolist(), "velocity": state[3:].tolist()}
