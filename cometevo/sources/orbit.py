"""One conic from whichever of the usual sets of quantities a source gives."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from cometevo.orbits.comet import Elements
from cometevo.orbits.conics import elements_of, state_at
from cometevo.orbits.constants import GM_SUN, LIGHT_SPEED, YEAR_DAYS
from cometevo.orbits.frames import to_ecliptic

# Field names (see `fields`) to parsed values.
Values = Mapping[str, Any]

ELEMENT_FIELDS = (
    *("q", "a", "e", "i", "node", "peri", "tp"),
    *("mean_anomaly", "longitude_of_perihelion", "mean_longitude"),
)
_NEEDED = "q (or a), e, i, node, peri and tp (or mean_anomaly), or position and velocity"
_Q_RANGE = (1e-6, 1e6)
_LARGEST_E = 1e6
_LATEST_JD = 1e9 * YEAR_DAYS
_LOOSEST_E = 0.005  # however few digits are written, a larger disagreement is a conflict
_LOOSEST_ANGLE = 0.01  # degrees


def orbit_of(values: Values, gm: float = GM_SUN) -> tuple[float, Elements]:
    """Return the epoch (tp if none is given) and the elements on the ecliptic of J2000."""
    frame = values.get("frame", "ecliptic")
    if "position" in values or "velocity" in values:
        elements = _of_state(values, frame, gm)
    else:
        q, e = _size_and_shape(values)
        i, node, peri = _angles(values)
        tp = _perihelion_time(values, (1 - e) / q, node + peri, gm)
        elements = Elements(q, e, math.radians(i), math.radians(node), math.radians(peri), tp)
        if frame != "ecliptic":
            elements = rotated(elements, frame)
    epoch = values.get("epoch", elements.tp)
    if not (abs(epoch) < _LATEST_JD and abs(elements.tp) < _LATEST_JD):
        raise ValueError("the epoch or the perihelion is over a billion years away: check both")
    return epoch, elements


def rotated(elements: Elements, frame: str) -> Elements:
    """Rotate elements from `frame` to the ecliptic of J2000. q, e and tp keep every digit."""
    # Only the angles change, so any moderate ellipse in the same orientation will do.
    stand_in = elements._replace(q=1.0, e=0.5, tp=0.0)
    turned = elements_of(to_ecliptic(state_at(stand_in, 0.0), frame), 0.0)
    return elements._replace(i=turned.i, node=turned.node, peri=turned.peri)


def _required(values: Values, name: str) -> Any:
    if name not in values:
        raise ValueError(f"{name} is missing: an orbit needs {_NEEDED}")
    return values[name]


def _epoch_for(values: Values, what: str) -> float:
    if "epoch" not in values:
        raise ValueError(f"epoch is missing: give the time at which the {what} holds")
    return float(values["epoch"])


def _of_state(values: Values, frame: str, gm: float) -> Elements:
    if extra := [name for name in ELEMENT_FIELDS if name in values]:
        raise ValueError(f"{extra[0]} conflicts with the vectors: give elements or vectors")
    position, velocity = _required(values, "position"), _required(values, "velocity")
    epoch = _epoch_for(values, "position")
    distance, speed = math.hypot(*position), math.hypot(*velocity)
    if not _Q_RANGE[0] <= distance <= _Q_RANGE[1]:
        raise ValueError(f"the position is {distance:g} au from the Sun: give it in au, not km")
    if speed > LIGHT_SPEED / 200:  # over twice the speed of escape from the Sun's surface
        raise ValueError(f'the speed is {speed:g} au/d: give au/d, or write "30 km/s" for each')
    if math.hypot(*np.cross(position, velocity)) ** 2 < gm * _Q_RANGE[0] * 2:
        raise ValueError("the motion is straight to or from the Sun: check the velocity")
    elements = elements_of(to_ecliptic(np.array([*position, *velocity]), frame), epoch, gm)
    _check_conic(elements.q, elements.e)
    return elements


def _size_and_shape(values: Values) -> tuple[float, float]:
    q, a = values.get("q"), values.get("a")
    if a == 0:
        raise ValueError("a is zero: give the semi-major axis in au, or q in its place")
    e = 1 - q / a if q is not None and a and "e" not in values else _required(values, "e")
    if q is None and a is not None and e >= 0:
        if e == 1:
            raise ValueError("a parabola (e = 1) has no a: give q")
        if (a > 0) != (e < 1):
            raise ValueError(
                f"a = {a} and e = {e} conflict: a is negative for a hyperbola and only then. "
                "Change its sign, or give q"
            )
        q = a * (1 - e)
    if e < 0:
        raise ValueError(f"e = {e}, but an eccentricity cannot be negative: give 0 or more")
    q = _required(values, "q") if q is None else q
    _check_conic(q, e)
    if a is not None and (gap := abs(1 - q / a - e)) > 1e-9 * max(1, e):
        rounding = _last_digit(e) + (_last_digit(q) + _last_digit(a) * q / abs(a)) / abs(a)
        if gap > min(rounding, _LOOSEST_E):
            raise ValueError(
                f"a = {a} and q = {q} conflict, as a (1 - e) = {a * (1 - e):.9g}: give only one"
            )
    return q, e


def _last_digit(number: float) -> float:
    """The place value of a number's last written digit, at most 1."""
    return 10.0 ** min(0, int(Decimal(repr(number)).as_tuple().exponent))


def _check_conic(q: float, e: float) -> None:
    if not _Q_RANGE[0] <= q <= _Q_RANGE[1]:
        raise ValueError(
            f"q = {q:g} is out of range: give the perihelion distance in au, from "
            f"{_Q_RANGE[0]:g} to {_Q_RANGE[1]:g}"
        )
    if e > _LARGEST_E:
        raise ValueError(f"e = {e:g} is out of range: give 0 to {_LARGEST_E:g}")


def _angles(values: Values) -> tuple[float, float, float]:
    i, node = _required(values, "i"), _required(values, "node")
    if not 0 <= i <= 180:
        raise ValueError(f"i = {i} is out of range: give the inclination as 0 to 180 degrees")
    if "longitude_of_perihelion" not in values:
        peri = _required(values, "peri")
    elif "peri" in values:
        raise ValueError("peri and longitude_of_perihelion conflict: give only one")
    else:
        peri = (values["longitude_of_perihelion"] - node) % 360
    for name, angle in (("node", node), ("peri", peri)):
        if abs(angle) > 720:
            raise ValueError(f"{name} = {angle} is out of range: give 0 to 360 degrees")
    return i, node % 360, peri % 360


def _perihelion_time(values: Values, inv_a: float, longitude: float, gm: float) -> float:
    anomaly = values.get("mean_anomaly")
    if "mean_longitude" in values:
        if anomaly is not None:
            raise ValueError("mean_anomaly and mean_longitude conflict: give only one")
        anomaly = values["mean_longitude"] - longitude
    if anomaly is None:
        return float(_required(values, "tp"))
    if inv_a == 0:
        raise ValueError("a parabola (e = 1) has no mean anomaly: give tp alone")
    degrees_a_day = math.degrees(math.sqrt(gm * abs(inv_a) ** 3))
    epoch = _epoch_for(values, "mean anomaly")
    if "tp" not in values:
        return epoch - (math.remainder(anomaly, 360) if inv_a > 0 else anomaly) / degrees_a_day
    implied = degrees_a_day * (epoch - values["tp"])
    if abs(math.remainder(implied - anomaly, 360)) > _LOOSEST_ANGLE:
        raise ValueError(
            f"tp and the mean anomaly conflict, as tp makes it {implied % 360:.6f}: give only one"
        )
    return float(values["tp"])
