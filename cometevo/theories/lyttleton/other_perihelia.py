"""The perihelion before this one and the one after, as Dybczyński and Królikowska (2011) find them.

From 250 au the comet goes round the barycentre under the Galaxy's tide, which moves its perihelion.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.comet import Comet
from cometevo.orbits.constants import YEAR_DAYS
from cometevo.planets.barycentre import heliocentric_orbit
from cometevo.propagation.far_check import checked_perihelion
from cometevo.propagation.far_returns import FarPath, FarState
from cometevo.propagation.trajectory import Trajectory
from cometevo.theories.lyttleton.original import (
    PlanetaryPassage,
    TruePath,
    expected_perihelion,
    passage_near,
)

# Their limit: within it, Jupiter and Saturn change 1/a by as much as binds an Oort-cloud comet.
AMONG_PLANETS_AU = 15.0


class OtherPerihelion(NamedTuple):
    """Both are NaN if there is none."""

    q: float = math.nan
    years: float = math.nan  # from this perihelion, positive either way


def other_perihelion(
    comet: Comet, dynamics: Dynamics, passage: PlanetaryPassage, direction: int
) -> OtherPerihelion:
    """The previous perihelion for a `direction` of -1, and the next for 1."""
    end = passage.end(direction)
    if math.isnan(end.jd):
        return OtherPerihelion()
    if end.at_aphelion and (found := _on_true_path(comet, dynamics, passage, direction)):
        return found
    path = FarPath(comet, dynamics, direction)
    return _seen_from(passage, path.next_perihelion(FarState.on(end.orbit, end.jd, path.gm)))


def checked_other_perihelion(
    comet: Comet, dynamics: Dynamics, passage: PlanetaryPassage, direction: int
) -> OtherPerihelion | None:
    """The same by SciPy with the plain form of the tide; None if the tide has no part in it."""
    end, path = passage.end(direction), FarPath(comet, dynamics, direction)
    if math.isnan(end.jd) or not (
        initial := path.integration_start(FarState.on(end.orbit, end.jd, path.gm))
    ):
        return None
    return _seen_from(passage, checked_perihelion(path, initial))


def _seen_from(passage: PlanetaryPassage, other: FarState | None) -> OtherPerihelion:
    if other is None:
        return OtherPerihelion()
    return OtherPerihelion(other.orbit.q, abs(other.jd - passage.conic.tp) / YEAR_DAYS)


def _on_true_path(
    comet: Comet, dynamics: Dynamics, passage: PlanetaryPassage, direction: int
) -> OtherPerihelion | None:
    """For a comet that never leaves the planets. None if they end before it is back."""
    end = passage.end(direction)
    elements = heliocentric_orbit(dynamics.system, end.orbit, end.jd)
    path = Trajectory(replace(comet, epoch=end.jd, elements=elements), dynamics, direction)
    first, last = dynamics.system.span
    until = min(max(end.jd + 2 * direction * end.orbit.period(), first), last)
    for event in path.advance(until, passages=1).events:
        if event.is_perihelion or (event.is_impact and event.body == "sun"):
            return OtherPerihelion(event.distance, abs(event.jd - passage.conic.tp) / YEAR_DAYS)
    return OtherPerihelion() if path.impact else None


def clone_values(dynamics: Dynamics, comet: Comet, clones: list[Comet]) -> Array:
    """For each clone: 1/a osculating, original and future; then q and years, previous and next."""
    rows, perihelion = [], expected_perihelion(comet)
    for clone in clones:
        path = TruePath(clone, dynamics)
        passage = passage_near(path, perihelion)
        orbits = path.osculating(comet.epoch), passage.original.orbit, passage.future.orbit
        before, after = (other_perihelion(clone, dynamics, passage, side) for side in (-1, 1))
        rows.append([*(orbit.inv_a for orbit in orbits), *before, *after])
    return np.array(rows)
