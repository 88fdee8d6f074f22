"""The planets in deep time, beyond the dates of the ephemeris, made block by block and dropped.

The outer planets are integrated on from their true states, about a centre that has the mass of the
Sun and the inner planets, and the quadrupole of their rings. The inner planets ride on their mean
orbits. The outer planets' states between blocks are kept, and cached, so that any block can be
made again without those before it.
"""

import math
import threading
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cometevo.activity import report_reached
from cometevo.cache.digests import digest, source_digest
from cometevo.cache.entries import read_entry, write_entry
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_year
from cometevo.orbits.constants import GM_SUN, J2000, YEAR_DAYS
from cometevo.planets.bodies import INNER_PLANETS, PLANETS
from cometevo.planets.chebyshev import ChebyshevTable, fit_table
from cometevo.planets.ephemeris import interval_entered
from cometevo.planets.mean_orbits import (
    LONGITUDE,
    MeanOrbits,
    mean_ellipse,
    orbits_between,
    osculating_ellipse,
)
from cometevo.planets.nbody import Gravity, integrate, segment_fractions
from cometevo.planets.secular_motion import mean_axis, mean_period

# A little over 100 million years, so that such a run can start from any epoch of the true planets.
DEEP_SPAN = J2000 - 100.1e6 * YEAR_DAYS, J2000 + 100.1e6 * YEAR_DAYS
DEEP_BLOCK_DAYS = 2.0**20  # 2,871 years
BLOCKS_KEPT = 16  # the latest
_MOST_SHARED = 64  # more are kept if one comet after another passes through them
_STATES_AN_ENTRY = 64  # of the cache
_STEP_DAYS = 1024.0
_TERMS = 14
_STEPS = round(DEEP_BLOCK_DAYS / _STEP_DAYS)
_INNER, _OUTER = PLANETS[:INNER_PLANETS], PLANETS[INNER_PLANETS:]
_GM_CENTRE = GM_SUN + sum(planet.gm for planet in _INNER)
_QUADRUPOLE = 0.75 * sum(planet.gm * mean_axis(planet.name) ** 2 for planet in _INNER) / GM_SUN
_GRAVITY = Gravity(
    gms=np.array([planet.gm for planet in _OUTER]),
    quadrupoles=np.full(len(_OUTER), _QUADRUPOLE),
    relativity=False,
    gm_centre=_GM_CENTRE,
    haste=0.03,
)


class DeepBlock(NamedTuple):
    start: float
    end: float
    inner: MeanOrbits
    outer: ChebyshevTable


class DeepTimePlanets:
    """The planets before, or after, the dates of the ephemeris. Threads may share one object."""

    def __init__(self, handover: float, direction: int, states: Array) -> None:
        """`states` holds the true planets at the `handover` date, relative to the centre."""
        self._handover, self._direction = handover, direction
        self._first_ellipses = np.array(
            [osculating_ellipse(state, p.gm) for state, p in zip(states, _INNER, strict=False)]
        )
        self._entry_states = [states[INNER_PLANETS:]]  # by block
        self._cache_key = digest(source_digest(__name__), direction, states.tolist())
        self._latest = lru_cache(BLOCKS_KEPT)(self._make)
        self._shared: dict[int, DeepBlock] = {}
        self._times_made = Counter[int]()
        self._making = [threading.Lock() for _ in range(BLOCKS_KEPT)]
        self._extending = threading.RLock()

    def block_at(self, jd: float, direction: float) -> DeepBlock:
        """The block that a run enters on leaving `jd`."""
        number = self._number_at(jd, direction)
        with self._making[number % BLOCKS_KEPT]:
            return self._shared.get(number) or self._latest(number)

    def edges_ahead(self, jd: float, direction: float) -> list[float]:
        """Return the next boundaries of 64 blocks, of 32 and so on, without making any."""
        number, is_outward = self._number_at(jd, direction), direction * self._direction > 0
        sizes = (_STATES_AN_ENTRY >> halvings for halvings in range(_STATES_AN_ENTRY.bit_length()))
        return [self._boundary((number // size + is_outward) * size) for size in sizes]

    def _number_at(self, jd: float, direction: float) -> int:
        span = (self._handover, math.inf) if self._direction > 0 else (-math.inf, self._handover)
        number = interval_entered(jd, direction, self._handover, DEEP_BLOCK_DAYS, span)[0]
        return number if self._direction > 0 else -1 - number  # blocks are counted outward

    def _boundary(self, number: int) -> float:
        return self._handover + self._direction * number * DEEP_BLOCK_DAYS

    def _entry(self, count: int) -> str:
        """The cache's name for the states that follow the first so many."""
        return f"planets/deep-{self._cache_key}/{count // _STATES_AN_ENTRY}"

    def _integrated(self, number: int) -> Array:
        """Return the outer planets' positions in a block, after going through any before it."""
        known = self._entry_states
        while len(known) <= number:
            with self._extending:
                count = len(known)
                if (stored := read_entry(self._entry(count - 1))) is not None:
                    states = np.frombuffer(stored).reshape(-1, *known[0].shape)
                    known += list(states[(count - 1) % _STATES_AN_ENTRY :].copy())
                elif count <= number:
                    self._integrated(count - 1)
        report_reached(f"Computing: year {format_year(self._boundary(number))}")
        step = self._direction * _STEP_DAYS
        arc = integrate(known[number], _GRAVITY, self._boundary(number), step, _STEPS)
        with self._extending:
            if len(known) == number + 1:
                known.append(arc.final_states)
                if (number + 1) % _STATES_AN_ENTRY == 0:
                    write_entry(self._entry(number), np.array(known[-_STATES_AN_ENTRY:]).tobytes())
        return arc.positions

    def _make(self, number: int) -> DeepBlock:
        earlier, later = (number, number + 1)[:: self._direction]
        start, end = self._boundary(earlier), self._boundary(later)
        block = DeepBlock(
            start,
            end,
            orbits_between(start, end, self._ellipses(earlier), self._ellipses(later)),
            fit_table(start, _STEP_DAYS, segment_fractions(1), self._integrated(number), _TERMS),
        )
        self._times_made[number] += 1
        if self._times_made[number] > 2 and len(self._shared) < _MOST_SHARED:
            self._shared[number] = block
        return block

    def _ellipses(self, number: int) -> Array:
        """The inner orbits at a boundary. They begin as the true ones, so that no planet jumps."""
        if number == 0:
            return self._first_ellipses
        jd, days = self._boundary(number), self._direction * number * DEEP_BLOCK_DAYS
        return np.array(
            [
                mean_ellipse(planet.name, jd, first + math.tau * days / mean_period(planet.name))
                for planet, first in zip(_INNER, self._first_ellipses[:, LONGITUDE], strict=True)
            ]
        )
