"""Newtonian gravity of the Sun and the other bodies at the nodes of a panel.

Laplace refers the far part of the orbit to a barycentre ([7829]-[7845]), which removes the
largest quickly turning terms. Here that is done for the inner planets, everywhere.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import attraction, dot, longest, put_vectors, vectors_at
from cometevo.compiled.gauss import slope_at_nodes
from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import WIDTH, Vectors, smallest, vectors
from cometevo.forces.asteroids import distant_pull
from cometevo.forces.centre import centre_acceleration
from cometevo.forces.mercury import MOST_SETS, may_be_smoothed
from cometevo.forces.model import NO_TWIN, ForceModel, Workspace
from cometevo.forces.rings import counts_as_ring, ring_pull, widest_gap
from cometevo.orbits.conic_arcs import Points, node_gap
from cometevo.orbits.constants import AU_KM, MOON_MASS_FRACTION
from cometevo.planets.bodies import INNER_PLANETS
from cometevo.planets.chebyshev import TERMS
from cometevo.planets.moon import moon_position
from cometevo.planets.window import (
    EARTH,
    FEWER_INNER_TERMS,
    MERCURY,
    MOON,
    SUN,
    EphemerisWindow,
    evaluate_inner,
    evaluate_outer,
    separate_moon,
    sun_offset,
)

# The quadrupole of the Earth and the Moon, over their GM, times the month that a passage lasts.
_MOON_IMPULSE = 30 * 2.25 * MOON_MASS_FRACTION * (385_000 / AU_KM) ** 2


class PanelField(NamedTuple):
    """What stays the same while a panel is iterated. The bodies' places are in the Workspace."""

    sun: Vectors
    sun_velocity: Vectors
    gm_sun: float  # with the planets that count as rings
    fixed: Vectors  # the rings' and distant asteroids' pull, less the centre's acceleration
    mercury_sets: int  # for `smoothed_kicks`; zero if Mercury is a point or a ring


@formula
def look_up_field(
    window: EphemerisWindow,
    model: ForceModel,
    jd: float,
    nodes: Points,
    length: float,
    allowed: float,
    workspace: Workspace,
) -> PanelField:
    """Look up the bodies at the nodes, and decide which act as points and which as rings."""
    positions, scratch, gms = workspace.bodies.positions, workspace.bodies.scratch, workspace.gms
    gm_sun, fixed, any_point = model.gm_sun, vectors(0.0, 0.0, 0.0), False
    distance, gap, mercury_sets = smallest(nodes.distance), node_gap(nodes, length), 0
    for slot in range(len(gms)):
        gms[slot] = gm = window.gms[slot]
        if slot < INNER_PLANETS and gm:
            if counts_as_ring(model, slot, gm, distance, allowed):
                gm_sun, gms[slot] = gm_sun + gm, 0.0
                fixed += ring_pull(slot, gm, nodes.r)
            else:
                any_point = True
    if gms[MERCURY] and may_be_smoothed(model, MERCURY, distance):
        excess = gap / widest_gap(MERCURY, gms[MERCURY], distance, allowed)
        if excess > 1:
            gm_sun, mercury_sets = gm_sun + gms[MERCURY], min(math.ceil(excess), MOST_SETS)
            gms[MERCURY] = 0.0
    if any_point:
        wanted = gms if model.centre_falls_freely else model.ephemeris_gms
        terms = TERMS if wanted[MERCURY] else FEWER_INNER_TERMS
        evaluate_inner(window, wanted, jd, nodes.days, False, terms, scratch, positions)
    evaluate_outer(window, jd, nodes.days, False, scratch, positions)
    planets_end = len(gms) - window.asteroids.bodies
    sun = sun_offset(gms, gm_sun, positions)
    put_vectors(positions, SUN, sun)
    fixed -= centre_acceleration(model, window.gms, planets_end, workspace)
    if window.asteroids.bodies:
        departure = _departure_bound(nodes, fixed, planets_end, workspace)
        fixed += distant_pull(
            planets_end, model.twin_slot, nodes, gap, departure, allowed, workspace
        )
    if NO_TWIN < model.twin_slot < len(gms):  # it still pulls on the Sun, as the comet would
        gms[model.twin_slot] = 0.0
    to_earth = vectors_at(positions, EARTH) - nodes.r
    if gms[EARTH] * _MOON_IMPULSE > allowed * smallest(dot(to_earth, to_earth)) ** 2:
        separate_moon(positions, moon_position(window.origin + jd, nodes.days))
        gms[MOON] = MOON_MASS_FRACTION * gms[EARTH]
        gms[EARTH] -= gms[MOON]
    # It is 0.1 m/s and only steers relativity and outgassing, so the nodes' own slope will do.
    sun_velocity = slope_at_nodes(sun) * (1.0 / (nodes.distance * length))
    return PanelField(sun, sun_velocity, gm_sun, fixed, mercury_sets)


@formula
def _departure_bound(
    nodes: Points, fixed: Vectors, planets_end: int, workspace: Workspace
) -> float:
    """How far the planets can move the comet off its conic within the panel."""
    pull = longest(fixed)
    for slot in range(planets_end):
        if workspace.gms[slot]:
            apart = vectors_at(workspace.bodies.positions, slot) - nodes.r
            pull += workspace.gms[slot] / smallest(dot(apart, apart))
    return 0.5 * pull * nodes.days[WIDTH - 1] ** 2


@formula
def sun_pull(field: PanelField, r: Vectors) -> Vectors:
    return attraction(field.gm_sun, field.sun - r)


@formula
def add_bodies_pull(pull: Vectors, r: Vectors, workspace: Workspace) -> Vectors:
    """Add that of all the bodies that act as points, except the Sun."""
    for slot in range(len(workspace.gms)):
        if workspace.gms[slot]:
            to_body = vectors_at(workspace.bodies.positions, slot) - r
            pull += attraction(workspace.gms[slot], to_body)
    return pull
