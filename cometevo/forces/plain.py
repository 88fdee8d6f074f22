"""Each force on a comet by itself, in the Sun's frame, as plainly as it can be written.

This serves the first-order theories and the check by Cowell's method. It shares nothing with the
propagator's forces, so that each tests the other.
"""

import math
from typing import NamedTuple

import numpy as np

from cometevo.compiled.kernels import formula, lean_kernel
from cometevo.compiled.triples import dot3
from cometevo.forces.force import Dynamics
from cometevo.forces.registry import FORCES, ForceParameters, fill_plain_forms, force_parameters
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet

FORCE_COUNT = len(FORCES)


class Accelerations(NamedTuple):
    """Each is [time, cause, axis]."""

    by_body: Array
    by_force: Array  # in the order of FORCES

    def of_force(self, label: str) -> Array:
        return self.by_force[:, [force.label for force in FORCES].index(label)]

    def by_cause(self) -> Array:
        """The bodies, and then the forces."""
        return np.concatenate(self, axis=1)


class PlainForces:
    """All that disturbs one comet."""

    def __init__(self, comet: Comet, dynamics: Dynamics) -> None:
        self.gms, self.felt_gms = dynamics.system.gms, dynamics.system.gms_felt_by(comet)
        self.parameters = force_parameters(comet, dynamics)

    def at(self, jd: Array, states: Array, bodies: Array) -> Accelerations:
        """Return the accelerations, given the comet's states and the bodies' at some times."""
        found = Accelerations(*(np.zeros((len(jd), n, 3)) for n in (len(self.gms), FORCE_COUNT)))
        states = np.array(states, order="C")
        fill_forces(
            np.array(jd, float), states, bodies, self.gms, self.felt_gms, self.parameters, *found
        )
        return found


@formula
def _attraction(r: Array, body: Array, gm: float, felt_gm: float, out: Array) -> None:
    """The body's pull on the comet, less its pull on the Sun: minus the gradient of [7802]."""
    apart2 = (body[0] - r[0]) ** 2 + (body[1] - r[1]) ** 2 + (body[2] - r[2]) ** 2
    body2 = dot3(body, body)
    direct = felt_gm / (apart2 * math.sqrt(apart2)) if felt_gm else 0.0
    indirect = gm / (body2 * math.sqrt(body2))
    for axis in range(3):
        out[axis] = direct * (body[axis] - r[axis]) - indirect * body[axis]


@lean_kernel
def fill_forces(
    jd: Array,
    states: Array,
    bodies: Array,
    gms: Array,
    felt_gms: Array,
    forces: ForceParameters,
    by_body: Array,
    by_force: Array,
) -> None:
    """`gms` pull on the Sun, and `felt_gms` on the comet."""
    for row in range(len(states)):
        for body in range(len(gms)):
            _attraction(
                states[row], bodies[row, body], gms[body], felt_gms[body], by_body[row, body]
            )
        fill_plain_forms(forces, jd[row], states[row], by_force[row])
