"""The forces on a comet at the nodes of a panel, in the frame of the centre.

Laplace refers the far part of the orbit to a barycentre ([7829]-[7845]), which removes the
largest quickly turning terms. Here that is done for the inner planets, everywhere.
"""

from typing import NamedTuple

from cometevo.compiled.algebra import cross, dot, exp, inverse_cube, log, put_vectors, vectors_at
from cometevo.compiled.gauss import slope_at_nodes
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Lanes, Vectors, broadcast, smallest, sqrt, vectors
from cometevo.forces.rings import centre_quadrupole, counts_as_ring, ring_pull
from cometevo.orbits.comet import Outgassing, OutgassingLaw
from cometevo.orbits.conic_arcs import Points, anomaly_after, days_and_distance, osculating
from cometevo.orbits.constants import AU_KM, GM_SUN, MOON_MASS_FRACTION
from cometevo.planets.blocks import INNER_PLANETS
from cometevo.planets.chebyshev import evaluate
from cometevo.planets.moon import moon_position
from cometevo.planets.nbody import relativistic_pull
from cometevo.planets.window import (
    EARTH,
    FIRST_USER_PLANET,
    MOON,
    SUN,
    EphemerisWindow,
    separate_moon,
    sun_offset,
)
from cometevo.propagation.model import ForceModel, Workspace

# The quadrupole of the Earth and the Moon, over their GM, times the month that a passage lasts.
_MOON_IMPULSE = 30 * 2.25 * MOON_MASS_FRACTION * (385_000 / AU_KM) ** 2


class PanelField(NamedTuple):
    """What stays the same while a panel's path is corrected. The planets are in the Room."""

    sun: Vectors
    sun_velocity: Vectors
    gm_sun: float  # with the planets that count as rings
    fixed: Vectors  # the rings' pull, less the acceleration of the centre


@routine
def look_up_field(
    window: EphemerisWindow,
    model: ForceModel,
    jd: float,
    nodes: Points,
    length: float,
    allowed: float,
    workspace: Workspace,
) -> PanelField:
    """Find the planets, once for each node."""
    positions, scratch, gms = workspace.bodies.positions, workspace.bodies.scratch, workspace.gms
    gm_sun, fixed, any_point = GM_SUN, vectors(0.0, 0.0, 0.0), False
    distance = smallest(nodes.distance)
    for slot in range(len(gms)):
        gms[slot] = gm = window.gms[slot]
        if slot < INNER_PLANETS and gm:
            if counts_as_ring(slot, gm, distance, model.encounter_radii[slot], allowed):
                gm_sun, gms[slot] = gm_sun + gm, 0.0
                fixed += ring_pull(slot, gm, nodes.r)
            else:
                any_point = True
    if any_point:
        evaluate(window.inner, jd, nodes.days, False, scratch, positions, 0)
    evaluate(window.outer, jd, nodes.days, False, scratch, positions, INNER_PLANETS)
    evaluate(window.user_defined, jd, nodes.days, False, scratch, positions, FIRST_USER_PLANET)
    sun = sun_offset(gms, gm_sun, positions)
    put_vectors(positions, SUN, sun)
    fixed -= _centre_acceleration(centre_quadrupole(window.gms, model.gm_centre), workspace)
    to_earth = vectors_at(positions, EARTH) - nodes.r
    if gms[EARTH] * _MOON_IMPULSE > allowed * smallest(dot(to_earth, to_earth)) ** 2:
        separate_moon(positions, moon_position(jd, nodes.days))
        gms[MOON] = MOON_MASS_FRACTION * gms[EARTH]
        gms[EARTH] -= gms[MOON]
    # It is 0.1 m/s and only steers relativity and outgassing, so the nodes' own slope will do.
    sun_velocity = slope_at_nodes(sun) * (1.0 / (nodes.distance * length))
    return PanelField(sun, sun_velocity, gm_sun, fixed)


@formula
def _centre_acceleration(quadrupole: float, workspace: Workspace) -> Vectors:
    """The indirect part of Laplace's R, [7802]."""
    pull = vectors(0.0, 0.0, 0.0)
    for slot in range(INNER_PLANETS, len(workspace.gms)):
        if workspace.gms[slot]:
            planet = vectors_at(workspace.bodies.positions, slot)
            inverse = 1.0 / sqrt(dot(planet, planet))
            square = inverse * inverse
            pull += (workspace.gms[slot] * inverse * square * (1.0 + quadrupole * square)) * planet
    return pull


@formula
def sun_pull(field: PanelField, r: Vectors) -> Vectors:
    to_sun = field.sun - r
    return (field.gm_sun * inverse_cube(to_sun)) * to_sun


@formula
def small_forces(
    field: PanelField,
    model: ForceModel,
    outgassing: Outgassing,
    r: Vectors,
    v: Vectors,
    workspace: Workspace,
) -> Vectors:
    """All but the Sun's Newtonian pull."""
    pull = field.fixed
    for slot in range(len(workspace.gms)):
        if workspace.gms[slot]:
            to_planet = vectors_at(workspace.bodies.positions, slot) - r
            pull += (workspace.gms[slot] * inverse_cube(to_planet)) * to_planet
    r, v = r - field.sun, v - field.sun_velocity
    if model.relativity:
        pull += relativistic_pull(r, v, inverse_cube(r))
    if outgassing.a1 or outgassing.a2 or outgassing.a3:
        pull += outgassing_push(outgassing, r, v)
    return pull


@routine
def outgassing_push(outgassing: Outgassing, r: Vectors, v: Vectors) -> Vectors:
    """Marsden, Sekanina and Yeomans (1973), with the delay of Yeomans and Chodas (1989)."""
    conic = osculating(r, v, GM_SUN)
    distance = conic.distance
    if outgassing.dt:
        distance = days_and_distance(conic, anomaly_after(conic, broadcast(-outgassing.dt)))[1]
    radial, normal = r * (1.0 / conic.distance), cross(r, v)
    normal *= 1.0 / sqrt(dot(normal, normal))
    push = outgassing.a1 * radial + outgassing.a2 * cross(normal, radial) + outgassing.a3 * normal
    return _activity(outgassing.law, distance) * push


@formula
def _activity(law: OutgassingLaw, distance: Lanes) -> Lanes:
    """g(r) = alpha (r/r0)^-m (1 + (r/r0)^n)^-k."""
    log_ratio = log(distance * (1 / law.r0))
    return law.alpha * exp(-law.m * log_ratio - law.k * log(1.0 + exp(law.n * log_ratio)))
