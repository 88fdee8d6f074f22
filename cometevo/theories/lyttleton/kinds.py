"""The words for a comet's past and future, from its original and future orbits."""

import math

from cometevo.orbits.comet import Elements
from cometevo.orbits.constants import AU_KM, DAY_S, GM_SUN

OORT_SPIKE_INV_A = 1e-4  # a over 10,000 au, as in Królikowska and Dybczyński (2020)


def is_interstellar(orbit: Elements) -> bool:
    """Over 9 km/s far away, and e over 1.1: rough orbits of the Sun's comets pass either alone."""
    return orbit.inv_a < -0.1 and orbit.e > 1.1


def kind_words(original: Elements, future: Elements) -> list[str]:
    """Its origin, then "ejected" if it leaves for good. An unknown orbit is NaN."""
    if is_interstellar(original):
        return ["interstellar"]
    words = [] if math.isnan(original.inv_a) else [_origin(original.inv_a)]
    return [*words, "ejected"] if future.inv_a <= 0 else words


def _origin(inv_a: float) -> str:
    """Unmeasured outgassing often puts a new comet a little below zero."""
    if inv_a >= OORT_SPIKE_INV_A:
        return "returning"
    return "dynamically new" if inv_a > -OORT_SPIKE_INV_A else "hyperbolic"


def is_long_period(orbit: Elements, shortest_days: float) -> bool:
    """Open orbits count too, unless they are interstellar."""
    return orbit.period() >= shortest_days and not is_interstellar(orbit)


def speed_at_infinity_km_s(inv_a: float) -> float:
    """For an open orbit."""
    return math.sqrt(-GM_SUN * inv_a) * AU_KM / DAY_S
