"""One ring's effect on one orbit, averaged over that orbit. Orbits here are in the ring's axes."""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import (
    Triple,
    add3,
    cross,
    cross3,
    inverse_cube,
    longest,
    scale3,
    sum_of_lanes,
)
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Lanes, Vectors, broadcast, total, vectors
from cometevo.orbits.arrays import Array
from cometevo.theories.secular.ellipse import Ellipse, flattened
from cometevo.theories.secular.giacaglia import (
    MOST_AUTOMATIC_TERMS,
    greatest_distance,
    series_field,
    terms_needed,
)
from cometevo.theories.secular.quadrature import (
    allowed_roughness,
    is_too_rough,
    lay_panels,
    panel_nodes,
    points_at,
)
from cometevo.theories.secular.ring import ring_force, ring_potential

_Sums = tuple[Vectors, Vectors, Vectors]

CLOSED_FORM, AUTOMATIC_TERMS = -2, -1
# Rounding errors, as fractions of a ring's whole force. Far from the ring, they exceed the
# difference between its pull and that of a point mass.
_ROUNDING, _SERIES_ROUNDING = 1e-13, 1e-9


class AveragingMethod(NamedTuple):
    terms: int  # the last k of Giacaglia's series, or one of the two values above
    tolerance: float


class Average(NamedTuple):
    """For a ring of unit GM: the rates of the two vectors times sqrt(GM a), and the potential."""

    j_rate: Triple
    e_rate: Triple
    potential: float


@routine
def average_over(
    orbit: Ellipse, ring: Ellipse, method: AveragingMethod, with_potential: bool, edges: Array
) -> Average:
    """Average one ring's effect over the orbit. `edges` is a work array for the panels' edges."""
    panels, even, through_ring = lay_panels(orbit, ring, method.tolerance, edges)
    orbit = flattened(orbit) if through_ring else orbit
    # From afar a ring pulls nearly as a point mass at the Sun. That averages to zero: subtract it.
    outside = orbit.q > 1.5 * ring.a
    potential = broadcast(0.0)
    zero = vectors(0.0, 0.0, 0.0)
    sums = zero, zero, zero
    roughest = 0.0 if even else allowed_roughness(method.tolerance)
    relative_rounding = _ROUNDING if method.terms == CLOSED_FORM else _SERIES_ROUNDING
    relative_rounding = max(relative_rounding, 1e-4 * method.tolerance)  # see `ring_force`
    panel, start, end = 1, edges[0], edges[1]
    while start < edges[panels]:
        anomaly, weight = panel_nodes(start, end, even)
        r, tangent, dm_de = points_at(orbit, anomaly)
        force, local_potential = _attraction(orbit, ring, method, with_potential, r)
        rounding = 0.0
        if outside:
            point_mass = inverse_cube(r) * r
            force += point_mass
            rounding = 0.0 if even else relative_rounding * longest(dm_de * point_mass)
        if not even and is_too_rough(dm_de * force, end - start, roughest, rounding):
            end = 0.5 * (start + end)
            continue
        sums = gauss_sums(sums, weight, (r, tangent, dm_de), force)
        potential += weight * dm_de * local_potential
        if end == edges[panel] and panel < panels:
            panel += 1
        start, end = end, edges[panel]
    return gauss_average(orbit, sums, total(potential))


@formula
def gauss_sums(
    sums: _Sums, weight: Lanes, points: tuple[Vectors, Vectors, Lanes], force: Vectors
) -> _Sums:
    """Add some nodes to the means of F, r x F and v x (r x F)/n."""
    r, tangent, dm_de = points
    torque = cross(r, force)
    return (
        sums[0] + weight * dm_de * force,
        sums[1] + weight * dm_de * torque,
        sums[2] + weight * cross(tangent, torque),
    )


@formula
def gauss_average(orbit: Ellipse, sums: _Sums, potential: float) -> Average:
    """Turn the sums into rates by Gauss's equations.

    These are dh/dt = r x F, and GM de/dt = F x h + v x (r x F).
    """
    pull = cross3(sum_of_lanes(sums[0]), orbit.pole)
    e_rate = add3(scale3(orbit.b, pull), scale3(1 / orbit.a, sum_of_lanes(sums[2])))
    return Average(sum_of_lanes(sums[1]), e_rate, potential)


@formula
def _attraction(
    orbit: Ellipse, ring: Ellipse, method: AveragingMethod, with_potential: bool, r: Vectors
) -> tuple[Vectors, Lanes]:
    if method.terms != CLOSED_FORM:
        distance_bound, terms = greatest_distance(orbit, ring), float(method.terms)
        if method.terms == AUTOMATIC_TERMS:
            terms = terms_needed(ring.a, distance_bound, r, method.tolerance)
        if method.terms != AUTOMATIC_TERMS or terms <= MOST_AUTOMATIC_TERMS:
            return series_field(ring.a, distance_bound, r, math.ceil(terms))
    potential = ring_potential(ring, r) if with_potential else broadcast(0.0)
    return ring_force(ring, r, method.tolerance), potential
