"""The averaged equations of motion of a comet under many rings, relativity and the Galaxy's tide.

Each body has six numbers (see `ellipse`). First come the "movers", whose numbers are the
state that is integrated: the comet, and the user-defined planets if those precess. Then come
the fixed rings, and last those that follow the built-in planets' series.
"""

import math
from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import Triple, add3, cross3, dot3, scale3
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.forces.tide import Tide, tidal_acceleration
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED, SUN_RADIUS
from cometevo.planets.secular_motion import place_mean_orbits
from cometevo.theories.secular.average import CLOSED_FORM, Average, AveragingMethod, average_over
from cometevo.theories.secular.ellipse import Ellipse, ellipse_of, resized, seen_from
from cometevo.theories.secular.quadrature import COPLANAR, least_distance, mutual_tilt, nodal_gaps
from cometevo.theories.secular.second_order import Harmonics, second_order_average

_LEAST_CLEARANCE = 1e-7  # over the ring's radius; closer than this, rounding spoils the force
_WIDEST_MARGIN = 1e-3
_WEAK_SHARE = 0.2  # of the error allowed, for each ring but the strongest
_LOOSEST = 3e-3  # the tolerance of the weakest ring
_CLEAR = 0.05  # of its radius: a ring so far inside or outside the orbit is near no crossing


class RingField(NamedTuple):
    """The rings and settings for the kernels.

    The last four fields are work arrays, so each thread needs its own RingField.
    """

    gms: Array  # gms[0] is the GM of the planets that are merged into the comet's centre
    axes: Array
    series: Array
    relativity: bool
    tide: Tide
    method: AveragingMethod
    harmonics: Harmonics  # for terms of second order
    vectors: Array
    samples: Array
    edges: Array
    abandoned: Array  # one number, set from another thread to cut a kernel short


@routine
def _averaged_tide(tide: Tide, jd: float, orbit: Ellipse) -> Average:
    """Average the Galaxy's tide over the orbit in closed form, in the ecliptic's axes.

    Its disturbing function is r·Tr / 2 for a symmetric tensor T, and the mean of the dyad rr is a²
    [(1 - e²) 1 + 5 ee - jj] / 2. Milankovitch's equations then give the rates of j and e, which are
    returned times sqrt(GM a).
    """
    j, e = scale3(orbit.b / orbit.a, orbit.pole), scale3(orbit.e, orbit.p_axis)
    on_j, on_e = tidal_acceleration(tide, jd, j), tidal_acceleration(tide, jd, e)
    trace, scale = -tide.vertical, orbit.a**2 / 4
    potential = scale * (trace * dot3(j, j) + 5 * dot3(e, on_e) - dot3(j, on_j))
    by_j = scale3(-2 * scale, on_j)
    by_e = scale3(2 * scale, add3(scale3(5.0, on_e), scale3(-trace, e)))
    return Average(_cross_sum(j, by_j, e, by_e), _cross_sum(j, by_e, e, by_j), potential)


@routine
def _cross_sum(a: Triple, b: Triple, c: Triple, d: Triple) -> Triple:
    return add3(cross3(a, b), cross3(c, d))


def change_per_revolution(tide: Tide, a: float, gm: float, jd: Array, states: Array) -> Array:
    """Return the tide's change of j over |j| in one revolution, or its change of e if larger.

    On a long ellipse q goes as j², so this is about half the relative change of q.
    """
    changes = np.zeros(len(jd))
    if tide.acts:
        _fill_tidal_changes(tide, a, gm, np.array(jd, float), np.array(states, order="C"), changes)
    return changes


@lean_kernel
def _fill_tidal_changes(
    tide: Tide, a: float, gm: float, jd: Array, states: Array, changes: Array
) -> None:
    for row in range(len(jd)):
        orbit = ellipse_of(a, states[row], 0)
        j_rate, e_rate, _ = _averaged_tide(tide, jd[row], orbit)
        fastest = max(
            math.sqrt(dot3(j_rate, j_rate)) * a / orbit.b, math.sqrt(dot3(e_rate, e_rate))
        )
        changes[row] = fastest * math.tau * a / gm  # the period over sqrt(GM a)


@formula
def _gap_index(field: RingField, mover: int, body: int) -> int:
    """The index of a pair's two nodal gaps. A mover paired with itself holds its gap to the Sun."""
    return 2 * (mover * len(field.gms) + body)


@routine
def place_bodies(field: RingField, jd: float, state: Array) -> None:
    """Fill `field.vectors` with every body's six numbers at `jd`."""
    for k in range(len(state)):
        field.vectors[k] = state[k]
    first = len(field.gms) - len(field.series)
    place_mean_orbits(field.series, jd, field.samples, field.vectors, 6 * first)


@formula
def _radial_gap(field: RingField, orbit: Ellipse, body: int) -> float:
    """How far the whole ring is outside the orbit, or if negative inside it; else zero."""
    apse = field.vectors[6 * body + 3 :]
    radius, e = field.axes[body], math.sqrt(dot3(apse, apse))
    outside = radius * (1 - e) - orbit.a * (1 + orbit.e)
    return max(outside, 0.0) + min(radius * (1 + e) - orbit.q, 0.0)


@formula
def orbit_of(field: RingField, body: int) -> Ellipse:
    return ellipse_of(field.axes[body], field.vectors, 6 * body)


@routine
def fill_gaps(field: RingField, jd: float, state: Array, gaps: Array) -> None:
    """Fill `gaps` with the event functions of the integration.

    They are smooth, and change sign at an orbit crossing, where the rates jump, or at a fall into
    the Sun, where the run must end.
    """
    place_bodies(field, jd, state)
    for mover in range(len(state) // 6):
        orbit = orbit_of(field, mover)
        for body in range(len(field.gms)):
            index, radial_gap = _gap_index(field, mover, body), _radial_gap(field, orbit, body)
            if body == mover:
                gaps[index] = gaps[index + 1] = orbit.q / SUN_RADIUS - 1
            elif body == 0:  # the comet attracts nothing
                gaps[index] = gaps[index + 1] = 1.0
            elif abs(radial_gap) > _CLEAR * field.axes[body]:
                gaps[index] = gaps[index + 1] = math.copysign(1.0, radial_gap)
            else:
                ring = orbit_of(field, body)
                gaps[index], gaps[index + 1] = nodal_gaps(seen_from(ring, orbit), ring)


@routine
def fill_rates(
    field: RingField, jd: float, state: Array, sides: Array, with_potential: bool, rates: Array
) -> float:
    """Fill `rates`, on the side of each crossing that the sign in `sides` selects.

    Returns the comet's averaged potential, if that is asked for.
    """
    place_bodies(field, jd, state)
    potential = 0.0
    for mover in range(len(state) // 6):
        orbit, gm = orbit_of(field, mover), GM_SUN + field.gms[mover]
        j_rate = e_rate = 0.0, 0.0, 0.0
        strongest = 0.0
        for body in range(1, len(field.gms)):
            strongest = max(strongest, _strength(field, orbit, body) * (body != mover))
        for body in range(1, len(field.gms)):
            if body != mover and not field.abandoned[0]:
                ring, index = orbit_of(field, body), _gap_index(field, mover, body)
                side, seen = (sides[index], sides[index + 1]), seen_from(ring, orbit)
                method = _method_for(field.method, _strength(field, orbit, body) / strongest)
                average = _one_sided(method, seen, ring, side, with_potential, field.edges)
                if mover == 0 and body == field.harmonics.body:
                    more = second_order_average(seen, ring, field.gms[body], field.harmonics)
                    average = _combined(average, 1.0, more, 1.0)
                strength = field.gms[body] / math.sqrt(gm * orbit.a)
                j_rate = add3(j_rate, scale3(strength, _from_axes_of(ring, average.j_rate)))
                e_rate = add3(e_rate, scale3(strength, _from_axes_of(ring, average.e_rate)))
                potential += field.gms[body] * average.potential if mover == 0 else 0.0
        if mover == 0 and (field.tide.rotation or field.tide.vertical):
            average, per_action = _averaged_tide(field.tide, jd, orbit), 1 / math.sqrt(gm * orbit.a)
            j_rate = add3(j_rate, scale3(per_action, average.j_rate))
            e_rate = add3(e_rate, scale3(per_action, average.e_rate))
            potential += average.potential
        if field.relativity:
            energy = 3 * (gm / LIGHT_SPEED) ** 2 / (orbit.a * orbit.b)
            advance = energy * orbit.a / (orbit.b * math.sqrt(gm * orbit.a))
            e_rate = add3(e_rate, scale3(advance * orbit.e, orbit.q_axis))
            potential += energy if mover == 0 else 0.0
        for axis in range(3):
            rates[6 * mover + axis], rates[6 * mover + 3 + axis] = j_rate[axis], e_rate[axis]
    return potential


@formula
def _strength(field: RingField, orbit: Ellipse, body: int) -> float:
    """The order of size of a ring's averaged potential, without its constant part."""
    radius, aphelion = field.axes[body], orbit.a * (1 + orbit.e)
    nearness = min(radius / orbit.q, aphelion / radius, 1.0)
    return field.gms[body] * nearness * nearness / max(radius, orbit.a)


@formula
def _method_for(method: AveragingMethod, share: float) -> AveragingMethod:
    """A ring with a small share of the rates needs as many fewer digits, unless it is a series."""
    if method.terms != CLOSED_FORM:
        return method
    loosened = min(method.tolerance * _WEAK_SHARE / share, _LOOSEST)
    return AveragingMethod(method.terms, max(method.tolerance, loosened))


@formula
def _one_sided(
    method: AveragingMethod,
    orbit: Ellipse,
    ring: Ellipse,
    side: tuple[float, float],
    with_potential: bool,
    edges: Array,
) -> Average:
    """The average, or at a crossing its limit from the given side.

    The rates jump there, but on each side they are smooth up to it.
    So we extrapolate from two rings that are resized to clear the orbit by a hair.
    """
    gaps, tilt = nodal_gaps(orbit, ring), mutual_tilt(orbit)
    signs = math.copysign(1.0, side[0]), math.copysign(1.0, side[1])
    node = 0 if signs[0] * gaps[0] < signs[1] * gaps[1] else 1
    # The extrapolation errs by the square of the margin, on a scale that shrinks with the tilt.
    margin = max(_LEAST_CLEARANCE / tilt, 0.1 * tilt * math.sqrt(method.tolerance))
    margin, clearance = min(margin, _WIDEST_MARGIN), signs[node] * gaps[node]
    if clearance >= margin or tilt < COPLANAR:
        return average_over(orbit, ring, method, with_potential, edges)
    nearer = resized(ring, (1 + signs[node] * margin) / (1 + gaps[node]))
    farther = resized(ring, (1 + 2 * signs[node] * margin) / (1 + gaps[node]))
    near = average_over(orbit, nearer, method, with_potential, edges)
    far = average_over(orbit, farther, method, with_potential, edges)
    beyond = 1 - max(clearance, 0.0) / margin
    return _combined(near, 1 + beyond, far, -beyond)


@formula
def _combined(
    first: Average, first_weight: float, second: Average, second_weight: float
) -> Average:
    return Average(
        add3(scale3(first_weight, first.j_rate), scale3(second_weight, second.j_rate)),
        add3(scale3(first_weight, first.e_rate), scale3(second_weight, second.e_rate)),
        first_weight * first.potential + second_weight * second.potential,
    )


@formula
def _from_axes_of(ring: Ellipse, vector: Triple) -> Triple:
    in_plane = add3(scale3(vector[0], ring.p_axis), scale3(vector[1], ring.q_axis))
    return add3(in_plane, scale3(vector[2], ring.pole))


@lean_kernel
def fill_rates_along(
    field: RingField, jd: Array, states: Array, gaps: Array, rates: Array, potentials: Array
) -> None:
    """Fill the rates and the comet's potential for each row of `states`."""
    for row in range(len(jd)):
        fill_gaps(field, jd[row], states[row], gaps)
        potentials[row] = fill_rates(field, jd[row], states[row], gaps, True, rates[row])


@lean_kernel
def fill_distances_along(
    field: RingField, jd: Array, states: Array, within: Array, distances: Array
) -> None:
    """The least distance from the comet's orbit to each ring; beyond `within`, a lower bound."""
    for row in range(len(jd)):
        place_bodies(field, jd[row], states[row])
        orbit = orbit_of(field, 0)
        for body in range(1, len(field.gms)):
            distance = abs(_radial_gap(field, orbit, body))
            if distance <= within[body - 1]:
                ring = orbit_of(field, body)
                distance = least_distance(seen_from(ring, orbit), ring)
            distances[row, body - 1] = distance
