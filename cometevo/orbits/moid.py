"""The minimum orbit intersection distance (MOID) between any conic and an ellipse.

A point's distance from the ellipse is found exactly. Arcs of the conic are then halved for as long
as a bound says that they could hold a nearer point than the nearest so far, so no minimum is
missed. Circles, coplanar orbits, parabolas and hyperbolas are no special cases.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cometevo.compiled.algebra import Triple, add3, cross3, dot3, scale3
from cometevo.compiled.kernels import formula, lean_kernel, routine
from cometevo.orbits.arrays import Array
from cometevo.orbits.conics import perihelion_axes

_FIRST_ARCS = 8
_PRECISION = 1e-13  # of the ellipse's size
_SHORTEST_ARC = 1e-4  # of that size; a shorter one is halved only if it brackets a minimum
_MOST_WAITING = 80
_SAMPLES_AN_ARC, _MOST_MINIMA = 180, 4  # no two conics are known to have more minima
_PAIRS_AT_ONCE = 256  # in one call, so that Python can respond to Ctrl-C


class _Pair(NamedTuple):
    """The conic, in the frame of the ellipse's own axes with the Sun at the origin."""

    semi_latus: float
    e: float
    to_perihelion: Triple
    ahead: Triple
    ellipse_a: float
    ellipse_e: float


class _Point(NamedTuple):
    """A point of the conic."""

    anomaly: float
    x: float  # in the conic's plane
    y: float
    heading: float  # the direction of motion there, as an angle that grows with the anomaly
    distance: float  # from the ellipse
    slope: float  # has the sign of that distance's change


def moids(conics: Array, ellipses: Array) -> Array:
    """The MOID in au of each pair of rows, which begin with q, e, i, node and peri.

    The MOID is NaN if any element is NaN, or if the second orbit is open.
    """
    conics, ellipses = (np.ascontiguousarray(rows[:, :5], float) for rows in (conics, ellipses))
    is_pair = np.isfinite(conics + ellipses).all(axis=1) & (ellipses[:, 1] < 1)
    pairs, found = np.flatnonzero(is_pair), np.full(len(conics), np.nan)
    waiting = np.empty((_MOST_WAITING, len(_Point._fields)))
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        _fill_moids(conics, ellipses, pairs[first : first + _PAIRS_AT_ONCE], waiting, found)
    return found


def distance_minima(conics: Array, ellipses: Array, within: float) -> Array:
    """Return every local minimum of the distance that is `within`, for pairs as in `moids`.

    Each row has the number of its pair, the true anomalies on the two orbits, and the distance.
    """
    conics, ellipses = (np.ascontiguousarray(rows[:, :5], float) for rows in (conics, ellipses))
    parts = [np.empty((0, 4))]
    for first in range(0, len(conics), _PAIRS_AT_ONCE):
        found, pairs = (
            np.empty((_MOST_MINIMA * _PAIRS_AT_ONCE, 4)),
            slice(first, first + _PAIRS_AT_ONCE),
        )
        count = _fill_minima(conics[pairs], ellipses[pairs], float(within), found)
        parts.append(found[:count] + np.array([first, 0, 0, 0]))
    return np.vstack(parts)


@lean_kernel
def _fill_minima(conics: Array, ellipses: Array, within: float, found: Array) -> int:
    """Sample the two arcs of each conic that are at about the ellipse's distance from the Sun."""
    count = 0
    for row in range(len(conics)):
        pair, most = _pair_of(conics[row], ellipses[row]), count + _MOST_MINIMA
        inner = _anomaly_at(pair, 0.99 * pair.ellipse_a * (1 - pair.ellipse_e) - within)
        outer = _anomaly_at(pair, 1.01 * pair.ellipse_a * (1 + pair.ellipse_e) + within)
        here = _point_at(pair, -outer)
        for place in range(1, 2 * _SAMPLES_AN_ARC + 2 if inner < outer else 0):
            share = abs(place - _SAMPLES_AN_ARC - 0.5) - 0.5
            anomaly = inner + (outer - inner) * share / _SAMPLES_AN_ARC
            ahead = _point_at(pair, math.copysign(anomaly, place - _SAMPLES_AN_ARC - 0.5))
            if here.slope < 0 <= ahead.slope and count < most:
                nearest = _minimum_between(pair, here.anomaly, ahead.anomaly)
                if nearest.distance <= within:
                    found[count, 0], found[count, 1] = row, nearest.anomaly
                    found[count, 2] = _anomaly_on_ellipse(pair, nearest)
                    found[count, 3] = nearest.distance
                    count += 1
            here = ahead
    return count


@formula
def _anomaly_at(pair: _Pair, distance: float) -> float:
    """Where the conic is so far from the Sun; or else its perihelion or its aphelion."""
    cosine = (pair.semi_latus / max(distance, 1e-9) - 1) / max(pair.e, 1e-300)
    return math.acos(min(max(cosine, -1.0), 1.0))


@formula
def _minimum_between(pair: _Pair, low: float, high: float) -> _Point:
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _point_at(pair, middle).slope < 0 else (low, middle)
    return _point_at(pair, high)


@formula
def _anomaly_on_ellipse(pair: _Pair, point: _Point) -> float:
    position = add3(scale3(point.x, pair.to_perihelion), scale3(point.y, pair.ahead))
    apart = _from_ellipse(position, pair.ellipse_a, pair.ellipse_e)
    return math.atan2(position[1] - apart[1], position[0] - apart[0])


@lean_kernel
def _fill_moids(
    conics: Array, ellipses: Array, rows: NDArray[np.intp], waiting: Array, found: Array
) -> None:
    for row in rows:
        found[row] = _least_distance(_pair_of(conics[row], ellipses[row]), waiting)


@formula
def _pair_of(conic: Array, ellipse: Array) -> _Pair:
    p, q = perihelion_axes(conic[2], conic[3], conic[4])
    x, y = perihelion_axes(ellipse[2], ellipse[3], ellipse[4])
    z = cross3(x, y)
    return _Pair(
        conic[0] * (1 + conic[1]),
        conic[1],
        (dot3(p, x), dot3(p, y), dot3(p, z)),
        (dot3(q, x), dot3(q, y), dot3(q, z)),
        ellipse[0] / (1 - ellipse[1]),
        ellipse[1],
    )


@formula
def _least_distance(pair: _Pair, waiting: Array) -> float:
    """Walk along the conic. `waiting` is a stack of the far ends of the arcs that lie ahead."""
    least = _point_at(pair, 0.0).distance
    farthest = pair.ellipse_a * (1 + pair.ellipse_e) + least  # no point beyond can be nearer
    last = _anomaly_at(pair, farthest)
    for place in range(_FIRST_ARCS + 1):
        point = _point_at(pair, last * (1 - 2 * place / _FIRST_ARCS))
        least = min(least, point.distance)
        _put(point, waiting[place])
    here, count = _taken(waiting[_FIRST_ARCS]), _FIRST_ARCS
    while count:
        end = _taken(waiting[count - 1])
        if count < _MOST_WAITING and _needs_halving(here, end, least, pair.ellipse_a):
            middle = _point_at(pair, (here.anomaly + end.anomaly) / 2)
            least = min(least, middle.distance)
            _put(middle, waiting[count])
            count += 1
        else:
            here, count = end, count - 1
    return least


@formula
def _needs_halving(start: _Point, end: _Point, least: float, size: float) -> bool:
    if end.anomaly - start.anomaly < 1e-14:
        return False
    chord, turn = math.hypot(end.x - start.x, end.y - start.y), end.heading - start.heading
    if chord < _SHORTEST_ARC * size and not start.slope < 0 < end.slope:
        return False
    if turn > 1.0:
        return True
    # An arc that turns by under a radian keeps within 0.28 chord * turn of its chord.
    bound = _least_on_chord(start.distance, end.distance, chord) - 0.28 * chord * turn
    return max(bound, 0.0) < least - _PRECISION * size


@formula
def _least_on_chord(first: float, last: float, chord: float) -> float:
    """Bound the distance along a chord from below: the ellipse avoids a sphere about each end."""
    along = min(max((chord**2 + first**2 - last**2) / (2 * chord), 0.0), chord)
    square = first**2 + (last**2 - first**2) * along / chord - along * (chord - along)
    return math.sqrt(max(square, 0.0))


@routine
def _point_at(pair: _Pair, anomaly: float) -> _Point:
    cos, sin, e = math.cos(anomaly), math.sin(anomaly), pair.e
    r = pair.semi_latus / (1 + e * cos)
    position = add3(scale3(r * cos, pair.to_perihelion), scale3(r * sin, pair.ahead))
    motion = add3(scale3(-sin, pair.to_perihelion), scale3(e + cos, pair.ahead))
    apart = _from_ellipse(position, pair.ellipse_a, pair.ellipse_e)
    distance, heading = math.sqrt(dot3(apart, apart)), math.atan2(sin, e + cos)
    return _Point(anomaly, r * cos, r * sin, heading, distance, dot3(apart, motion))


@formula
def _from_ellipse(position: Triple, a: float, e: float) -> Triple:
    """The vector to a position from the ellipse's nearest point.

    From the centre, that point is (a² u / (s + c²), b² v / s), where s puts it on the ellipse.
    That equation is convex in s, so Newton's method rises steadily to the root from below.
    """
    b, c = a * math.sqrt(1 - e * e), a * e
    u, v = position[0] + c, math.copysign(max(abs(position[1]), 1e-17 * a), position[1])
    s = max(b * abs(v), math.hypot(a * u, b * v) - c * c)
    for _ in range(200):
        cos, sin = a * u / (s + c * c), b * v / s
        step = (cos * cos + sin * sin - 1) / (2 * (cos * cos / (s + c * c) + sin * sin / s))
        s += step
        if step < 1e-8 * s:
            break
    return u - a * a * u / (s + c * c), v - b * b * v / s, position[2]


@formula
def _put(point: _Point, row: Array) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5] = point


@formula
def _taken(row: Array) -> _Point:
    return _Point(row[0], row[1], row[2], row[3], row[4], row[5])
