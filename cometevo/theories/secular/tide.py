"""The Galaxy's tide, averaged over the orbit in closed form.

Its disturbing function is r·Tr / 2 for a symmetric tensor T, and the mean of the dyad rr is
a² [(1 - e²) 1 + 5 ee - jj] / 2. Milankovitch's equations then give the rates of j and e.
"""

import math

import numpy as np

from cometevo.compiled.kernels import lean_kernel, routine
from cometevo.compiled.triples import Triple, add3, cross3, dot3, scale3
from cometevo.forces.tide import Tide, tidal_acceleration
from cometevo.orbits.arrays import Array
from cometevo.theories.secular.average import Average
from cometevo.theories.secular.ellipse import Ellipse, ellipse_of


@routine
def averaged_tide(tide: Tide, jd: float, orbit: Ellipse) -> Average:
    """The rates of the two vectors times sqrt(GM a), and the potential, in the ecliptic's axes."""
    j, e = scale3(orbit.b / orbit.a, orbit.pole), scale3(orbit.e, orbit.p_axis)
    on_j, on_e = tidal_acceleration(tide, jd, j), tidal_acceleration(tide, jd, e)
    trace, scale = -tide.vertical, orbit.a**2 / 4
    potential = scale * (trace * dot3(j, j) + 5 * dot3(e, on_e) - dot3(j, on_j))
    by_j, by_e = (
        scale3(-2 * scale, on_j),
        scale3(2 * scale, add3(scale3(5.0, on_e), scale3(-trace, e))),
    )
    return Average(_crossed(j, by_j, e, by_e), _crossed(j, by_e, e, by_j), potential)


@routine
def _crossed(a: Triple, b: Triple, c: Triple, d: Triple) -> Triple:
    return add3(cross3(a, b), cross3(c, d))


def change_per_revolution(tide: Tide, a: float, gm: float, jd: Array, states: Array) -> Array:
    """What the tide does to j in one revolution, over j's length; or to e, if that is more.

    On a long ellipse q goes as j², so this is about half the relative change of q.
    """
    changes = np.zeros(len(jd))
    if tide.acts:
        _fill_changes(tide, a, gm, np.array(jd, float), np.array(states, order="C"), changes)
    return changes


@lean_kernel
def _fill_changes(
    tide: Tide, a: float, gm: float, jd: Array, states: Array, changes: Array
) -> None:
    for row in range(len(jd)):
        orbit = ellipse_of(a, states[row], 0)
        j_rate, e_rate, _ = averaged_tide(tide, jd[row], orbit)
        fastest = max(
            math.sqrt(dot3(j_rate, j_rate)) * a / orbit.b, math.sqrt(dot3(e_rate, e_rate))
        )
        changes[row] = fastest * math.tau * a / gm  # the period over sqrt(GM a)
