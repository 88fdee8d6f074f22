"""The built-in planets and asteroids: integrated from their states at J2000, with no download.

The model is Newton's law among the Sun, nine planetary systems and the small bodies of
bodies.toml; the Sun's relativistic term and its loss of mass; the Kuiper belt as a ring; and a
further r⁻⁴ pull of the Sun. That stands for the Moon on the Earth-Moon barycentre, and for the
Sun's oblateness on Mercury.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from cometevo.cache.digests import source_digest
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import jd_of_year
from cometevo.orbits.constants import J2000, YEAR_DAYS
from cometevo.planets.blocks import (
    ASTEROID_SEGMENT_DAYS,
    ASTEROID_TERMS,
    BLOCK_DAYS,
    FIRST_BLOCK_START,
    INNER_SEGMENT_DAYS,
    OUTER_SEGMENT_DAYS,
    OUTER_TERMS,
    Ephemeris,
    EphemerisBlock,
    centre_offset,
)
from cometevo.planets.bodies import (
    ASTEROIDS,
    BELTS,
    INNER_PLANETS,
    PLANETS,
    TRANS_NEPTUNIANS,
    Body,
    Kind,
)
from cometevo.planets.chebyshev import TERMS, ChebyshevTable, fit_table
from cometevo.planets.nbody import Gravity, integrate, segment_fractions

BUILTIN_SPAN = jd_of_year(-20_000), jd_of_year(20_001)
STEP_DAYS = 16.0
_SUN_GM_RATE = -9e-14 / YEAR_DAYS  # DE440's GMSDOT
_STEPS = round(BLOCK_DAYS / STEP_DAYS)
_BODIES = PLANETS + ASTEROIDS + TRANS_NEPTUNIANS


def gravity_of(bodies: Sequence[Body], belts: Sequence[Body]) -> Gravity:
    """`bodies` are planets, and then any small bodies."""
    return Gravity(
        gms=np.array([body.gm for body in bodies]),
        quadrupoles=np.array([body.quadrupole for body in bodies]),
        relativity=True,
        small_bodies=sum(body.kind in (Kind.ASTEROID, Kind.TRANS_NEPTUNIAN) for body in bodies),
        belts=np.array([(belt.gm, belt.belt_radius_au) for belt in belts]).reshape(-1, 2),
        sun_gm_rate=_SUN_GM_RATE,
    )


class _BuiltinEphemeris(Ephemeris):
    span = BUILTIN_SPAN
    description = "the built-in planets"

    def _make(self, number: int) -> EphemerisBlock:
        gravity, start = gravity_of(_BODIES, BELTS), FIRST_BLOCK_START + number * BLOCK_DAYS
        if number == 0:
            states = np.array([body.state for body in _BODIES])
            arcs = [
                integrate(states, gravity, J2000, step, _STEPS // 2)
                for step in (-STEP_DAYS, STEP_DAYS)
            ]
            positions = np.concatenate([arc.positions for arc in arcs])
        else:
            direction = 1 if number > 0 else -1
            ends = self.block(number - direction).far_states
            states = ends[-len(_BODIES) :] if direction > 0 else ends[: len(_BODIES)]
            jd = start if direction > 0 else start + BLOCK_DAYS
            arcs = [integrate(states, gravity, jd, direction * STEP_DAYS, _STEPS)]
            positions = arcs[0].positions
        positions -= centre_offset(positions)
        ends_of_groups = INNER_PLANETS, len(PLANETS), len(PLANETS) + len(ASTEROIDS)
        inner, outer, asteroids, _ = np.split(positions, ends_of_groups, axis=2)
        return EphemerisBlock(
            _tabulated(start, INNER_SEGMENT_DAYS, inner),
            _tabulated(start, OUTER_SEGMENT_DAYS, outer, OUTER_TERMS),
            _tabulated(start, ASTEROID_SEGMENT_DAYS, asteroids, ASTEROID_TERMS),
            np.concatenate([arc.final_states for arc in arcs]),
        )


def _tabulated(
    start: float, segment_days: float, positions: Array, terms: int = TERMS
) -> ChebyshevTable:
    fractions = segment_fractions(round(segment_days / STEP_DAYS))
    by_segment = positions.reshape(-1, len(fractions), *positions.shape[2:])
    return fit_table(start, segment_days, fractions, by_segment, terms)


@cache
def builtin_ephemeris() -> Ephemeris:
    return _BuiltinEphemeris(f"builtin-{source_digest(__name__)}")
