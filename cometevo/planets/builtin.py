"""The built-in planets: integrated from fitted states at J2000, with no file to download.

The model is Newton's law among the Sun and nine planetary systems, the Sun's relativistic term,
and the Moon as a further r⁻⁴ pull of the Sun on the Earth-Moon barycentre.
"""

from functools import cache

import numpy as np

from cometevo.cache import source_digest
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import jd_of_year
from cometevo.orbits.constants import PLANET_GM, PLANET_NAMES
from cometevo.planets.blocks import (
    ERA_DAYS,
    FIRST_ERA_START,
    INNER_PLANETS,
    INNER_SEGMENT_DAYS,
    OUTER_SEGMENT_DAYS,
    Ephemeris,
    Era,
    centre_offset,
)
from cometevo.planets.chebyshev import Table, fit_table
from cometevo.planets.nbody import Gravity, integrate, segment_fractions
from cometevo.planets.starting_states import LUNAR_FLATTENING, STATES_AT_J2000

STEP_DAYS = 16.0
_STEPS = round(ERA_DAYS / STEP_DAYS)


def builtin_gravity(lunar_flattening: float = LUNAR_FLATTENING) -> Gravity:
    flattenings = np.array([lunar_flattening * (name == "earth") for name in PLANET_NAMES])
    return Gravity(np.array(list(PLANET_GM.values())), flattenings, relativity=True)


class _BuiltinEphemeris(Ephemeris):
    span = jd_of_year(-20_000), jd_of_year(20_001)
    description = "the built-in planets"

    def _make(self, number: int) -> Era:
        gravity = builtin_gravity()
        if number == 0:
            states = np.array(STATES_AT_J2000)
            arcs = [integrate(states, gravity, way * STEP_DAYS, _STEPS // 2) for way in (-1, 1)]
        else:
            way = 1 if number > 0 else -1
            known = self.era(number - way).far_states
            states = known[-len(PLANET_NAMES) :] if way > 0 else known[: len(PLANET_NAMES)]
            arcs = [integrate(states, gravity, way * STEP_DAYS, _STEPS)]
        positions = np.concatenate([arc.positions for arc in arcs])
        positions -= centre_offset(positions)
        start = FIRST_ERA_START + number * ERA_DAYS
        return Era(
            _tabulated(start, INNER_SEGMENT_DAYS, positions[:, :, :INNER_PLANETS]),
            _tabulated(start, OUTER_SEGMENT_DAYS, positions[:, :, INNER_PLANETS:]),
            np.concatenate([arc.final_states for arc in arcs]),
        )


def _tabulated(start: float, segment_days: float, positions: Array) -> Table:
    fractions = segment_fractions(round(segment_days / STEP_DAYS))
    by_segment = positions.reshape(-1, len(fractions), *positions.shape[2:])
    return fit_table(start, segment_days, fractions, by_segment)


@cache
def builtin_ephemeris() -> Ephemeris:
    return _BuiltinEphemeris(f"builtin-{source_digest(__name__)}")
