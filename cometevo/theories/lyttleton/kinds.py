"""Classify a comet by its original and future orbits."""

import math

from cometevo.orbits.comet import Elements

OORT_SPIKE_INV_A = 1e-4  # a over 10,000 au, as in Królikowska and Dybczyński (2020)


def is_interstellar(orbit: Elements) -> bool:
    """True if the speed at infinity is over 9 km/s and e is over 1.1.

    Both are required, since a poorly determined orbit of a solar-system comet can pass either test.
    """
    return orbit.inv_a < -0.1 and orbit.e > 1.1


def kind_words(original: Elements, future: Elements) -> list[str]:
    """Words for the comet's origin, then "ejected" if it escapes. An unknown orbit holds NaN."""
    if is_interstellar(original):
        return ["interstellar"]
    words = [] if math.isnan(original.inv_a) else [_origin(original.inv_a)]
    return [*words, "ejected"] if future.inv_a <= 0 else words


def _origin(inv_a: float) -> str:
    """Name the origin. Unmodelled outgassing often puts a new comet's 1/a a little below zero."""
    if inv_a >= OORT_SPIKE_INV_A:
        return "returning"
    return "dynamically new" if inv_a > -OORT_SPIKE_INV_A else "hyperbolic"


def is_long_period(orbit: Elements, shortest_days: float) -> bool:
    """True if the period is at least `shortest_days`, or the orbit is open but not interstellar."""
    return orbit.period() >= shortest_days and not is_interstellar(orbit)
