"""Bodies that attract one another, integrated about the Sun by Gauss collocation.

Within a step the Sun's pull is iterated for each body by itself, with the other pulls held. Those
are then brought up to date: the planets' until they settle, and the small bodies' and belts' once.
"""

from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import (
    VECTORS_SIZE,
    dot,
    inverse_cube,
    longest,
    put_vectors,
    read_vector,
    vectors_at,
    write_vector,
)
from cometevo.compiled.gauss import (
    NODES,
    double_integral_to_nodes,
    integral_to_nodes,
    legendre_tail,
    whole_integral,
)
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.compiled.lanes import (
    WIDTH,
    Lanes,
    Vectors,
    largest,
    load,
    sqrt,
    vectors,
    x_of,
    y_of,
    z_of,
)
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, J2000, LIGHT_SPEED

_MOST_AGM_ROUNDS = 12
_MOST_ITERATIONS = 40
_STEPS_AT_ONCE = 256  # in one call, so that Python can respond to Ctrl-C
_SETTLED = 1e-15  # the relative change of a position
_NO_BELTS = np.empty((0, 2))


class Gravity(NamedTuple):
    gms: Array  # of the integrated bodies, then of the prescribed ones
    quadrupoles: Array  # k in a further pull of the Sun, GM k / r⁴, on each integrated body
    relativity: bool
    small_bodies: int = 0  # the number of small bodies, which come after the planets
    belts: Array = _NO_BELTS  # rows of GM and radius; they pull on the planets alone
    sun_gm_rate: float = 0.0  # the daily change of the Sun's GM since J2000, as a fraction of it
    gm_centre: float = GM_SUN  # the Sun's, plus the inner planets' if they are merged with it
    haste: float = 0.0  # the share of a change that may wait for the next pass over all the bodies


class NodePositions(NamedTuple):
    positions: Array  # [step, node, body, axis], both in order of time
    final_states: Array
    roughness: float  # the largest unresolved fraction of an acceleration


class _Work(NamedTuple):
    """Work arrays, each with one Vectors for each body."""

    velocities: Array
    accelerations: Array
    perturbations: Array  # all but the Sun's Newtonian pull
    weak_pulls: Array  # the part of those that is computed once in a step


def integrate(
    states: Array,
    gravity: Gravity,
    jd: float,
    step: float,
    steps: int,
    prescribed: Array | None = None,
) -> NodePositions:
    """Carry heliocentric `states` from `jd` over `steps` steps, which may be negative in length.

    `prescribed` holds the positions, laid out like the result, of bodies on fixed paths.
    """
    bodies, order = len(states), slice(None, None, 1 if step > 0 else -1)
    positions = np.zeros((steps, len(gravity.gms), 3, WIDTH))
    if prescribed is not None:
        positions[:, bodies:] = prescribed[order, order].transpose(0, 2, 3, 1)
    states = np.array(states, dtype=float, order="C")
    work = _Work(*np.zeros((len(_Work._fields), len(gravity.gms) * VECTORS_SIZE)))
    roughness, by_step = 0.0, positions.reshape(steps, -1)
    for first in range(0, steps, _STEPS_AT_ONCE):
        start, nodes = float(jd + first * step), by_step[first : first + _STEPS_AT_ONCE]
        roughness = max(roughness, _integrate(states, gravity, start, float(step), nodes, work))
    in_order = positions[:, :bodies].transpose(0, 3, 1, 2)[order, order]
    return NodePositions(in_order, states, roughness)


def node_times(start: float, step: float, steps: int) -> Array:
    """The times [step, node] of an integration's positions, from its earlier end."""
    return start + abs(step) * (np.arange(steps)[:, None] + NODES)


def segment_fractions(steps: int) -> Array:
    """Return the nodes' times as fractions of a table's segment that is `steps` steps long."""
    return node_times(0.0, 1 / steps, steps).ravel()


@routine
def belt_pull(radius: float, r: Vectors) -> Vectors:
    """Return the pull of a belt of small bodies, taken as a circular ring in the ecliptic.

    For unit GM it is the gradient of Gauss's potential 1/AGM(far, near), with the greatest and the
    least distance from the ring. The ratio E/K of the complete elliptic integrals is summed along
    with the arithmetic-geometric mean.
    """
    x, y, z = x_of(r), y_of(r), z_of(r)
    rho2 = x * x + y * y
    rho = sqrt(rho2)
    far2, near2 = (radius + rho) * (radius + rho) + z * z, (radius - rho) * (radius - rho) + z * z
    mean, geometric = sqrt(far2), sqrt(near2)
    weight, series = 1.0, 2.0 * radius * rho
    for _ in range(_MOST_AGM_ROUNDS):
        half_gap = 0.5 * (mean - geometric)
        mean, geometric = mean - half_gap, sqrt(mean * geometric)
        series += weight * half_gap * half_gap
        weight *= 2
        if largest(half_gap - 1e-8 * mean) < 0:
            break
    e_over_k = 1.0 - series / far2
    outward = (e_over_k * (radius * radius - rho2 + z * z) / near2 - 1.0) / (2.0 * rho2 * mean)
    return vectors(outward * x, outward * y, -e_over_k * z / (near2 * mean))


@formula
def relativistic_pull(r: Vectors, v: Vectors, inverse_r3: Lanes) -> Vectors:
    """The Sun's first post-Newtonian term (Anderson et al. 1975), with beta = gamma = 1."""
    potential = GM_SUN * inverse_r3 * dot(r, r)
    strength = (GM_SUN / LIGHT_SPEED**2) * inverse_r3
    return strength * ((4.0 * potential - dot(v, v)) * r + (4.0 * dot(r, v)) * v)


@formula
def _attract(gms: Array, first: int, second: int, positions: Array, pulls: Array) -> None:
    apart = vectors_at(positions, second) - vectors_at(positions, first)
    field = inverse_cube(apart) * apart
    put_vectors(pulls, first, vectors_at(pulls, first) + gms[second] * field)
    put_vectors(pulls, second, vectors_at(pulls, second) - gms[first] * field)


@formula
def _pull_on_sun(gms: Array, body: int, positions: Array) -> Vectors:
    r = vectors_at(positions, body)
    return (gms[body] * inverse_cube(r)) * r


@routine
def _fill_weak_pulls(gravity: Gravity, since_j2000: Lanes, positions: Array, pulls: Array) -> None:
    """The Sun's loss of mass, the belts, and every pair of bodies that includes a small one."""
    bodies = len(gravity.quadrupoles)
    planets, on_sun = bodies - gravity.small_bodies, vectors(0.0, 0.0, 0.0)
    for small in range(planets, bodies):
        on_sun += _pull_on_sun(gravity.gms, small, positions)
    for body in range(bodies):
        r = vectors_at(positions, body)
        pull = (-GM_SUN * gravity.sun_gm_rate * since_j2000 * inverse_cube(r)) * r - on_sun
        for belt in range(len(gravity.belts) if body < planets else 0):
            gm, radius = gravity.belts[belt, 0], gravity.belts[belt, 1]
            pull += gm * belt_pull(radius, r)
        put_vectors(pulls, body, pull)
    for small in range(planets, bodies):
        for other in range(small):
            _attract(gravity.gms, small, other, positions, pulls)


@routine
def _fill_perturbations(gravity: Gravity, moving: int, positions: Array, work: _Work) -> None:
    """Fill in the perturbing accelerations of the first `moving` bodies."""
    gms, bodies = gravity.gms, len(gravity.quadrupoles)
    planets, on_sun = bodies - gravity.small_bodies, vectors(0.0, 0.0, 0.0)
    for body in range(bodies, len(gms)):
        on_sun += _pull_on_sun(gms, body, positions)
    for body in range(moving):
        r = vectors_at(positions, body)
        inverse_square = 1.0 / dot(r, r)
        inverse_r3, pull = inverse_square * sqrt(inverse_square), vectors_at(work.weak_pulls, body)
        if body < planets:
            on_sun += (gms[body] * inverse_r3) * r
        pull -= (GM_SUN * gravity.quadrupoles[body] * inverse_r3 * inverse_square) * r
        if gravity.relativity:
            pull += relativistic_pull(r, vectors_at(work.velocities, body), inverse_r3)
        put_vectors(work.perturbations, body, pull)
    for body in range(moving):
        put_vectors(work.perturbations, body, vectors_at(work.perturbations, body) - on_sun)
    for planet in range(planets):
        for other in range(planet + 1, len(gms)):
            if not planets <= other < bodies:
                _attract(gms, planet, other, positions, work.perturbations)


@routine
def _settle(
    gravity: Gravity,
    state: Array,
    body: int,
    step: float,
    share: float,
    positions: Array,
    work: _Work,
) -> float:
    """Iterate one body's nodes under the Sun. Returns how far they moved, relative to its r.

    It may leave this `share` of the first change undone, if the other pulls will undo as much.
    """
    start, speed = read_vector(state, 0), read_vector(state, 3)
    coasting, distance = start + (step * load(NODES, 0)) * speed, longest(start)
    perturbation, before = vectors_at(work.perturbations, body), vectors_at(positions, body)
    r, gm, enough = before, gravity.gm_centre, 0.0
    contraction = step * step * gm / distance**3  # bounds each change over the one before
    for _ in range(_MOST_ITERATIONS):
        pull = perturbation - (gm * inverse_cube(r)) * r
        moved = coasting + (step * step) * double_integral_to_nodes(pull)
        change, r = longest(moved - r) / distance, moved
        enough = enough or max(share * change, _SETTLED)
        if change * contraction < enough:
            break
    pull = perturbation - (gm * inverse_cube(r)) * r
    put_vectors(positions, body, r)
    put_vectors(work.accelerations, body, pull)
    if gravity.relativity:
        put_vectors(work.velocities, body, speed + step * integral_to_nodes(pull))
    return longest(r - before) / distance


@formula
def _guess_nodes(state: Array, body: int, step: float, positions: Array, work: _Work) -> None:
    """Extrapolate the path and the perturbation from the end of the step before."""
    days, pull = step * load(NODES, 0), vectors_at(work.accelerations, body)[WIDTH - 1]
    r = read_vector(state, 0) + days * (read_vector(state, 3) + (0.5 * days) * pull)
    put_vectors(positions, body, r)
    last = vectors_at(work.perturbations, body)
    slope = (last[WIDTH - 1] - last[WIDTH - 2]) * (1 / (NODES[WIDTH - 1] - NODES[WIDTH - 2]))
    ahead = load(NODES, 0) + (1 - NODES[WIDTH - 1])
    put_vectors(work.perturbations, body, last[WIDTH - 1] + ahead * slope)


@formula
def _collocate(
    states: Array, gravity: Gravity, jd: float, step: float, nodes: Array, work: _Work
) -> float:
    """Find the nodes of one step. Returns an estimate of the change that was still to come."""
    moving = len(states)
    for body in range(moving):
        _guess_nodes(states[body], body, step, nodes, work)
        _settle(gravity, states[body], body, step, gravity.haste, nodes, work)
    if gravity.small_bodies or len(gravity.belts) or gravity.sun_gm_rate:
        _fill_weak_pulls(gravity, jd - J2000 + step * load(NODES, 0), nodes, work.weak_pulls)
    change = to_come = 0.0
    for _ in range(_MOST_ITERATIONS):
        _fill_perturbations(gravity, moving, nodes, work)
        previous, change = change, 0.0
        for body in range(moving):
            change = max(
                change, _settle(gravity, states[body], body, step, gravity.haste, nodes, work)
            )
        to_come = change * (change / previous) if previous > change else change
        if to_come < 0.01 * _SETTLED or change < _SETTLED:
            break
        moving = len(states) - gravity.small_bodies
    return to_come


@lean_kernel
def _integrate(
    states: Array, gravity: Gravity, jd: float, step: float, positions: Array, work: _Work
) -> float:
    roughness = 0.0
    for nodes in positions:
        unsettled = _collocate(states, gravity, jd, step, nodes, work)
        jd += step
        for body in range(len(states)):
            state, pull = states[body], vectors_at(work.accelerations, body)
            speed = read_vector(state, 3)
            moved = step * (speed + step * whole_integral((1.0 - load(NODES, 0)) * pull))
            write_vector(state, 0, read_vector(state, 0) + moved, 0)
            write_vector(state, 3, speed + step * whole_integral(pull), 0)
            roughness = max(roughness, unsettled, legendre_tail(pull) / longest(pull))
    return roughness
