import math
from typing import NamedTuple

import pytest

from cometevo.orbits.comet import Elements, Planet
from cometevo.orbits.constants import J2000

JUPITER_MASS, JUPITER_RADIUS = 1 / 1047.355, 5.2028


class Case(NamedTuple):
    """A parabola past a circular Jupiter, in degrees, with changes of 1/a in 1e-6 per au.

    The changes were computed outside the project: by Lyttleton's equation 44, and by
    integrating both ways to 1500 au.
    """

    q: float
    i: float
    peri: float
    node: float
    longitude: float  # Jupiter's, at the comet's perihelion
    first_order: float
    whole: float

    @property
    def parabola(self):
        return Elements(self.q, 1.0, *map(math.radians, (self.i, self.node, self.peri)), J2000)

    @property
    def jupiter(self):
        orbit = Elements(JUPITER_RADIUS, 0.0, 0.0, 0.0, math.radians(self.longitude), J2000)
        return Planet("jupiter", JUPITER_MASS, J2000, orbit)


CASES = [
    Case(1.0431, 0, 0, 0, 18, 559.02566, 558.587),
    Case(1, 180, 0, 0, 60, 516.72366, 516.244),
    Case(0.1, 60, 30, 100, 250, 1355.12949, 1352.855),
    Case(1, 45, 120, 40, 300, 606.68577, 606.163),
    Case(2.5, 90, 200, 310, 75, -518.04456, -517.546),
    Case(4, 135, 70, 220, 10, -103.08743, -103.329),
    Case(7, 20, 300, 15, 340, -990.72899, -991.102),
]


@pytest.fixture(params=CASES, ids=lambda case: f"q={case.q},i={case.i}")
def case(request):
    return request.param


@pytest.fixture
def circular_jupiter():
    """At longitude 18 degrees at J2000, as in Lyttleton's example."""
    return CASES[0].jupiter
