"""Where a source's barycentre lies, by the built-in planets and asteroids."""

from functools import cache, lru_cache

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_year
from cometevo.planets.barycentre import barycentre, total_gm
from cometevo.planets.bodies import PLANET_NAMES
from cometevo.planets.system import SolarSystem
from cometevo.sources.centres import Barycentre


def gm_about(centre: Barycentre) -> float:
    return total_gm(_system(centre))


@lru_cache(maxsize=64)  # a survey's orbits share a few epochs
def heliocentric_state(centre: Barycentre, jd: float) -> Array:
    """The barycentre's own state, relative to the Sun."""
    system = _system(centre)
    if not system.covers(jd):
        first, last = map(format_year, system.span)
        raise ValueError(
            f"a barycentric orbit needs the true planets, which cover the years {first} to {last}: "
            "give the orbit about the Sun, as --centre sun writes it"
        )
    return barycentre(system, system.states(np.array([jd]))[0])


@cache
def _system(centre: Barycentre) -> SolarSystem:
    if centre.bodies is None:
        return SolarSystem.of_builtin(asteroids=True)
    planets = [name for name in centre.bodies if name != "asteroids"]
    if unknown := [name for name in planets if name not in PLANET_NAMES]:
        raise ValueError(
            f"its barycentre includes a planet of your own, {unknown[0].strip('()')}: write the "
            "table again with --centre sun"
        )
    return SolarSystem.of_builtin(planets, asteroids="asteroids" in centre.bodies)
