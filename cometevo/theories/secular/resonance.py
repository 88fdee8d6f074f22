"""Mean-motion resonances, in which a planet's phase matters and so must not be averaged away."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import dot, inverse_cube
from cometevo.compiled.kernels import lean_kernel
from cometevo.compiled.lanes import broadcast, largest, load, maximum, smallest, sqrt
from cometevo.compiled.triples import add3, broadcast3, scale3
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.bodies import usual_kick
from cometevo.theories.secular.ellipse import planet_at, seen_from
from cometevo.theories.secular.history import SecularHistory
from cometevo.theories.secular.model import Ring
from cometevo.theories.secular.quadrature import EVEN_NODES
from cometevo.theories.secular.rates import RingField, orbit_of, place_bodies

_MOST_OWN_TURNS, _MOST_PLANET_TURNS, _MOST_FEWER_TURNS = 12, 30, 4
_NEAR = 1.5  # half-widths of the resonance
_NODES_PER_TURN = 32
_CHAOTIC_PHASE_CHANGE = 0.5  # radians; Halley's, which is chaotic, is 0.6


class Resonance(NamedTuple):
    planet: str
    ratio: str  # the comet's revolutions to the planet's, like 2/1; or "overlap"


def resonances(history: SecularHistory, rings: tuple[Ring, ...], q: float) -> list[Resonance]:
    """Find at most one resonance with each giant planet, from the orbit at the epoch."""
    found = []
    for body, ring in enumerate(rings, start=1):
        if not ring.is_giant:
            continue
        if _overlap(history, ring, q):
            return [Resonance(ring.name, "overlap")]  # a then wanders from ratio to ratio
        elif near := [match for match in _offsets(history, ring, body) if match[0] < _NEAR]:
            found.append(Resonance(ring.name, min(near)[1]))
    return found


def _overlap(history: SecularHistory, ring: Ring, q: float) -> bool:
    """True if resonances overlap, which makes the motion chaotic.

    That is so if one passage changes the period enough to put the planet elsewhere at the next.
    """
    kick = usual_kick(ring.gm, ring.orbit.a, q)
    phase_change = math.tau * history.period / ring.period * 1.5 * history.a * kick
    return phase_change > _CHAOTIC_PHASE_CHANGE


def _offsets(history: SecularHistory, ring: Ring, body: int) -> Iterator[tuple[float, str]]:
    """The distance in a from each simple ratio nearby, in half-widths of that resonance."""
    widest = 3 * math.sqrt(ring.gm / GM_SUN) * history.a * max(1, history.a / ring.orbit.a)
    for own, planets in _simple_ratios(history.period / ring.period):
        exact_a = history.a * (ring.period * planets / (history.period * own)) ** (2 / 3)
        if (offset := abs(history.a - exact_a)) < widest / min(own, planets):
            depth = ring.gm * _resonant_depth(
                history.field,
                history.epoch,
                history.state,
                body,
                own,
                planets,
                ring.encounter_radius,
            )
            # The pendulum: the Kepler energy near resonance is -(3/8) n² da².
            half_width = math.sqrt(8 / 3 * depth) * history.period / math.tau
            yield offset / max(half_width, np.finfo(float).tiny), f"{own}/{planets}"


def _simple_ratios(periods: float) -> set[tuple[int, int]]:
    """Small coprime (comet's, planet's) numbers of revolutions near this ratio of periods."""
    fewer = range(1, _MOST_FEWER_TURNS + 1)
    pairs = {(n, round(n * periods)) if periods > 1 else (round(n / periods), n) for n in fewer}
    return {
        (own, planets)
        for own, planets in pairs
        if own <= _MOST_OWN_TURNS and planets <= _MOST_PLANET_TURNS and math.gcd(own, planets) == 1
    }


@lean_kernel
def _resonant_depth(
    field: RingField, jd: float, state: Array, body: int, own: int, planets: int, nearest: float
) -> float:
    """The range, over the planet's phase, of the disturbing function's mean in exact resonance.

    Passes closer than `nearest` are encounters, and do not deepen it.
    """
    place_bodies(field, jd, state)
    ring = orbit_of(field, body)
    orbit = seen_from(ring, orbit_of(field, 0))
    phases = math.tau / own * load(EVEN_NODES, 0)
    nodes = _NODES_PER_TURN * (own + planets)
    mean = broadcast(0.0)
    for node in range(nodes):
        anomaly = math.tau * own * node / nodes
        sine, cosine = math.sin(anomaly), math.cos(anomaly)
        r = broadcast3(
            add3(
                scale3(orbit.a * (cosine - orbit.e), orbit.p_axis),
                scale3(orbit.b * sine, orbit.q_axis),
            )
        )
        planet = planet_at(ring, phases + planets / own * (anomaly - orbit.e * sine))
        distance = maximum(sqrt(dot(planet - r, planet - r)), nearest)
        disturbance = 1 / distance - dot(r, planet) * inverse_cube(planet)
        mean = mean + (1 - orbit.e * cosine) / nodes * disturbance
    return largest(mean) - smallest(mean)
