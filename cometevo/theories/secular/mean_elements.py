"""From osculating elements to the mean ones that an averaged theory moves.

The true motion is followed for a while either side of the epoch, and smoothed with a Hann window.
That removes the short-period terms at any eccentricity, with no series and no small divisors.
An orbit whose period is longer than that window is taken where it is farthest from the planets.
"""

import math
from dataclasses import replace

import numpy as np

from cometevo.forces.force import Dynamics
from cometevo.orbits.arrays import Array
from cometevo.orbits.calendar import format_date
from cometevo.orbits.comet import Comet, Elements
from cometevo.orbits.constants import GM_SUN, YEAR_DAYS
from cometevo.orbits.naming import body_title
from cometevo.planets.barycentre import barycentric_orbit, barycentric_states, total_gm
from cometevo.planets.system import SolarSystem
from cometevo.propagation.trajectory import Event, Trajectory
from cometevo.theories.secular.average import CLOSED_FORM
from cometevo.theories.secular.centre import barycentric_inv_a
from cometevo.theories.secular.model import Orbit, RingModel

_REVOLUTIONS = 5  # either side of the epoch, within these limits:
_SHORTEST, _LONGEST = 75 * YEAR_DAYS, 500 * YEAR_DAYS
_SAMPLES_EACH_WAY, _SAMPLES_PER_REVOLUTION = 200, 12
_TOLERANCE = 1e-7
_FAR_TOLERANCE = 1e-10  # the Oort cloud's 1/a is only 1e-5 per au


class NoMeanOrbit(Exception):
    """Its text completes "It has no mean elements, as ..."."""

    def __init__(self, reason: str, encounter: Event | None = None) -> None:
        super().__init__(reason)
        self.encounter = encounter


def mean_orbit(
    comet: Comet, system: SolarSystem, model: RingModel, about: SolarSystem | None = None
) -> Orbit:
    """About the Sun, or about the barycentre of those bodies."""
    if not model.rings:
        return Orbit.of(comet.elements)
    period = math.inf if about else comet.elements.period()
    half_window = min(max(_REVOLUTIONS * period, _SHORTEST), _LONGEST)
    if not system.covers(comet.epoch - half_window, comet.epoch + half_window):
        raise NoMeanOrbit(
            f"the planets' positions are not known for {half_window / YEAR_DAYS:.0f} years "
            "either side of its epoch"
        )
    count = max(_SAMPLES_EACH_WAY, round(_SAMPLES_PER_REVOLUTION * half_window / max(period, 30.0)))
    fractions = (np.arange(count) + 0.5) / count
    sides = comet.epoch - half_window * fractions, comet.epoch + half_window * fractions
    weights = np.tile(1 + np.cos(np.pi * fractions), 2) / (2 * count)
    states = np.concatenate([_undisturbed_path(comet, system, model, jd) for jd in sides])
    smoothed = _smoothed(np.concatenate(sides), states, weights, about)
    # Smoothing also shaves the bend of the secular path, by as much as it does in the theory.
    exact = replace(model, method=model.method._replace(terms=CLOSED_FORM))
    history = exact.history(smoothed, comet.epoch)
    secular = np.concatenate([history.states_outward(jd)[:, :6] for jd in sides])
    return smoothed._replace(vectors=_consistent(2 * smoothed.vectors - weights @ secular))


def far_orbit(
    comet: Comet, system: SolarSystem, about: SolarSystem, direction: float
) -> Orbit | None:
    """The barycentric orbit, clear of the planets on this side of the epoch; None if it is open."""
    end = float(np.clip(comet.epoch + direction * _LONGEST, *system.span))
    jd = np.linspace(comet.epoch, end, _SAMPLES_EACH_WAY)
    inert = comet.without_outgassing()
    path = Trajectory(inert, Dynamics(system, _FAR_TOLERANCE, encounters=False), direction)
    states = path.advance(end, jd).states
    if path.impact:
        raise NoMeanOrbit(f"it hits {body_title(path.impact.body)} on {format_date(path.jd)}")
    row = int(np.linalg.norm(states[:, :3], axis=1).argmax())
    return bound_orbit(barycentric_orbit(about, states[row], float(jd[row])), about)


def bound_orbit(elements: Elements, about: SolarSystem | None = None) -> Orbit | None:
    return Orbit.of(elements, about) if elements.e < 1 else None


def _undisturbed_path(comet: Comet, system: SolarSystem, model: RingModel, jd: Array) -> Array:
    inert = comet.without_outgassing()
    segment = Trajectory(inert, Dynamics(system, _TOLERANCE), jd[0] - comet.epoch).advance(
        jd[-1], jd
    )
    encounter_radii = {ring.name: ring.encounter_radius for ring in model.rings}
    for event in segment.events:
        if event.is_impact or event.distance < encounter_radii.get(event.body, 0.0):
            body = body_title(event.body)
            what = "hits" if event.is_impact else f"passes {event.distance:.2g} au from"
            raise NoMeanOrbit(f"it {what} {body} on {format_date(event.jd)}", event)
    return segment.states


def _smoothed(jd: Array, states: Array, weights: Array, about: SolarSystem | None) -> Orbit:
    """1/a, the angular momentum and the eccentricity vector are finite even on a hyperbola."""
    gm = total_gm(about) if about else GM_SUN
    r, v = np.hsplit(barycentric_states(about, states, jd) if about else states, 2)
    inv_r, speed_squared = 1 / np.linalg.norm(r, axis=1), np.vecdot(v, v) / gm
    inv_a = weights @ (barycentric_inv_a(about, states, jd) if about else 2 * inv_r - speed_squared)
    if inv_a <= 0:
        raise NoMeanOrbit("it is unbound on average")
    j = weights @ np.cross(r, v) * np.sqrt(inv_a / gm)
    apse = (weights * (speed_squared - inv_r)) @ r - (weights * np.vecdot(r, v) / gm) @ v
    return Orbit(float(1 / inv_a), _consistent(np.concatenate([j, apse])), about)


def _consistent(vectors: Array) -> Array:
    """Means of the two vectors are not quite at right angles, nor is j² + e² quite 1."""
    j, apse = vectors[:3], vectors[3:]
    vectors = np.concatenate([j, apse - (apse @ j) / (j @ j) * j])
    return vectors / np.linalg.norm(vectors)
