"""Planets that attract one another, integrated about the Sun by Gauss collocation."""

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
from cometevo.compiled.gauss import NODES, integral_to_nodes, legendre_tail, whole_integral
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, load, vectors
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED

_MOST_ITERATIONS = 40
_SETTLED = 1e-15


class Gravity(NamedTuple):
    gms: Array  # of the integrated bodies, then of the guides
    quadrupoles: Array  # k in a further pull of the Sun, GM k / r⁴, on each integrated body
    relativity: bool


class NodePositions(NamedTuple):
    positions: Array  # [step, node, body, axis], both in order of time
    final_states: Array
    roughness: float  # the largest unresolved fraction of an acceleration


def integrate(
    states: Array, gravity: Gravity, step: float, steps: int, prescribed: Array | None = None
) -> NodePositions:
    """Carry heliocentric `states` over `steps` steps, which may be negative in length.

    `guides`, laid out as an Arc's positions, are bodies that attract but keep their own paths.
    """
    bodies, order = len(states), slice(None, None, 1 if step > 0 else -1)
    positions = np.zeros((steps, len(gravity.gms), 3, WIDTH))
    if prescribed is not None:
        positions[:, bodies:] = prescribed[order, order].transpose(0, 2, 3, 1)
    states = np.array(states, dtype=float, order="C")
    velocities, accelerations = np.zeros((2, len(gravity.gms) * VECTORS_SIZE))
    flat = positions.reshape(steps, -1)
    roughness = _integrate(states, gravity, float(step), flat, velocities, accelerations)
    return NodePositions(
        positions[:, :bodies].transpose(0, 3, 1, 2)[order, order], states, roughness
    )


def node_times(start: float, step: float, steps: int) -> Array:
    """The times [step, node] of an Arc's positions, from its earlier end."""
    return start + abs(step) * (np.arange(steps)[:, None] + NODES)


def segment_fractions(steps: int) -> Array:
    """Where the nodes lie in a table's segment of so many steps."""
    return node_times(0.0, 1 / steps, steps).ravel()


@formula
def relativistic_pull(r: Vectors, v: Vectors, inverse_r3: Lanes) -> Vectors:
    """The Sun's first post-Newtonian term (Anderson et al. 1975), with beta = gamma = 1."""
    potential = GM_SUN * inverse_r3 * dot(r, r)
    strength = (GM_SUN / LIGHT_SPEED**2) * inverse_r3
    return strength * ((4.0 * potential - dot(v, v)) * r + (4.0 * dot(r, v)) * v)


@routine
def _accelerate(gravity: Gravity, positions: Array, velocities: Array, out: Array) -> None:
    gms, bodies = gravity.gms, len(gravity.quadrupoles)
    on_sun = vectors(0.0, 0.0, 0.0)
    for body in range(len(gms)):
        r = vectors_at(positions, body)
        inverse_r3 = inverse_cube(r)
        on_sun += (gms[body] * inverse_r3) * r
        pull = (-GM_SUN * inverse_r3) * r
        if body < bodies and gravity.quadrupoles[body]:
            pull += pull * (gravity.quadrupoles[body] / dot(r, r))
        if body < bodies and gravity.relativity:
            pull += relativistic_pull(r, vectors_at(velocities, body), inverse_r3)
        for other in range(min(body, bodies)):
            apart = vectors_at(positions, other) - r
            field = inverse_cube(apart) * apart
            pull += gms[other] * field
            put_vectors(out, other, vectors_at(out, other) - gms[body] * field)
        put_vectors(out, body, pull)
    for body in range(bodies):
        put_vectors(out, body, vectors_at(out, body) - on_sun)


@routine
def _place_nodes(
    states: Array, step: float, accelerations: Array, positions: Array, velocities: Array
) -> float:
    """Integrate the accelerations twice; returns the largest relative change of a position."""
    change = 0.0
    for body in range(len(states)):
        start, speed = read_vector(states[body], 0), read_vector(states[body], 3)
        gained = step * integral_to_nodes(vectors_at(accelerations, body))
        r = start + step * (load(NODES, 0) * speed + integral_to_nodes(gained))
        change = max(change, longest(r - vectors_at(positions, body)) / longest(start))
        put_vectors(positions, body, r)
        put_vectors(velocities, body, speed + gained)
    return change


@lean_kernel
def _integrate(
    states: Array,
    gravity: Gravity,
    step: float,
    positions: Array,
    velocities: Array,
    accelerations: Array,
) -> float:
    roughness = 0.0
    for nodes in positions:
        change = _place_nodes(states, step, accelerations, nodes, velocities)
        for _ in range(_MOST_ITERATIONS):
            _accelerate(gravity, nodes, velocities, accelerations)
            change = _place_nodes(states, step, accelerations, nodes, velocities)
            if change < _SETTLED:
                break
        for body in range(len(states)):
            state, pull = states[body], vectors_at(accelerations, body)
            speed = read_vector(state, 3)
            moved = step * (speed + step * whole_integral((1.0 - load(NODES, 0)) * pull))
            write_vector(state, 0, read_vector(state, 0) + moved, 0)
            write_vector(state, 3, speed + step * whole_integral(pull), 0)
            roughness = max(roughness, change, legendre_tail(pull) / longest(pull))
            put_vectors(accelerations, body, pull[WIDTH - 1])  # the next step's first guess
    return roughness
