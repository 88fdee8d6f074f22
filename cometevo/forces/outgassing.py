"""Outgassing: Marsden, Sekanina and Yeomans (1973), with the delay of Yeomans and Chodas (1989).

The acceleration is g(r) (A1 radial + A2 transverse + A3 normal), where
g(r) = alpha (r/r0)^-m (1 + (r/r0)^n)^-k is taken at the two-body distance DT days earlier.
A1, A2 and A3 may differ from one revolution to the next: as fitted, or in a clone by chance.
"""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from cometevo.compiled.algebra import cross, cross3, dot, dot3, exp, log
from cometevo.compiled.kernels import formula, kernel, routine
from cometevo.compiled.lanes import Lanes, Vectors, broadcast, smallest, sqrt
from cometevo.forces.force import CompiledForce
from cometevo.forces.workspace import Bodies
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet, Outgassing, OutgassingChanges, OutgassingLaw
from cometevo.orbits.conic_arcs import anomaly_after, days_and_distance, osculating
from cometevo.orbits.conics import distance_after
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.ephemeris import BUILTIN_SPAN

_STEEPEST_FAR_LAW = 8.0  # the power of r with which g(r) falls far out; for water it is 26
PERSISTENCE = 0.99  # the share of a chance deviation that is left after each further change
_REMEMBERED_CHANGES = 1024  # nothing is left of earlier ones


@routine
def _vector_form(
    outgassing: Outgassing, bodies: Bodies, jd: float, days: Lanes, r: Vectors, v: Vectors
) -> Vectors:
    square, outward, pole = dot(r, r), dot(r, v), cross(r, v)
    activity = _delayed_activity(outgassing.law, outgassing.dt, r, v)
    per_r, per_h = 1.0 / sqrt(square), 1.0 / sqrt(dot(pole, pole))
    # The transverse direction is (r² v - (r · v) r) / (r h).
    radial, transverse = activity * per_r, outgassing.a2 * activity * per_r * per_h
    push = (outgassing.a1 * radial - transverse * outward) * r + (transverse * square) * v
    return push + (outgassing.a3 * activity * per_h) * pole


@formula
def is_frozen(outgassing: Outgassing, distances: Lanes) -> bool:
    """Tell whether an ice is so far out that it does under 1e-9 of what it does at 1 au."""
    law = outgassing.law
    is_ice = law.m + law.n * law.k > 3 * _STEEPEST_FAR_LAW
    return is_ice and not outgassing.dt and smallest(distances) > 2.2 * law.r0


@formula
def pushes_by_parameter(
    outgassing: Outgassing, r: Vectors, v: Vectors, has_delay: bool
) -> tuple[Vectors, Vectors, Vectors, Vectors]:
    """Return the acceleration's derivatives by A1, A2, A3 and, if it `has_delay`, by DT."""
    (a1, a2, a3, dt, law), pole = outgassing, cross(r, v)
    radial, normal = r * (1.0 / sqrt(dot(r, r))), pole * (1.0 / sqrt(dot(pole, pole)))
    transverse, activity = cross(normal, radial), _delayed_activity(law, dt, r, v)
    in_a_day = (_delayed_activity(law, dt + 1, r, v) if has_delay else activity) - activity
    by_delay = in_a_day * (a1 * radial + a2 * transverse + a3 * normal)
    return activity * radial, activity * transverse, activity * normal, by_delay


@routine
def _delayed_activity(law: OutgassingLaw, dt: float, r: Vectors, v: Vectors) -> Lanes:
    square = dot(r, r)
    if dt:
        conic = osculating(r, v, GM_SUN)
        distance = days_and_distance(conic, anomaly_after(conic, broadcast(-dt)))[1]
        square = distance * distance
    return _activity(law, square)


@formula
def _activity(law: OutgassingLaw, square: Lanes) -> Lanes:
    """g(r), from r²."""
    log_ratio = 0.5 * log(square * (1 / (law.r0 * law.r0)))
    return law.alpha * exp(-law.m * log_ratio - law.k * log(1.0 + exp(law.n * log_ratio)))


@formula
def _plain_form(outgassing: Outgassing, places: Array, jd: float, state: Array, out: Array) -> None:
    r, v, (a1, a2, a3, dt, law) = state[:3], state[3:], outgassing
    h = cross3(r, v)
    distance, momentum = math.sqrt(dot3(r, r)), math.sqrt(dot3(h, h))
    ratio = (distance_after(state, -dt, GM_SUN) if dt else distance) / law.r0
    activity = law.alpha * ratio**-law.m * (1 + ratio**law.n) ** -law.k
    for axis in range(3):
        radial = r[axis] / distance
        transverse = (distance * v[axis] - dot3(r, v) * radial) / momentum
        out[axis] = activity * (a1 * radial + a2 * transverse + a3 * h[axis] / momentum)


def active_span(comet: Comet) -> tuple[float, float]:
    """The dates between which the comet outgasses. No nucleus has the ice to do so for ever."""
    return comet.active_span or BUILTIN_SPAN


def acts_at(comet: Comet, jd: float) -> bool:
    first, last = active_span(comet)
    return comet.outgasses and first <= jd <= last


def outgassing_at(comet: Comet, jd: float) -> Outgassing:
    """Return the outgassing of the revolution that holds this date."""
    outgassing = comet.outgassing_by_history(jd)
    for changes in comet.chance_changes:
        if count := changes.count_until(jd):
            values = outgassing[:3] + _deviation(changes, count)
            outgassing = Outgassing._make([*values.tolist(), *outgassing[3:]])
    return outgassing


def _deviation(changes: OutgassingChanges, count: int) -> Array:
    """Return a clone's deviation in A1, A2 and A3 after so many changes."""
    first = max(count - _REMEMBERED_CHANGES, 1)
    normals = _normals(changes.seed, changes.direction, 1 << count.bit_length())
    left = PERSISTENCE ** np.arange(count - 1 - first, -1, -1)
    later = (left[:, None] * normals[first:count]).sum(axis=0) * changes.sizes
    return later + PERSISTENCE ** (count - 1) * normals[0] * changes.first_sizes


@lru_cache(maxsize=256)
def _normals(seed: int, direction: int, count: int) -> Array:
    """The first are the same on both sides, since they may be those of the epoch's revolution."""
    normals = np.random.default_rng(seed).standard_normal((count, 2, 3))
    return np.vstack([normals[0, 0], normals[1:, int(direction > 0)]])


def _changes(comet: Comet, jd: float) -> Iterator[float]:
    if comet.outgasses:
        yield from active_span(comet)
    place = bisect(comet.outgassing_history, (jd, math.inf))
    yield from (
        each.start for each in comet.outgassing_history[max(place - 1, 1) : max(place, 1) + 1]
    )
    first, last = active_span(comet)
    for changes in comet.chance_changes if first <= jd <= last else ():
        count = changes.count_until(jd)
        yield from map(changes.date, range(max(count - 2, 0), count + 2))


def _acts_far(outgassing: Outgassing) -> bool:
    """An inverse square does, and the law of an ice does not."""
    law = outgassing.law
    return outgassing.acts and law.m + law.n * law.k < _STEEPEST_FAR_LAW


@kernel
def accelerations(outgassing: Outgassing, states: Array) -> Array:
    """Return the plain form at each of these heliocentric states."""
    found = np.empty((len(states), 3))
    for row in range(len(states)):
        _plain_form(outgassing, states, 0.0, states[row], found[row])
    return found


FORCE = CompiledForce(
    label="outgassing",
    acts=lambda comet, model, jd: acts_at(comet, jd),
    parameters=lambda comet, model, jd: outgassing_at(comet, jd).as_floats(),
    vector_form=_vector_form,
    plain_form=_plain_form,
    changes=lambda comet, model, jd: _changes(comet, jd),
    acts_far=lambda comet, model: _acts_far(comet.outgassing),
    has_share=True,
)
