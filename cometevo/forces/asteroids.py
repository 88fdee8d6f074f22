"""The asteroids as a distant comet feels them: too weak to need more than one rough evaluation.

Such an asteroid's pull is taken once for a panel, on the conic and in single precision. One that
is too near for that stays a point mass like a planet, and then limits the step as a planet does.
"""

import math

from cometevo.compiled.algebra import dot, longest, rough_inverse_cube, vectors_at
from cometevo.compiled.kernels import formula
from cometevo.compiled.lanes import WIDTH, Vectors, smallest, vectors
from cometevo.forces.model import Workspace
from cometevo.orbits.conic_arcs import Points

_FASTEST_ASTEROID = 0.016  # au/d
_AMPLE_CLEARANCE = 2.0  # node spacings; the quadrature then misses 3e-6 of the impulse
_ROUNDING_AU = 1e-6  # a shift that does as much as single precision
_SHARE_OF_ERROR = 0.2  # for each asteroid, of a bound that is several times too large


@formula
def distant_pull(
    first: int,
    twin: int,
    nodes: Points,
    gap: float,
    departure: float,
    allowed: float,
    workspace: Workspace,
) -> Vectors:
    """The pull of the distant asteroids, less that of all of them on the Sun.

    The asteroids' slots begin at `first`, and the distant ones are taken out of `workspace.gms`.
    `gap` is the longest time between nodes, and `departure` a bound on that from the conic.
    """
    gms, pull = workspace.gms, vectors(0.0, 0.0, 0.0)
    clear = _AMPLE_CLEARANCE * gap * (longest(nodes.v) + _FASTEST_ASTEROID)
    # The error in velocity is the tide, 2 GM / d³, on the departure and over the panel's time.
    error_per_tide = 2 * (departure + _ROUNDING_AU) * abs(nodes.days[WIDTH - 1])
    for slot in range(first, len(gms)):
        asteroid = vectors_at(workspace.bodies.positions, slot)
        apart = asteroid - nodes.r
        distance2 = dot(apart, apart)
        nearest = math.sqrt(smallest(distance2))
        pull -= (gms[slot] * rough_inverse_cube(dot(asteroid, asteroid))) * asteroid
        is_weak = gms[slot] * error_per_tide < _SHARE_OF_ERROR * allowed * nearest**3
        if nearest > clear and is_weak and slot != twin:
            pull += (gms[slot] * rough_inverse_cube(distance2)) * apart
            gms[slot] = 0.0
    return pull
