"""Close approaches, which Musen's theory excludes: the multipoles hold only at a distance."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Planet
from cometevo.orbits.conics import states_at
from cometevo.planets.bodies import hill_radius
from cometevo.theories.musen.summing import Mask

HILL_RADII = 3.0


class Approach(NamedTuple):
    """A least distance between two undisturbed conics."""

    days: float
    body: int
    planet: int
    distance: float


def encounter_radii(masses: Array, positions: Array) -> Array:
    return HILL_RADII * hill_radius(masses, np.linalg.norm(positions, axis=0))


def _separations(bodies: Sequence[Planet], body: int, positions: Array) -> tuple[Array, Mask]:
    """One body's distances from all the bodies, and which of those count as encounters."""
    limits = encounter_radii(np.array([other.mass for other in bodies])[:, None], positions)
    distances = np.linalg.norm(positions - positions[:, [body]], axis=0)
    is_close = distances < limits
    is_close[body] = False
    return distances, is_close


def encounter_intervals(
    bodies: Sequence[Planet], body: int, days: Array, positions: Array
) -> Iterator[tuple[float, float, Approach]]:
    """Yield the first and last days of each encounter, and its closest node."""
    distances, is_close = _separations(bodies, body, positions)
    for planet in np.flatnonzero(is_close.any(axis=1)).tolist():
        nodes = np.flatnonzero(is_close[planet])
        for interval in np.split(nodes, np.flatnonzero(np.diff(nodes) > 1) + 1):
            node = interval[distances[planet, interval].argmin()]
            closest = Approach(float(days[node]), body, planet, float(distances[planet, node]))
            yield float(days[interval[0]]), float(days[interval[-1]]), closest


def close_approaches(
    bodies: Sequence[Planet], body: int, days: Array, positions: Array, ends: Sequence[float]
) -> Iterator[Approach]:
    """Yield one body's close approaches to the others.

    `positions` is (3, bodies, days), at times dense enough to resolve all motion. The first or last
    time can be an approach only if it is one of the run's `ends`.
    """
    distances, is_close = _separations(bodies, body, positions)
    for planet in np.flatnonzero(is_close.any(axis=1)).tolist():
        padded = np.concatenate([[np.inf], distances[planet], [np.inf]])
        least = (padded[1:-1] < padded[:-2]) & (padded[1:-1] <= padded[2:])
        for node in np.flatnonzero(least & is_close[planet]).tolist():
            around = days[max(node - 1, 0)], days[min(node + 1, len(days) - 1)]
            when, distance = _nearest(bodies[body], bodies[planet], *around)
            if when in ends or when not in (days[0], days[-1]):
                yield Approach(when, body, planet, distance)


def _nearest(body: Planet, planet: Planet, start: float, stop: float) -> tuple[float, float]:
    days = np.linspace(start, stop, 201)
    own, other = (states_at(b.elements, days, b.orbit_gm)[:, :3] for b in (body, planet))
    distances = np.linalg.norm(own - other, axis=1)
    return float(days[distances.argmin()]), float(distances.min())
