"""The built-in planets: integrated from fitted states at J2000, with no file to download.

The model is Newton's law among the Sun and nine planetary systems, the Sun's relativistic term,
and the Moon as a further r⁻⁴ pull of the Sun on the Earth-Moon barycentre.
"""

from functools import cache

import numpy as np

from cometevo.cache import source_digest
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import jd_of_year
from cometevo.planets.blocks import (
    BLOCK_DAYS,
    FIRST_BLOCK_START,
    INNER_SEGMENT_DAYS,
    OUTER_SEGMENT_DAYS,
    Ephemeris,
    EphemerisBlock,
    centre_offset,
)
from cometevo.planets.bodies import INNER_PLANETS, PLANETS
from cometevo.planets.chebyshev import ChebyshevTable, fit_table
from cometevo.planets.nbody import Gravity, integrate, segment_fractions

STEP_DAYS = 16.0
_STEPS = round(BLOCK_DAYS / STEP_DAYS)


def builtin_gravity() -> Gravity:
    gms, quadrupoles = np.array([(planet.gm, planet.quadrupole) for planet in PLANETS]).T.copy()
    return Gravity(gms, quadrupoles, relativity=True)


class _BuiltinEphemeris(Ephemeris):
    span = jd_of_year(-20_000), jd_of_year(20_001)
    description = "the built-in planets"

    def _make(self, number: int) -> EphemerisBlock:
        gravity = builtin_gravity()
        if number == 0:
            states = np.array([planet.state for planet in PLANETS])
            arcs = [
                integrate(states, gravity, direction * STEP_DAYS, _STEPS // 2)
                for direction in (-1, 1)
            ]
        else:
            direction = 1 if number > 0 else -1
            known = self.block(number - direction).far_states
            states = known[-len(PLANETS) :] if direction > 0 else known[: len(PLANETS)]
            arcs = [integrate(states, gravity, direction * STEP_DAYS, _STEPS)]
        positions = np.concatenate([arc.positions for arc in arcs])
        positions -= centre_offset(positions)
        start = FIRST_BLOCK_START + number * BLOCK_DAYS
        return EphemerisBlock(
            _tabulated(start, INNER_SEGMENT_DAYS, positions[:, :, :INNER_PLANETS]),
            _tabulated(start, OUTER_SEGMENT_DAYS, positions[:, :, INNER_PLANETS:]),
            np.concatenate([arc.final_states for arc in arcs]),
        )


def _tabulated(start: float, segment_days: float, positions: Array) -> ChebyshevTable:
    fractions = segment_fractions(round(segment_days / STEP_DAYS))
    by_segment = positions.reshape(-1, len(fractions), *positions.shape[2:])
    return fit_table(start, segment_days, fractions, by_segment)


@cache
def builtin_ephemeris() -> Ephemeris:
    return _BuiltinEphemeris(f"builtin-{source_digest(__name__)}")
