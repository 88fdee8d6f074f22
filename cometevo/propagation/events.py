"""Perihelia, closest approaches and impacts, found on a panel's own polynomials."""

import math
from typing import NamedTuple

import numpy as np

from cometevo.compiled.algebra import dot, vectors_at, write_vector
from cometevo.compiled.kernels import formula, routine
from cometevo.compiled.lanes import WIDTH, Lanes, Vectors, load, spread, sqrt
from cometevo.orbits.arrays import Array
from cometevo.orbits.conic_arcs import Points
from cometevo.orbits.constants import GM_SUN
from cometevo.planets.blocks import INNER_PLANETS
from cometevo.planets.window import EARTH, MOON, SUN, Sky, locate
from cometevo.propagation.model import Model, Room
from cometevo.propagation.step import Panel, path_at

# The columns of an event's row.
JD, SLOT, IS_IMPACT, DISTANCE, SPEED, STATE = range(6)
EVENT_SIZE = STATE + 6

_EVENLY = np.linspace(0.0, 1.0, WIDTH)
_PLANET_PIECES = 4  # of a panel, each sampled at sixteen points
_REFINEMENTS = 3  # each narrows a bracket fifteen times; a secant finishes
_SUN_WOBBLE_AU, _SUN_WOBBLE_SPEED = 1e-5, 3e-7  # bounds on its motion about the centre


class Sighting(NamedTuple):
    """The comet at sixteen points of a panel, as seen from the Sun and from one body."""

    days: Lanes
    r: Vectors
    v: Vectors
    distance: Lanes
    relative_velocity: Vectors
    receding: Lanes  # has the sign of d(distance)/du


@routine
def sight(sky: Sky, panel: Panel, slot: int, u: Lanes, room: Room) -> Sighting:
    path, places = path_at(panel, u), room.places
    near_moon = slot in (EARTH, MOON)
    locate(sky, panel.jd, path.days, slot >= INNER_PLANETS and slot != SUN, near_moon, places)
    apart = path.r - vectors_at(places.positions, slot)
    relative_velocity = path.v - vectors_at(places.velocities, slot)
    return Sighting(
        path.days,
        path.r - vectors_at(places.positions, SUN),
        path.v - vectors_at(places.velocities, SUN),
        sqrt(dot(apart, apart)),
        relative_velocity,
        dot(apart, relative_velocity) * panel.length,
    )


@formula
def may_pass_perihelion(panel: Panel, end: Points) -> bool:
    """A panel is under half a revolution, so its ends tell; the margin is for the Sun's wobble."""
    start = panel.conic
    speed, distance = math.sqrt(dot(start.v, start.v)[0]), start.distance[0]
    margin = 6 * (_SUN_WOBBLE_AU * speed + _SUN_WOBBLE_SPEED * distance)
    way = math.copysign(1.0, panel.length)
    # On a nearly circular orbit, the planets can turn the comet twice within a panel.
    margin += 4 * panel.departure * speed
    return way * start.sigma[0] < margin and way * dot(end.r, end.v)[0] > -margin


@routine
def _root(
    sky: Sky, panel: Panel, slot: int, radius: float, low: float, high: float, room: Room
) -> float:
    """The u at which the comet comes within `radius`; or, if that is zero, is nearest."""
    before = after = 0.0
    for _ in range(_REFINEMENTS):
        u = low + (high - low) * load(_EVENLY, 0)
        seen = sight(sky, panel, slot, u, room)
        rising = radius - seen.distance if radius else seen.receding
        lane = 1
        while lane < WIDTH - 1 and rising[lane] < 0:
            lane += 1
        low, high, before, after = u[lane - 1], u[lane], rising[lane - 1], rising[lane]
    return low + (high - low) * min(before / (before - after), 1.0) if before < 0 else low


@formula
def _record(seen: Sighting, jd: float, slot: int, is_impact: bool, row: Array) -> None:
    row[JD], row[SLOT], row[IS_IMPACT] = jd + seen.days[0], slot, is_impact
    row[DISTANCE] = seen.distance[0]
    row[SPEED] = math.sqrt(dot(seen.relative_velocity, seen.relative_velocity)[0])
    write_vector(row, STATE, seen.r, 0)
    write_vector(row, STATE + 3, seen.v, 0)


@formula
def _is_perihelion(seen: Sighting) -> bool:
    """Far out, the giants swing the Sun enough to make minima of distance near aphelion."""
    return dot(seen.v, seen.v)[0] * seen.distance[0] > 0.9 * GM_SUN


@routine
def find_events(
    sky: Sky, model: Model, panel: Panel, slot: int, room: Room, events: Array, count: int
) -> int:
    """Add the panel's minima of distance to one body, up to any impact; returns the new count."""
    pieces, radius = 1 if slot == SUN else _PLANET_PIECES, model.radii[slot]
    for piece in range(pieces):
        u = (piece + load(_EVENLY, 0)) / pieces
        samples = sight(sky, panel, slot, u, room)
        for lane in range(WIDTH - 1):
            low, high = u[lane], u[lane + 1]
            inside = min(samples.distance[lane], samples.distance[lane + 1]) < radius
            if not inside and samples.receding[lane] < 0 <= samples.receding[lane + 1]:
                high = _root(sky, panel, slot, 0.0, low, high, room)
                seen = sight(sky, panel, slot, spread(high), room)
                inside = seen.distance[0] < radius
                wanted = (
                    _is_perihelion(seen) if slot == SUN else seen.distance[0] <= model.reach[slot]
                )
                if wanted and not inside and count < len(events):
                    _record(seen, panel.jd, slot, False, events[count])
                    count += 1
            if inside and count < len(events):
                contact = _root(sky, panel, slot, radius, low, high, room)
                _record(
                    sight(sky, panel, slot, spread(contact), room),
                    panel.jd,
                    slot,
                    True,
                    events[count],
                )
                return count + 1
    return count
