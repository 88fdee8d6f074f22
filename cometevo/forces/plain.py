"""Each force on a comet by itself, in the Sun's frame, as plainly as it can be written.

This serves the first-order theory and the check by Cowell's method. It shares nothing with the
panel propagator's forces, so that each tests the other.
"""

import math

import numpy as np

from cometevo.compiled.kernels import formula, lean_kernel
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Outgassing
from cometevo.orbits.conics import distance_after
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED

RELATIVITY, OUTGASSING = -2, -1  # their places after the planets' forces


def perturbing_forces(
    states: Array, planets: Array, gms: Array, relativity: bool, outgassing: Outgassing
) -> Array:
    """Accelerations [time, force, axis] from the comet's states and the planets' at those times."""
    forces = np.zeros((len(states), len(gms) + 2, 3))
    states = np.array(states, order="C")
    fill_forces(states, planets, gms, relativity, outgassing.as_floats(), forces)
    return forces


@formula
def _dot(a: Array, b: Array) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@formula
def _attraction(r: Array, planet: Array, gm: float, out: Array) -> None:
    """The planet's pull on the comet, less its pull on the Sun: minus the gradient of [7802]."""
    apart2 = (planet[0] - r[0]) ** 2 + (planet[1] - r[1]) ** 2 + (planet[2] - r[2]) ** 2
    planet2 = _dot(planet, planet)
    direct, indirect = gm / (apart2 * math.sqrt(apart2)), gm / (planet2 * math.sqrt(planet2))
    for axis in range(3):
        out[axis] = direct * (planet[axis] - r[axis]) - indirect * planet[axis]


@formula
def _schwarzschild(r: Array, v: Array, out: Array) -> None:
    distance = math.sqrt(_dot(r, r))
    scale = GM_SUN / (LIGHT_SPEED**2 * distance**3)
    along_r, along_v = 4 * GM_SUN / distance - _dot(v, v), 4 * _dot(r, v)
    for axis in range(3):
        out[axis] = scale * (along_r * r[axis] + along_v * v[axis])


@formula
def _activity(state: Array, outgassing: Outgassing) -> float:
    """Marsden's g, at the two-body distance DT days earlier."""
    distance, law = math.sqrt(_dot(state, state)), outgassing.law
    if outgassing.dt:
        distance = distance_after(state, -outgassing.dt, GM_SUN)
    return law.alpha * (distance / law.r0) ** -law.m * (1 + (distance / law.r0) ** law.n) ** -law.k


@formula
def _jet(r: Array, v: Array, jet: Outgassing, activity: float, out: Array) -> None:
    h = (r[1] * v[2] - r[2] * v[1], r[2] * v[0] - r[0] * v[2], r[0] * v[1] - r[1] * v[0])
    distance, spin = math.sqrt(_dot(r, r)), math.sqrt(h[0] ** 2 + h[1] ** 2 + h[2] ** 2)
    for axis in range(3):
        radial = r[axis] / distance
        transverse = (distance * v[axis] - _dot(r, v) * radial) / spin
        push = jet.a1 * radial + jet.a2 * transverse + jet.a3 * h[axis] / spin
        out[axis] = activity * push


@lean_kernel
def fill_forces(
    states: Array,
    planets: Array,
    gms: Array,
    relativity: bool,
    outgassing: Outgassing,
    forces: Array,
) -> None:
    for row in range(len(states)):
        r, v = states[row, :3], states[row, 3:]
        for planet in range(len(gms)):
            _attraction(r, planets[row, planet], gms[planet], forces[row, planet])
        if relativity:
            _schwarzschild(r, v, forces[row, RELATIVITY])
        if outgassing.a1 or outgassing.a2 or outgassing.a3:
            _jet(r, v, outgassing, _activity(states[row], outgassing), forces[row, OUTGASSING])
