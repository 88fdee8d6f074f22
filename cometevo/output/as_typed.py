"""Convert numbers back to the user's units, without a stray last digit from rounding."""

import math

from cometevo.orbits.comet import Elements

RADIAN_PER_DEGREE = math.radians(1)


def as_typed(value: float, factor: float) -> float:
    """The number with the fewest digits that gives `value` when multiplied by `factor`."""
    plain = value / factor
    if (short := float(f"{plain:.15g}")) * factor == value:
        return short
    near = (plain, math.nextafter(plain, math.inf), math.nextafter(plain, -math.inf))
    exact = [number for number in near if number * factor == value]
    return min(exact, key=lambda number: len(repr(number)), default=plain)


def typed_elements(elements: Elements) -> dict[str, float]:
    """The elements as a dictionary by name, with the angles in degrees."""
    q, e, i, node, peri, tp = elements
    i, node, peri = (as_typed(angle, RADIAN_PER_DEGREE) for angle in (i, node, peri))
    return {"q": q, "e": e, "i": i, "node": node, "peri": peri, "tp": tp}
