"""Where the Sun and the planets are, for kernels: all tables for one window of time.

Every body has a slot: the nine planets in order, the Moon, the Sun, then the user's own
planets and the asteroids, if there are any. Positions are from the centre (see `blocks`). An inner
planet that is left out takes its share of the Sun's wobble with it, so the centre is always the
barycentre of those that are in.
"""

from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import VECTORS_SIZE, put_vectors, vectors_at, write_vector
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, load, vectors
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, MOON_MASS_FRACTION
from cometevo.planets.bodies import INNER_PLANETS, PLANETS
from cometevo.planets.chebyshev import SCRATCH_SIZE, ChebyshevTable, evaluate
from cometevo.planets.moon import moon_position, moon_velocity

EARTH = next(slot for slot, planet in enumerate(PLANETS) if planet.has_moon)
MOON = len(PLANETS)
SUN = MOON + 1
FIRST_USER_PLANET = SUN + 1
_CACHE_LINE = 64  # bytes


class EphemerisWindow(NamedTuple):
    start: float
    end: float
    inner: ChebyshevTable
    outer: ChebyshevTable
    user_defined: ChebyshevTable
    asteroids: ChebyshevTable
    gms: Array  # by slot; zero for those left out, the Sun and the Moon (which is in the Earth's)


class BodyStates(NamedTuple):
    """Work arrays that hold the Vectors of every slot."""

    positions: Array
    velocities: Array
    scratch: Array


def new_body_states(slots: int) -> BodyStates:
    size = slots * VECTORS_SIZE
    numbers = np.zeros(2 * size + SCRATCH_SIZE + _CACHE_LINE // 8)
    numbers = numbers[-numbers.ctypes.data % _CACHE_LINE // 8 :]  # aligned loads are quicker
    return BodyStates(numbers[:size], numbers[size : 2 * size], numbers[2 * size :])


@formula
def sun_offset(gms: Array, gm_sun: float, planets: Array) -> Vectors:
    """The Sun's position (or velocity) that balances the inner planets' about the centre."""
    moment = vectors(0.0, 0.0, 0.0)
    for slot in range(INNER_PLANETS):
        moment += gms[slot] * vectors_at(planets, slot)
    return moment * (-1.0 / gm_sun)


@formula
def separate_moon(planets: Array, moon: Vectors) -> None:
    """Turn the Earth-Moon barycentre into the Earth's centre and the Moon."""
    earth = vectors_at(planets, EARTH) - MOON_MASS_FRACTION * moon
    put_vectors(planets, EARTH, earth)
    put_vectors(planets, MOON, earth + moon)


@formula
def evaluate_outer(
    window: EphemerisWindow, jd: float, days: Lanes, rates: bool, scratch: Array, out: Array
) -> None:
    """Positions or velocities of all bodies but the inner planets, each into its slot."""
    first_asteroid = FIRST_USER_PLANET + window.user_defined.bodies
    evaluate(window.outer, jd, days, rates, scratch, out, INNER_PLANETS)
    evaluate(window.user_defined, jd, days, rates, scratch, out, FIRST_USER_PLANET)
    evaluate(window.asteroids, jd, days, rates, scratch, out, first_asteroid)


@routine
def locate(
    window: EphemerisWindow, jd: float, days: Lanes, outer: bool, moon: bool, bodies: BodyStates
) -> None:
    """States at jd + days of the Sun and the inner planets, and of the others if asked."""
    for rates in (False, True):
        out = bodies.velocities if rates else bodies.positions
        evaluate(window.inner, jd, days, rates, bodies.scratch, out, 0)
        put_vectors(out, SUN, sun_offset(window.gms, GM_SUN, out))
        if outer:
            evaluate_outer(window, jd, days, rates, bodies.scratch, out)
        if moon:
            separate_moon(out, moon_velocity(jd, days) if rates else moon_position(jd, days))


@lean_kernel
def fill_heliocentric(
    window: EphemerisWindow,
    jd: float,
    days: Array,
    slots: Array,
    moon: bool,
    bodies: BodyStates,
    states: Array,
) -> None:
    """States [time, chosen slot, 6] at jd + days; `days` is padded to a whole number of Lanes."""
    for first in range(0, len(states), WIDTH):
        locate(window, jd, load(days, first), True, moon, bodies)
        for column in range(len(slots)):
            slot = int(slots[column])
            r = vectors_at(bodies.positions, slot) - vectors_at(bodies.positions, SUN)
            v = vectors_at(bodies.velocities, slot) - vectors_at(bodies.velocities, SUN)
            for lane in range(min(WIDTH, len(states) - first)):
                write_vector(states[first + lane, column], 0, r, lane)
                write_vector(states[first + lane, column], 3, v, lane)
