"""Laplace's quadratures along an ellipse, for each cause by itself.

Bracketed numbers are Bowditch's, in the Mécanique céleste, book IX. The variable is the eccentric
anomaly u, which is zero at the perihelion that ends the arc.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cometevo.compiled.algebra import (
    Triple,
    broadcast3,
    cross,
    dot,
    inverse_cube,
    put_vectors,
    sin_and_cos,
    vectors_at,
    write_vector,
)
from cometevo.compiled.gauss import NODES, WEIGHTS
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    broadcast,
    floor,
    following,
    largest,
    load,
    smallest,
    vectors,
)
from cometevo.forces.registry import FORCE_COUNT, ForceParameters, fill_plain_forms
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.chebyshev import TERMS
from cometevo.planets.window import (
    OUTER_PLANETS,
    BodyStates,
    EphemerisWindow,
    evaluate_inner,
    evaluate_outer,
    sun_offset,
)

_CLEARANCE = 5.0  # node spacings from a planet
_SHORTEST_PART = 2.0**-24  # of a panel that is halved near a planet


class ArcShape(NamedTuple):
    """An ellipse, on which the planets are looked up at jd + stretch (days - days left)."""

    a: float
    e: float
    mean_motion: float
    p_axis: Triple  # towards perihelion
    q_axis: Triple
    jd: float
    days: float
    stretch: float


class Causes(NamedTuple):
    slots: NDArray[np.intp]  # of the bodies
    gms: Array  # as the Sun feels them
    felt_gms: Array  # as the comet does
    forces: ForceParameters


class Sums(NamedTuple):
    """The results so far, and work arrays. The causes are the bodies, and then the other forces."""

    by_node: Array  # for each cause, three Vectors: (delay, 1/a, 0), e and h
    closest: Array  # for each body, the least square of a node's distance, and that node's u
    state: Array
    by_force: Array
    force_vectors: Array

    @classmethod
    def new(cls, bodies: int) -> "Sums":
        return cls(
            by_node=np.zeros((bodies + FORCE_COUNT) * 9 * WIDTH),
            closest=np.full((bodies, 2), math.inf),
            state=np.zeros(6),
            by_force=np.zeros((FORCE_COUNT, 3)),
            force_vectors=np.zeros(FORCE_COUNT * 3 * WIDTH),
        )

    def totals(self) -> tuple[Array, Array, Array, Array]:
        """Each cause's change of the time of arrival, of 1/a, and of the vectors e and h."""
        totals = self.by_node.reshape(-1, 9, WIDTH).sum(axis=2)
        return totals[:, 0], totals[:, 1], totals[:, 3:6], totals[:, 6:]


class _Nodes(NamedTuple):
    u: Lanes
    sin: Lanes
    r_over_a: Lanes
    days_left: Lanes
    days: Lanes  # since the arc's `jd`, for the planets
    dt: Lanes  # the weights
    r: Vectors
    v: Vectors


@lean_kernel
def add_panels(
    window: EphemerisWindow,
    arc: ArcShape,
    causes: Causes,
    edges: Array,
    bodies: BodyStates,
    sums: Sums,
) -> None:
    """Add the panels between `edges` to `sums`, halving them near a planet."""
    for panel in range(len(edges) - 1):
        width = edges[panel + 1] - edges[panel]
        done, part = 0.0, 1.0
        while done < 1:
            nodes = _nodes(arc, edges[panel] + done * width, part * width)
            _locate_bodies(window, arc.jd, nodes.days, causes, bodies)
            if part > _SHORTEST_PART and _is_near_planet(nodes, causes, bodies.positions):
                part /= 2
                continue
            _add_bodies(arc, nodes, causes, bodies.positions, sums)
            _add_forces(arc, nodes, causes, sums)
            done += part
            while part < 1 and done % (2 * part) == 0:
                part *= 2


@formula
def _nodes(arc: ArcShape, start: float, length: float) -> _Nodes:
    u = start + length * load(NODES, 0)
    # Half angles keep the digits of r near either perihelion of a long orbit.
    half_sin, half_cos = sin_and_cos(0.5 * (u - math.tau * floor(u * (1 / math.tau) + 0.5)))
    sin, versine = 2.0 * half_sin * half_cos, 2.0 * half_sin * half_sin
    a, e, p_axis, q_axis = arc.a, arc.e, broadcast3(arc.p_axis), broadcast3(arc.q_axis)
    b, r_over_a = a * math.sqrt((1 - e) * (1 + e)), (1 - e) + e * versine
    r = (a * ((1 - e) - versine)) * p_axis + (b * sin) * q_axis  # [7862]
    v = ((b * (1.0 - versine)) * q_axis - (a * sin) * p_axis) * (arc.mean_motion / r_over_a)
    days_left = (e * sin - u) * (1 / arc.mean_motion)  # [7854]
    dt = (arc.stretch * length / arc.mean_motion) * load(WEIGHTS, 0) * r_over_a  # [7897]
    return _Nodes(u, sin, r_over_a, days_left, arc.stretch * (arc.days - days_left), dt, r, v)


@formula
def _locate_bodies(
    window: EphemerisWindow, jd: float, days: Lanes, causes: Causes, bodies: BodyStates
) -> None:
    """Put the bodies' heliocentric positions in their slots. No velocity is needed."""
    positions = bodies.positions
    evaluate_inner(window, window.gms, jd, days, False, TERMS, bodies.scratch, positions)
    evaluate_outer(window, OUTER_PLANETS, jd, days, False, bodies.scratch, positions)
    sun = sun_offset(window.gms, GM_SUN, positions)
    for slot in causes.slots:
        put_vectors(positions, slot, vectors_at(positions, slot) - sun)


@formula
def _is_near_planet(nodes: _Nodes, causes: Causes, positions: Array) -> bool:
    for body in range(len(causes.slots)):
        if causes.felt_gms[body]:
            apart = vectors_at(positions, causes.slots[body]) - nodes.r
            chord = following(apart) - apart
            if smallest(dot(apart, apart)) < _CLEARANCE**2 * largest(dot(chord, chord)):
                return True
    return False


@formula
def _add_bodies(arc: ArcShape, nodes: _Nodes, causes: Causes, positions: Array, sums: Sums) -> None:
    """A body's force is its pull on the comet, less its pull on the Sun: [7802]."""
    for body in range(len(causes.slots)):
        planet = vectors_at(positions, causes.slots[body])
        force = (-causes.gms[body] * inverse_cube(planet)) * planet
        if causes.felt_gms[body]:
            apart = planet - nodes.r
            force += (causes.felt_gms[body] * inverse_cube(apart)) * apart
            square = dot(apart, apart)
            if smallest(square) < sums.closest[body, 0]:
                for node in range(WIDTH):
                    if square[node] < sums.closest[body, 0]:
                        sums.closest[body, 0], sums.closest[body, 1] = square[node], nodes.u[node]
        _add_rates(arc, nodes, force, sums.by_node, body)


@formula
def _add_forces(arc: ArcShape, nodes: _Nodes, causes: Causes, sums: Sums) -> None:
    for node in range(WIDTH):
        write_vector(sums.state, 0, nodes.r, node)
        write_vector(sums.state, 3, nodes.v, node)
        jd = arc.jd + nodes.days[node]
        fill_plain_forms(causes.forces, sums.by_force[:0], jd, sums.state, sums.by_force)
        for force in range(FORCE_COUNT):
            for axis in range(3):
                sums.force_vectors[(3 * force + axis) * WIDTH + node] = sums.by_force[force, axis]
    for force in range(FORCE_COUNT):
        pull = vectors_at(sums.force_vectors, force)
        _add_rates(arc, nodes, pull, sums.by_node, len(causes.slots) + force)


@routine
def _add_rates(arc: ArcShape, nodes: _Nodes, force: Vectors, by_node: Array, cause: int) -> None:
    """Add a force's changes of the time of arrival, of 1/a, and of the vectors e and h."""
    e, r, v, impulse = arc.e, nodes.r, nodes.v, nodes.dt * force
    eta_squared = (1 - e) * (1 + e)
    h = cross(r, impulse)  # [7887]-[7889]
    apse = (cross(impulse, cross(r, v)) + cross(v, h)) * (1 / GM_SUN)  # [7849], [7850]
    inv_a = (-2 / GM_SUN) * dot(v, impulse)  # [7875]
    along = dot(apse, broadcast3(arc.p_axis))  # de, [7872]
    across = dot(apse, broadcast3(arc.q_axis))  # e dϖ, [7873]
    anomaly = (  # [7886]
        across * nodes.r_over_a * nodes.r_over_a * (-1 / (e * math.sqrt(eta_squared)))
        - along * nodes.sin * (eta_squared + nodes.r_over_a) * (1 / eta_squared)
    )
    # [7904], with the double integral of [7880] turned into a single one by parts.
    delay = anomaly * (-1 / arc.mean_motion) - (1.5 * arc.a) * nodes.days_left * inv_a
    first = 3 * cause
    put_vectors(by_node, first, vectors_at(by_node, first) + vectors(delay, inv_a, broadcast(0.0)))
    put_vectors(by_node, first + 1, vectors_at(by_node, first + 1) + apse)
    put_vectors(by_node, first + 2, vectors_at(by_node, first + 2) + h)
