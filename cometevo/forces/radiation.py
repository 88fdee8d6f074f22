"""Sunlight on a grain of dust: its pressure, and the drag of Poynting and Robertson.

With the outward unit vector u, the acceleration is that of Burns, Lamy and Soter (1979):

    (beta GM / r²) (u - (1 + w) ((v · u) u + v) / c),

where w is the solar wind's drag over that of the light. The pressure need not be small, so the
propagator takes it off the Sun's GM (`GravityModel.gm_light`), and the vector form is the drag.
"""

import math
from typing import NamedTuple

from cometevo.compiled.algebra import dot, dot3
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import Lanes, Vectors, smallest
from cometevo.forces.force import CompiledForce
from cometevo.forces.workspace import Bodies
from cometevo.orbits.arrays import Array
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED

_MOST_DEPARTURE = 0.1


class Radiation(NamedTuple):
    beta: float
    solar_wind: float


@routine
def _drag(
    radiation: Radiation, bodies: Bodies, jd: float, days: Lanes, r: Vectors, v: Vectors
) -> Vectors:
    inverse_square = 1.0 / dot(r, r)
    strength = radiation.beta * (1 + radiation.solar_wind) * GM_SUN / LIGHT_SPEED
    return (-strength * inverse_square) * ((dot(r, v) * inverse_square) * r + v)


@formula
def _longest_step(
    radiation: Radiation, bodies: Bodies, jd: float, days: Lanes, r: Vectors, v: Vectors
) -> float:
    """No conic follows a grain that is repelled, so keep its departure a small share of r."""
    if radiation.beta <= 1:
        return math.inf
    return math.sqrt(_MOST_DEPARTURE * smallest(dot(r, r)) ** 1.5 / ((radiation.beta - 1) * GM_SUN))


@formula
def _plain_form(radiation: Radiation, places: Array, jd: float, state: Array, out: Array) -> None:
    r, v = state[:3], state[3:]
    distance = math.sqrt(dot3(r, r))
    pressure, receding = radiation.beta * GM_SUN / distance**2, dot3(r, v) / distance
    for axis in range(3):
        outward = r[axis] / distance
        drag = (1 + radiation.solar_wind) * (receding * outward + v[axis]) / LIGHT_SPEED
        out[axis] = pressure * (outward - drag)


FORCE = CompiledForce(
    label="radiation",
    acts=lambda comet, model, jd: comet.beta > 0,
    parameters=lambda comet, model, jd: Radiation(float(comet.beta), float(model.solar_wind)),
    vector_form=_drag,
    plain_form=_plain_form,
    step_limit=_longest_step,
    acts_far=lambda comet, model: comet.beta > 0,
)
